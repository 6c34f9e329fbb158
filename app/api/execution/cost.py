"""What an operation costs: how many fields its answer could hold, if every page were full."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLSchema,
    IntValueNode,
    OperationDefinitionNode,
    SelectionSetNode,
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


def of_operation(
    schema: GraphQLSchema,
    document: DocumentNode,
    operation: OperationDefinitionNode,
    variables: Mapping[str, Any] | None,
) -> int:
    defaults = {
        each.variable.name.value: int(each.default_value.value[:12])
        for each in operation.variable_definitions or ()
        if isinstance(each.default_value, IntValueNode)
    }
    pricing = _Pricing(schema, fragments_in(document), defaults | dict(variables or {}))
    return pricing.of(operation.selection_set, schema.get_root_type(operation.operation), None)


@dataclass
class _Pricing:
    schema: GraphQLSchema
    fragments: Mapping[str, FragmentDefinitionNode]
    variables: Mapping[str, Any]

    def of(self, selection_set: SelectionSetNode, parent: Any, page_size: int | None) -> int:
        """`page_size` is set where the parent is a connection, whose lists are that long."""
        cost = 0
        for node, owner in self._fields(selection_set, parent):
            # A union has no fields, and no type lists those that begin with `__`.
            field = getattr(owner, "fields", {}).get(node.name.value)
            if field is None:
                cost += _INTROSPECTION.get(node.name.value, 1)
                continue
            cost += field.extensions[DEFINITION].metadata.get("cost", 1)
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
