"""The scalars beyond GraphQL's own, and how they cross the wire."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, NewType, TypeVar

import strawberry
from graphql import GraphQLError

JSON = NewType("JSON", object)
Upload = NewType("Upload", object)

T = TypeVar("T")


def _parser(parse: Callable[[str], T], example: str) -> Callable[[Any], T]:
    def checked(value: Any) -> T:
        try:
            return parse(value)
        except (TypeError, ValueError, OverflowError):
            raise GraphQLError(f'Write it as a string such as "{example}".') from None

    return checked


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _decimal(value: object) -> str:
    """It stays text, whose digits the rule that takes it will check."""
    if type(value) not in (str, int, float):
        raise TypeError
    return f"{Decimal(repr(value)):f}" if isinstance(value, float) else str(value)


SCALARS: dict[object, Any] = {
    date: strawberry.scalar(
        name="Date",
        description="A day, as ISO 8601 has it: `1980-11-23`.",
        serialize=date.isoformat,
        parse_value=_parser(date.fromisoformat, "1980-11-23"),
    ),
    datetime: strawberry.scalar(
        name="DateTime",
        description="A moment, as ISO 8601 has it: `2026-03-01T09:30:00Z`. UTC by default.",
        serialize=datetime.isoformat,
        parse_value=_parser(_moment, "2026-03-01T09:30:00Z"),
    ),
    Decimal: strawberry.scalar(
        name="Decimal",
        description='An exact number, as a string: `"2.35"`.',
        serialize=str,
        parse_value=_parser(_decimal, "2.35"),
    ),
    JSON: strawberry.scalar(name="JSON", description="Any JSON value."),
    Upload: strawberry.scalar(
        name="Upload", description="A file, sent by the GraphQL multipart request convention."
    ),
}
