"""Operations as they arrive, results as they leave, and JSON itself."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import orjson
from strawberry.types import ExecutionResult

from app.errors import BadUserInput, LimitExceeded

MAX_BATCH = 50


class Operation(NamedTuple):
    query: str | None
    name: str | None
    variables: dict[str, Any] | None
    extensions: dict[str, Any] | None


_PARAMETERS = {"query": str, "operationName": str, "variables": dict, "extensions": dict}


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"JSON has no {name}")


# Not orjson, which would turn a huge integer into a float without a word.
_decoder = json.JSONDecoder(parse_constant=_refuse_constant)


def _json(text: object) -> object:
    """None if it is malformed."""
    try:
        text = text.decode("utf-8-sig") if isinstance(text, bytes) else text
        return _decoder.decode(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        return None


def decode(text: object, what: str) -> dict[str, Any]:
    if not isinstance(decoded := _json(text), dict):
        raise BadUserInput(f"{what} must be one JSON object.")
    return decoded


def encode(data: object) -> bytes:
    try:
        return orjson.dumps(data)
    except TypeError:
        # An error's path may quote half a surrogate pair, which only an escape can write.
        return json.dumps(data).encode()


def encode_text(data: object) -> str:
    return encode(data).decode()


def operation_in(parameters: Mapping[str, Any]) -> Operation:
    for name, kind in _PARAMETERS.items():
        if (value := parameters.get(name)) is not None and not isinstance(value, kind):
            raise BadUserInput(f"`{name}` must be {'a string' if kind is str else 'an object'}.")
    query, chosen, variables, extensions = map(parameters.get, _PARAMETERS)
    return Operation(query, chosen or None, variables, extensions)


def operation_in_url(parameters: Mapping[str, str]) -> Operation:
    return operation_in(
        {
            name: decode(text, f"`{name}`") if kind is dict else text
            for name, kind in _PARAMETERS.items()
            if (text := parameters.get(name))
        }
    )


def operations_in_body(body: bytes) -> Operation | list[Operation]:
    """One operation, or a batch."""
    match _json(body):
        case dict(parameters):
            return operation_in(parameters)
        case list(batch) if batch and all(isinstance(each, dict) for each in batch):
            if len(batch) > MAX_BATCH:
                raise LimitExceeded(f"A batch can have {MAX_BATCH} operations.")
            return [operation_in(each) for each in batch]
    raise BadUserInput("The body must be a JSON object, or a list of them.")


def body_of(result: ExecutionResult) -> dict[str, Any]:
    """It has no `data` if the request was refused before any field ran."""
    body: dict[str, Any] = {"data": result.data}
    if result.errors:
        body["errors"] = [error.formatted for error in result.errors]
        if result.data is None and not any(error.path for error in result.errors):
            del body["data"]
    if result.extensions:
        body["extensions"] = result.extensions
    return body
