"""An executor that completes a list of objects a field at a time, rather than an object at a time.

graphql-core spends most of a big page's time on bookkeeping for each field of each row. This does
that once for each field. It handles only lists in which nothing goes wrong: at the first error or
oddity it starts the list again on the stock path, which then reports it exactly as it always does.
That is safe because the fields beneath a list only read.
"""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import chain, islice, repeat
from operator import attrgetter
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
from graphql.execution.collect_fields import FieldDetailsList
from graphql.pyutils import Path
from strawberry.schema.schema_converter import get_arguments

from app.api.answer_size import WeighingExecutor


class _Unusual(Exception):
    """Something that only the stock path knows how to handle."""


class ColumnExecutor(WeighingExecutor):
    _given_up = False

    def execute_field(
        self,
        kind: GraphQLObjectType,
        source: Any,
        details: FieldDetailsList,
        path: Path,
        position: Any,
    ) -> Any:
        """Outside lists, the commonest field of all is spared the bookkeeping: plain text."""
        attribute = _text_attributes(kind).get(details[0].node.name.value)
        try:
            if attribute and type(text := getattr(source, attribute)) is str:
                self.answer_bytes += len(text)
                return text
        except Exception:
            pass  # The stock path meets it again, and reports it.
        return super().execute_field(kind, source, details, path, position)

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
        if self._given_up or not plain or any(map(_is_awaitable, set(map(type, result)))):
            return stock()
        return by_column()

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
            raise _Unusual
        if type(None) in types:
            if isinstance(kind, GraphQLNonNull):
                raise _Unusual
            present = [value for value in values if value is not None]
            done = iter(await self._complete(kind, details, present, info, started))
            return [None if value is None else next(done) for value in values]

        kind = get_nullable_type(kind)
        if not values:
            return []
        if kind in (GraphQLString, GraphQLID) and types == {str}:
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
        raise _Unusual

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
            pending = set(filter(_is_awaitable, set(map(type, values))))
            if pending:
                values = [
                    asyncio.ensure_future(each) if type(each) in pending else each
                    for each in values
                ]
                started += (each for each in values if isinstance(each, asyncio.Future))
            resolved.append((field, field_details, values, pending))

        columns = []
        for field, field_details, values, pending in resolved:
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
        definition = field.extensions["strawberry-definition"]
        if definition.extensions:
            raise _Unusual
        if definition.base_resolver is None:
            return list(map(attrgetter(definition.python_name), sources))

        resolver = definition.base_resolver
        resolve: Callable[..., Any] = resolver.wrapped_func
        parent = resolver.parent_parameter.name
        if not field.args and not resolver.info_parameter:
            return list(map(resolve, sources))
        # The rows share their arguments, and an `info` whose path is that of the list.
        schema = self.schema.extensions["strawberry-definition"]
        raw_info = self.build_resolve_info(
            field, [each.node for each in details], kind, list_info.path
        )
        _, arguments = get_arguments(
            field=definition,
            source=None,
            info=schema.config.info_class(_raw_info=raw_info, _field=definition),
            kwargs=get_argument_values(field, node, self.variable_values),
            config=schema.config,
            scalar_registry=schema.schema_converter.scalar_registry,
        )
        return [resolve(**arguments | {parent: source}) for source in sources]


@cache
def _text_attributes(kind: GraphQLObjectType) -> dict[str, str]:
    """The `String` fields that have no resolver, and the attribute that each reads."""
    return {
        name: definition.python_name
        for name, field in kind.fields.items()
        if get_nullable_type(field.type) is GraphQLString
        and (definition := field.extensions.get("strawberry-definition"))
        and definition.is_basic_field
    }


def _is_awaitable(kind: type) -> bool:
    return hasattr(kind, "__await__")


def _is_odd(kind: type) -> bool:
    return issubclass(kind, Exception | type(Undefined)) or _is_awaitable(kind)


def _abandon(futures: list[asyncio.Future[Any]]) -> None:
    for future in futures:
        if not future.cancel() and not future.cancelled():
            future.exception()  # Marks it as seen, or asyncio would log it.
