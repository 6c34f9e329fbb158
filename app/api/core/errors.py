"""Top-level errors as clients see them: each has a code, and an internal one shows nothing."""

import errno
import logging
from typing import Any

from graphql import GraphQLError
from strawberry.schema.exceptions import CannotGetOperationTypeError

from app import logs
from app.errors import (
    BadUserInput,
    ErrorCode,
    LimitExceeded,
    RateLimited,
    Refusal,
    RequestError,
    StorageFull,
)

log = logging.getLogger(__name__)

_MAX_MESSAGE = 1000


def public(error: GraphQLError) -> GraphQLError:
    message, extensions = _explained(error)
    shown = GraphQLError(
        # A message may quote a value of any size, or one that is not valid Unicode.
        message[:_MAX_MESSAGE].encode(errors="replace").decode(),
        error.nodes,
        error.source,
        error.positions,
        error.path,
        extensions=extensions,
    )
    shown.locations = error.locations
    return shown


def from_exception(error: Exception) -> GraphQLError:
    return public(
        error if isinstance(error, GraphQLError) else GraphQLError("", original_error=error)
    )


def _explained(error: GraphQLError) -> tuple[str, dict[str, Any]]:
    cause = error.original_error
    match cause:
        case RateLimited():
            return str(cause), {"code": cause.code, "retryAfter": cause.retry_after}
        case RequestError():
            return str(cause), {"code": cause.code}
        case Refusal(problems=[problem, *_]):
            # A query has no payload to carry it.
            kind = LimitExceeded if problem.code is ErrorCode.LIMIT_EXCEEDED else BadUserInput
            return problem.message, {"code": kind.code}
        case OSError(errno=errno.ENOSPC):
            return str(StorageFull()), {"code": StorageFull.code}
        case CannotGetOperationTypeError():
            message = "`operationName` must name one of the query's operations."
            return message, {"code": BadUserInput.code}
        case RecursionError() if error.path is None:
            return "The request is nested too deeply.", {"code": LimitExceeded.code}
    is_about_the_request = error.nodes and error.path is None
    if cause is None or isinstance(cause, GraphQLError) or is_about_the_request:
        return error.message, {"code": BadUserInput.code}
    log.error("Internal error", exc_info=cause)
    request_id = logs.request_id.get()
    return f"Internal error. Request id: {request_id}", {
        "code": "INTERNAL",
        "requestId": request_id,
    }
