"""Which columns a page needs, so that the database sends no others."""

from functools import lru_cache
from typing import get_args

import strawberry
from graphql import FieldNode
from strawberry.types import get_object_definition
from strawberry.types.field import StrawberryField

from app.api.core.fields import graphql_name
from app.db.tables.base import Entity, Owned, Versioned

_WITHOUT_A_PAGE = ("totalCount", "__typename")


@lru_cache(maxsize=256)
def columns_for(cls: type, named: frozenset[str] | None) -> frozenset[str] | None:
    """The columns behind the fields that a request names anywhere. None stands for all."""
    if named is None:
        return None
    columns = {"id"}
    for field in get_object_definition(cls, strict=True).fields:
        if graphql_name(field) in named:
            if (read := _read_by(field)) is None:
                return None
            columns |= read
    return frozenset(columns)


def shows_a_page(info: strawberry.Info) -> bool:
    """Whether a connection may be asked for more than its length."""
    for node in info._raw_info.field_nodes:
        for each in node.selection_set.selections if node.selection_set else ():
            if not isinstance(each, FieldNode) or each.name.value not in _WITHOUT_A_PAGE:
                return True
    return False


def _read_by(field: StrawberryField) -> set[str] | None:
    """A resolver says what it reads by the type of its `Parent`, and mypy holds it to that."""
    if field.extensions:
        return None  # A permission class, say, is given the row, and may read any of it.
    if field.base_resolver is None:
        return {field.python_name}
    parent = field.base_resolver.parent_parameter
    row_type = next(iter(get_args(parent.annotation)), None) if parent else None
    return set(row_type.model_fields) if row_type in (Entity, Owned, Versioned) else None
