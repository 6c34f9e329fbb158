"""What an operation costs: how many fields its answer could hold, if every page were full."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLSchema,
    IntValueNode,
    ListValueNode,
    OperationDefinitionNode,
    SelectionSetNode,
    Undefined,
    VariableNode,
    get_named_type,
    get_nullable_type,
    is_list_type,
)

from app.api.core.descriptions import DEFINITION
from app.api.execution.limits import fragments_in
from app.db.query.paging import DEFAULT_SIZE, MAX_SIZE

_PLAIN_LIST_SIZE = 5
"""What a list without pages, such as a member's emails, is taken to hold."""
_INTROSPECTION = {"__schema": 500_000, "__type": 20_000}


class Price(NamedTuple):
    cost: int
    fields: int
    """How many the answer could hold. That is less than the cost where a field costs extra."""


def of_operation(
    schema: GraphQLSchema,
    document: DocumentNode,
    operation: OperationDefinitionNode,
    variables: Mapping[str, Any] | None,
) -> Price:
    defaults = {
        each.variable.name.value: _default(each.default_value)
        for each in operation.variable_definitions or ()
    }
    pricing = _Pricing(schema, fragments_in(document), defaults | dict(variables or {}))
    root = schema.get_root_type(operation.operation)
    return Price(*pricing.of(operation.selection_set, root, None))


def telling(operation: OperationDefinitionNode, variables: Mapping[str, Any]) -> list[object]:
    """As much of the variables as a price can depend on. None of it is large, or personal."""
    told: list[object] = []
    for each in operation.variable_definitions or ():
        value = variables.get(each.variable.name.value, Undefined)
        is_a_size = isinstance(value, int | float) and 0 <= value <= MAX_SIZE
        told.append(value if is_a_size else [len(value)] if type(value) is list else type(value))
    return told


def _default(value: object) -> object:
    """As much of a variable's default as a price can depend on."""
    if isinstance(value, IntValueNode):
        return int(value.value[:12])
    return list(value.values) if isinstance(value, ListValueNode) else None


@dataclass
class _Pricing:
    schema: GraphQLSchema
    fragments: Mapping[str, FragmentDefinitionNode]
    variables: Mapping[str, Any]

    def of(
        self, selection_set: SelectionSetNode, parent: Any, page_size: int | None
    ) -> tuple[int, int]:
        """`page_size` is set where the parent is a connection, whose lists are that long."""
        cost = fields = 0
        for node, owner in self._fields(selection_set, parent):
            fields += 1
            # A union has no fields, and no type lists those that begin with `__`.
            field = getattr(owner, "fields", {}).get(node.name.value)
            if field is None:
                cost += _INTROSPECTION.get(node.name.value, 1)
                continue
            metadata = field.extensions[DEFINITION].metadata
            cost += metadata.get("cost", 1)
            if node.selection_set:
                size = self._page_size(node) if "first" in field.args else None
                each_cost, each_fields = self.of(
                    node.selection_set, get_named_type(field.type), size
                )
                times = 1
                if is_list_type(get_nullable_type(field.type)):
                    times = self._length(node, metadata.get("length", page_size))
                cost, fields = cost + times * each_cost, fields + times * each_fields
        return cost, fields

    def _length(self, node: FieldNode, stated: int | str | None) -> int:
        """A field may state its list's length, or name the argument that is as long."""
        if not isinstance(stated, str):
            return _PLAIN_LIST_SIZE if stated is None else stated
        given = (each.value for each in node.arguments or () if each.name.value == stated)
        match next(given, None):
            case ListValueNode(values=values):
                return len(values)
            case VariableNode(name=name) if isinstance(self.variables.get(name.value), list):
                return len(self.variables[name.value])
        return 1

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
