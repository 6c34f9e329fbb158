"""An executor that completes a list of objects a field at a time, rather than an object at a time.

graphql-core spends most of a big page's time on bookkeeping for each field of each row. This does
that once for each field. It handles only lists in which nothing goes wrong: at the first error or
oddity it starts the list again on the stock path, which then reports it exactly as it always does.
That is safe because the fields beneath a list only read. A list always counts as asynchronous, so
if it and a sibling would both null their parent, the error that is reported may be the sibling's.

An extension with a `resolve` hook must see every field, so then the stock path does everything.
"""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, islice, repeat
from typing import Any

from graphql import (
    GraphQLField,
    GraphQLID,
    GraphQLLeafType,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLResolveInfo,
    GraphQLString,
    Undefined,
    get_argument_values,
    get_nullable_type,
)
from graphql.execution.collect_fields import CollectedFields, FieldDetailsList, GroupedFieldSet
from graphql.pyutils import Path

from app.api.context import Context
from app.api.execution.answer_size import WeighingExecutor
from app.api.execution.documents import Selections
from app.api.execution.resolvers import Resolver, Unusual

_TEXTS = (GraphQLString, GraphQLID)


class ColumnExecutor(WeighingExecutor):
    _given_up = False

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._is_hooked = bool(self.middleware_manager and self.middleware_manager.middlewares)
        self._selections: Selections = {}
        if isinstance(context := self.context_value, Context):
            if self._is_hooked:
                context.fields_named = None  # The hook may read any column of a row.
            elif context.document:
                self._selections = context.document.selections(self.operation)

    def collect_subfields(
        self, kind: GraphQLObjectType, details: FieldDetailsList
    ) -> CollectedFields:
        key = (kind, *[id(each.node) for each in details])
        if key not in self._selections:
            self._selections[key] = super().collect_subfields(kind, details)
        return self._selections[key]

    def execute_fields(
        self,
        kind: GraphQLObjectType,
        source: Any,
        path: Path | None,
        selected: GroupedFieldSet,
        position: Any,
    ) -> Any:
        """Outside lists, an object of nothing but plain values is spared the bookkeeping too."""
        plain = _plain_leaves(kind)
        leaves = [plain.get(details[0].node.name.value) for details in selected.values()]
        if all(leaves) and not self._is_hooked:
            with suppress(Exception):  # The stock path meets it again, and reports it.
                values = [_leaf_of(source, *leaf) for leaf in leaves if leaf]
                return dict(zip(selected, self.weighed(values), strict=True))
        return super().execute_fields(kind, source, path, selected, position)

    def build_response(self, data: Any) -> Any:
        # These refer back to the executor, and would keep it until the next garbage collection.
        self.async_helpers = None  # type: ignore[assignment]
        return super().build_response(data)

    def complete_list_value(
        self,
        return_type: Any,
        details: FieldDetailsList,
        info: GraphQLResolveInfo[Any],
        path: Path,
        result: Any,
        position: Any,
    ) -> Any:
        def stock() -> Any:
            return super(ColumnExecutor, self).complete_list_value(
                return_type, details, info, path, result, position
            )

        async def by_column() -> Any:
            started: list[asyncio.Future[Any]] = []
            try:
                return await self._complete(return_type.of_type, details, result, info, started)
            except Exception:
                self._given_up = True
            finally:
                _abandon(started)
            completed = stock()
            return await completed if self.is_awaitable(completed) else completed

        of_objects = isinstance(get_nullable_type(return_type.of_type), GraphQLObjectType)
        plain = (
            of_objects
            and isinstance(result, list | tuple)
            and not info.parent_type.name.startswith("__")
        )
        # Awaitables among the items would be used up by a first attempt.
        if not plain or any(map(_is_awaitable, set(map(type, result)))):
            return stock()
        return stock() if self._is_hooked or self._given_up else by_column()

    async def _complete(
        self,
        kind: Any,
        details: FieldDetailsList,
        values: Sequence[Any],
        info: GraphQLResolveInfo[Any],
        started: list[asyncio.Future[Any]],
    ) -> list[Any]:
        """The response for each of the values, which are all of one field."""
        types = set(map(type, values))
        if any(map(_is_odd, types)):
            raise Unusual
        if type(None) in types:
            if isinstance(kind, GraphQLNonNull):
                raise Unusual
            present = [value for value in values if value is not None]
            done = iter(await self._complete(kind, details, present, info, started))
            return [None if value is None else next(done) for value in values]

        kind = get_nullable_type(kind)
        if not values:
            return []
        if kind in _TEXTS and types == {str}:
            return self.weighed(list(values))
        if isinstance(kind, GraphQLLeafType):
            leaves = list(map(kind.coerce_output_value, values))
            if {type(None), type(Undefined)}.isdisjoint(map(type, leaves)):
                return self.weighed(leaves)
        elif isinstance(kind, GraphQLList) and types <= {list, tuple}:
            items = list(chain.from_iterable(values))
            done = iter(await self._complete(kind.of_type, details, items, info, started))
            return [list(islice(done, len(value))) for value in values]
        elif isinstance(kind, GraphQLObjectType) and not kind.is_type_of:
            return await self._objects(kind, details, values, info, started)
        raise Unusual

    async def _objects(
        self,
        kind: GraphQLObjectType,
        details: FieldDetailsList,
        sources: Sequence[Any],
        info: GraphQLResolveInfo[Any],
        started: list[asyncio.Future[Any]],
    ) -> list[dict[str, Any]]:
        selected = self.collect_subfields(kind, details).grouped_field_set
        # Every resolver is called before any is awaited, so that loaders see whole batches.
        resolved = []
        for field_details in selected.values():
            field = self.schema.get_field(kind, field_details[0].node.name.value)
            assert field is not None
            values = self._resolve(kind, field, field_details, sources, info)
            types = set(map(type, values))
            pending = set(filter(_is_awaitable, types))
            if pending:
                values = [
                    asyncio.ensure_future(each) if type(each) in pending else each
                    for each in values
                ]
                started += (each for each in values if isinstance(each, asyncio.Future))
            resolved.append((field, field_details, values, types, pending))

        columns = []
        for field, field_details, values, types, pending in resolved:
            if types == {str} and get_nullable_type(field.type) in _TEXTS:
                columns.append(self.weighed(values))
                continue
            if pending:
                values = [
                    await each if isinstance(each, asyncio.Future) else each for each in values
                ]
            columns.append(await self._complete(field.type, field_details, values, info, started))
        rows: Iterable[Any] = zip(*columns, strict=True) if columns else [()] * len(sources)
        return list(map(dict, map(zip, repeat(selected), rows)))

    def _resolve(
        self,
        kind: GraphQLObjectType,
        field: GraphQLField,
        details: FieldDetailsList,
        sources: Sequence[Any],
        list_info: GraphQLResolveInfo[Any],
    ) -> list[Any]:
        node = details[0].node
        if node.name.value == "__typename":
            return [kind.name] * len(sources)
        resolver = field.resolve
        if not isinstance(resolver, Resolver):
            raise Unusual
        if resolver.read:
            return list(map(resolver.read, sources))
        nodes = [each.node for each in details]
        info = self.build_resolve_info(field, nodes, kind, list_info.path)
        return resolver.each(sources, info, get_argument_values(field, node, self.variable_values))


