"""The schema: every module in `types`, put together."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from strawberry.extensions import SchemaExtension
from strawberry.schema.config import StrawberryConfig

from app.api import types
from app.api.core import fields, nodes
from app.api.core.scalars import SCALARS
from app.api.execution.schema import Schema

Extensions = Iterable[type[SchemaExtension] | Callable[[], SchemaExtension]]

for _module in pkgutil.iter_modules(types.__path__):
    importlib.import_module(f"{types.__name__}.{_module.name}")


def build_schema(extensions: Extensions = ()) -> Schema:
    """The schema with all the fields that have been added so far, and with these extensions."""
    chosen: tuple[Any, ...] = tuple(extensions)
    return _build(chosen, len(fields.ADDED))


@lru_cache(maxsize=4)
def _build(extensions: tuple[Any, ...], _fields_added: int) -> Schema:
    return Schema(
        query=fields.Query,
        mutation=fields.Mutation,
        subscription=fields.Subscription,
        types=nodes.node_types(),
        extensions=extensions,
        config=StrawberryConfig(scalar_map=SCALARS),
    )


schema = build_schema()
