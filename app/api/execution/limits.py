"""How much one operation may ask for. All of it is judged before any of the work is done."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLSchema,
    InlineFragmentNode,
    IntValueNode,
    OperationDefinitionNode,
    SelectionSetNode,
    VariableNode,
    get_named_type,
    get_nullable_type,
    is_list_type,
)

from app.db.query.paging import DEFAULT_SIZE, MAX_SIZE
from app.errors import LimitExceeded

MAX_TOKENS = 15_000
MAX_DEPTH = 20
MAX_ALIASES = 100
MAX_SELECTIONS = 2000
"""Fields and fragments, with each fragment counted wherever it is spread."""
MAX_REPEATS = 30
"""Of one field in one place. Validation compares each with every other."""
MAX_ANONYMOUS_LENGTH = 8000
MAX_VARIABLE_DEPTH = 32
MAX_VARIABLE_VALUES = 1_000_000
MAX_COST = 2_000_000
MAX_ANSWER_BYTES = 128 * 1024 * 1024

_PLAIN_LIST_SIZE = 5
"""What a list without pages, such as a member's emails, is taken to hold."""
_INTROSPECTION_COSTS = {"__schema": 500_000, "__type": 20_000}


def check_shape(document: DocumentNode) -> None:
    """Comes before validation, so it assumes nothing: a circle of fragments just runs over."""
    fragments = _fragments(document)
    selections = aliases = 0
    repeats: Counter[tuple[object, ...]] = Counter()
    # A path begins with the number of its operation.
    pending: list[tuple[SelectionSetNode, tuple[object, ...], frozenset[str]]] = [
        (each.selection_set, (number,), frozenset())
        for number, each in enumerate(document.definitions)
        if isinstance(each, OperationDefinitionNode)
    ]
    while pending:
        selection_set, path, within = pending.pop()
        if len(path) > MAX_DEPTH:
            raise LimitExceeded(f"A query can be {MAX_DEPTH} fields deep.")
        for selection in selection_set.selections:
            selections += 1
            if isinstance(selection, FieldNode):
                aliases += selection.alias is not None
                place = (*path, (selection.alias or selection.name).value)
                repeats[place] += 1
                if selection.selection_set:
                    pending.append((selection.selection_set, place, within))
            elif isinstance(selection, InlineFragmentNode):
                pending.append((selection.selection_set, path, within))
            elif isinstance(selection, FragmentSpreadNode):
                name = selection.name.value
                if name in fragments and name not in within:
                    pending.append((fragments[name].selection_set, path, within | {name}))
        if aliases > MAX_ALIASES:
            raise LimitExceeded(f"A request can have {MAX_ALIASES} aliases.")
        if selections > MAX_SELECTIONS:
            raise LimitExceeded(f"A request can have {MAX_SELECTIONS} fields, fragments expanded.")
    if max(repeats.values(), default=0) > MAX_REPEATS:
        raise LimitExceeded(f"A field can be asked for {MAX_REPEATS} times in one place.")


def check_variables(variables: Mapping[str, Any] | None) -> None:
    level: list[Any] = list((variables or {}).values())
    values = 0
    for _ in range(MAX_VARIABLE_DEPTH):
        values += len(level)
        if values > MAX_VARIABLE_VALUES:
            raise LimitExceeded(f"Variables can hold {MAX_VARIABLE_VALUES:,} values.")
        level = [
            item
            for value in level
            if isinstance(value, dict | list)
            for item in (value.values() if isinstance(value, dict) else value)
        ]
        if not level:
            return
    raise LimitExceeded(f"Variables can be nested {MAX_VARIABLE_DEPTH} deep.")


def checked_cost(
    schema: GraphQLSchema,
    document: DocumentNode,
    operation: OperationDefinitionNode,
    variables: Mapping[str, Any] | None,
) -> int:
    """How many fields the answer to a valid operation could hold, if every page were full."""
    defaults = {
        each.variable.name.value: int(each.default_value.value[:12])
        for each in operation.variable_definitions or ()
        if isinstance(each.default_value, IntValueNode)
    }
    pricing = _Pricing(schema, _fragments(document), defaults | dict(variables or {}))
    cost = pricing.of(operation.selection_set, schema.get_root_type(operation.operation), None)
    if cost > MAX_COST:
        raise LimitExceeded(
            f"This operation costs {cost:,}, and the limit is {MAX_COST:,}. "
            "Ask for smaller pages, or fewer nested lists."
        )
    return cost


@dataclass
class _Pricing:
    schema: GraphQLSchema
    fragments: Mapping[str, FragmentDefinitionNode]
    variables: Mapping[str, Any]

    def of(self, selection_set: SelectionSetNode, parent: Any, page_size: int | None) -> int:
        """`page_size` is set where the parent is a connection, whose lists are that long."""
        cost = 0
        for node, owner in self._fields(selection_set, parent):
            if node.name.value.startswith("__"):
                cost += _INTROSPECTION_COSTS.get(node.name.value, 1)
                continue
            field = owner.fields[node.name.value]
            cost += field.extensions["strawberry-definition"].metadata.get("cost", 1)
            if node.selection_set:
                size = self._page_size(node) if "first" in field.args else None
                each = self.of(node.selection_set, get_named_type(field.type), size)
                if is_list_type(get_nullable_type(field.type)):
                    each *= _PLAIN_LIST_SIZE if page_size is None else page_size
                cost += each
        return cost

    def _fields(
        self, selection_set: SelectionSetNode, parent: Any
    ) -> Iterator[tuple[FieldNode, Any]]:
        for selection in selection_set.selections:
            if isinstance(selection, FieldNode):
                yield selection, parent
                continue
            spread = isinstance(selection, FragmentSpreadNode)
            fragment: Any = self.fragments[selection.name.value] if spread else selection  # type: ignore[attr-defined]
            condition = fragment.type_condition
            owner = self.schema.get_type(condition.name.value) if condition else parent
            yield from self._fields(fragment.selection_set, owner)

    def _page_size(self, node: FieldNode) -> int:
        for argument in node.arguments or ():
            if argument.name.value in ("first", "last"):
                match argument.value:
                    case IntValueNode(value=digits):
                        size = int(digits)
                    case VariableNode(name=name):
                        size = self.variables.get(name.value)  # type: ignore[assignment]
                    case _:
                        continue
                if isinstance(size, int | float) and 0 <= size <= MAX_SIZE:
                    return int(size)
        # Also for a size that is out of range: the pager refuses that with a better message.
        return DEFAULT_SIZE


def _fragments(document: DocumentNode) -> dict[str, FragmentDefinitionNode]:
    return {
        each.name.value: each
        for each in document.definitions
        if isinstance(each, FragmentDefinitionNode)
    }
