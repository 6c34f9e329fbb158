"""Operations as they arrive in a query string, a JSON body or a multipart form, and JSON itself."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import orjson
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request

from app.errors import BadUserInput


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


def decode(text: object, what: str) -> dict[str, Any]:
    try:
        text = text.decode("utf-8-sig") if isinstance(text, bytes) else text
        decoded = _decoder.decode(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        decoded = None
    if not isinstance(decoded, dict):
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


async def read(request: Request) -> Operation:
    if request.method == "GET":
        return operation_in(
            {
                name: decode(text, f"`{name}`") if kind is dict else text
                for name, kind in _PARAMETERS.items()
                if (text := request.query_params.get(name))
            }
        )
    match request.headers.get("content-type", "").partition(";")[0].strip().lower():
        case "application/json":
            return operation_in(decode(await request.body(), "The body"))
        case "multipart/form-data":
            return operation_in(_with_files(await _form(request)))
    raise HTTPException(415, "Send `Content-Type: application/json`, or a multipart form.")


async def _form(request: Request) -> FormData:
    try:
        return await request.form()
    except ValueError:
        raise BadUserInput("The multipart form is malformed.") from None


def _with_files(form: FormData) -> dict[str, Any]:
    """The form's `operations`, with each file at the places that its `map` names."""
    operations = decode(form.get("operations"), "The form's `operations`")
    for name, paths in decode(form.get("map", "{}"), "The form's `map`").items():
        file = form.get(name)
        if not isinstance(file, UploadFile):
            raise BadUserInput("`map` names a file that the form does not have.")
        for path in paths if isinstance(paths, list) else [None]:
            _place(file, operations, path)
    return operations


def _place(file: UploadFile, operations: dict[str, Any], path: object) -> None:
    """Only mutations' own arguments take a file, so each is a whole variable."""
    variables = operations.get("variables")
    root, _, name = path.partition(".") if isinstance(path, str) else (None, None, "")
    if root != "variables" or not isinstance(variables, dict) or not name.isidentifier():
        raise BadUserInput('`map` must list a variable for each file: {"0": ["variables.file"]}.')
    if variables.get(name) is not None:
        raise BadUserInput("A variable that `map` names must be null, and be named once.")
    variables[name] = file
