"""Top-level errors as clients see them: each has a code, and an internal one shows nothing."""

import errno
import logging
import re
from typing import Any

from graphql import GraphQLError, GraphQLSyntaxError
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
_TOO_DEEP = "The request is nested too deeply."


def public(error: GraphQLError) -> GraphQLError:
    message, extensions = _explained(error) or _internal(error)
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
    """For an error that has not been through the schema, which logs its own."""
    located = error if isinstance(error, GraphQLError) else GraphQLError("", original_error=error)
    log_if_internal(located)
    return public(located)


def log_if_internal(error: GraphQLError) -> None:
    if _explained(error) is None:
        log.error("Internal error", exc_info=error.original_error)


def _explained(error: GraphQLError) -> tuple[str, dict[str, Any]] | None:
    """The message and the extensions of an error that is meant for the client."""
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
            return _TOO_DEEP, {"code": LimitExceeded.code}
    if isinstance(error, GraphQLSyntaxError):
        if too_long := re.search(r"more than (\d+) tokens\. Parsing aborted", error.message):
            message = f"A request can have {int(too_long[1]):,} tokens. Send data as variables."
            return message, {"code": LimitExceeded.code}
        if "nested too deeply" in error.message:
            return _TOO_DEEP, {"code": LimitExceeded.code}
    own = error.extensions or {}
    is_about_the_request = error.path is None and (cause is None or error.nodes)
    if "code" in own or isinstance(cause, GraphQLError) or is_about_the_request:
        return error.message or "This is not allowed.", {"code": BadUserInput.code} | own
    return None


def _internal(error: GraphQLError) -> tuple[str, dict[str, Any]]:
    request_id = logs.request_id.get()
    # An error without a cause is one that an extension, such as `MaskErrors`, has worded itself.
    masked = error.original_error is None
    message = error.message if masked else f"Internal error. Request id: {request_id}"
    return message, {"code": "INTERNAL", "requestId": request_id}
