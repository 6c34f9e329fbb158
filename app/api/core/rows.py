"""Database rows as objects of the schema's types."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any, TypeVar, cast

T = TypeVar("T")


def shown_as(cls: type[T], row: object) -> T:
    """The row as an instance of a type, with all its columns and with the type's own methods.

    That is how Strawberry tells the members of a union or an interface apart. Anything but a row
    is returned as it is: it needs only the attributes that the type's fields read.
    """
    return each_shown_as(cls, [row])[0] if hasattr(row, "_fields") else cast(T, row)


def each_shown_as(cls: type[T], rows: Sequence[Any]) -> list[T]:
    """The same for the rows of one query."""
    if not rows:
        return []
    base: Any = type(rows[0])
    shown = base if issubclass(base, cls) else _both(base, cast(type, cls))
    return cast("list[T]", list(map(tuple.__new__, repeat(shown), rows)))


@lru_cache(maxsize=1024)
def _both(row_class: type, cls: type) -> Any:
    # The row comes first, so that a column wins over an attribute's default.
    return type(cls.__name__, (row_class, cls), {})