@cache
def _plain_leaves(kind: GraphQLObjectType) -> dict[str, tuple[Any, GraphQLLeafType, bool]]:
    """For each leaf field that takes nothing: its reader, its type, and whether it is required."""
    return {"__typename": (lambda _: kind.name, GraphQLString, True)} | {
        name: (field.resolve.read, leaf_type, leaf_type is not field.type)
        for name, field in kind.fields.items()
        if isinstance(leaf_type := get_nullable_type(field.type), GraphQLLeafType)
        and isinstance(field.resolve, Resolver)
        and field.resolve.read
    }


def _leaf_of(source: Any, read: Any, kind: GraphQLLeafType, is_required: bool) -> Any:
    value = read(source)
    if (value is None and not is_required) or (type(value) is str and kind in _TEXTS):
        return value
    if value is None or _is_odd(type(value)):
        raise Unusual
    if (leaf := kind.coerce_output_value(value)) is None or leaf is Undefined:
        raise Unusual
    return leaf


def _is_awaitable(kind: type) -> bool:
    return hasattr(kind, "__await__")


def _is_odd(kind: type) -> bool:
    return issubclass(kind, Exception | type(Undefined)) or _is_awaitable(kind)


def _abandon(futures: list[asyncio.Future[Any]]) -> None:
    for future in futures:
        if not future.cancel() and not future.cancelled():
            future.exception()  # Marks it as seen, or asyncio would log it.
