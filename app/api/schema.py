"""The schema: every module in `types`, put together."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from strawberry.extensions import SchemaExtension
from strawberry.schema.config import StrawberryConfig

from app.api import subgraph, types
from app.api.core import fields, nodes
from app.api.core.scalars import SCALARS
from app.api.execution.schema import Schema

Extensions = Iterable[type[SchemaExtension] | Callable[[], SchemaExtension]]

for _module in pkgutil.iter_modules(types.__path__):
    importlib.import_module(f"{types.__name__}.{_module.name}")


def build_schema(extensions: Extensions = (), as_subgraph: bool = False) -> Schema:
    """The schema with all the fields that have been added so far, and with these extensions."""
    chosen: tuple[Any, ...] = tuple(extensions)
    return _build(chosen, as_subgraph, len(fields.ADDED))


@lru_cache(maxsize=4)
def _build(extensions: tuple[Any, ...], as_subgraph: bool, _fields_added: int) -> Schema:
    query: type = fields.Query
    scalars = SCALARS
    if as_subgraph:
        query, scalars = subgraph.query_type(build_schema().as_str()), SCALARS | subgraph.SCALARS
    return Schema(
        query=query,
        mutation=fields.Mutation,
        subscription=fields.Subscription,
        types=nodes.node_types(),
        extensions=extensions,
        config=StrawberryConfig(scalar_map=scalars),
    )


schema = build_schema()
