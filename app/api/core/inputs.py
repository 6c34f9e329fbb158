"""Input objects as the plain data that the rules take."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import date
from enum import Enum
from typing import Any, overload

import strawberry
from starlette.datastructures import UploadFile

from app import ids
from app.errors import BadUserInput
from app.ids import Kind
from app.text import camel


def given(input: Any, **id_fields: Kind) -> dict[str, Any]:
    """The fields that the client sent, by their Python names, with the named ids as keys."""
    fields = {name: value for name, value in vars(input).items() if value is not strawberry.UNSET}
    for name in id_fields.keys() & fields.keys():
        kind, value = id_fields[name], fields[name]
        fields[name] = keys_of(kind, value) if isinstance(value, list) else key_of(kind, value)
    return fields


def as_variable(input: Any) -> Any:
    """An input as JSON, in the shape in which a client would send it."""
    if is_dataclass(input):
        return {camel(name.rstrip("_")): as_variable(value) for name, value in given(input).items()}
    if isinstance(input, list):
        return [as_variable(item) for item in input]
    if isinstance(input, date):
        return input.isoformat()
    return input.name if isinstance(input, Enum) else input


def with_variables(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The same fields, with their filter and sort in the form in which those are saved."""
    return {
        name: as_variable(value) if name in ("filter", "sort") else value
        for name, value in fields.items()
    }


@overload
def key_of(kind: Kind, global_id: str) -> int: ...
@overload
def key_of(kind: Kind, global_id: str | None) -> int | None: ...
def key_of(kind: Kind, global_id: str | None) -> int | None:
    return None if global_id is None else ids.decode(kind, global_id)


def keys_of(kind: Kind, global_ids: list[strawberry.ID] | None) -> list[int] | None:
    return None if global_ids is None else [ids.decode(kind, each) for each in global_ids]


def uploaded(file: object) -> UploadFile:
    if not isinstance(file, UploadFile):
        raise BadUserInput("Send the file as a part of a multipart request, not as a value.")
    return file
