"""How much one operation may ask for. All of it is judged before any of the work is done."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    InlineFragmentNode,
    OperationDefinitionNode,
    SelectionSetNode,
)

from app.errors import LimitExceeded

MAX_TOKENS = 15_000
MAX_DEPTH = 20
MAX_ALIASES = 100
MAX_SELECTIONS = 2000
"""Fields and fragments, with each fragment counted wherever it is spread."""
MAX_REPEATS = 30
"""Of one field in one place. Validation compares each with every other."""
MAX_VARIABLE_DEPTH = 32
MAX_VARIABLE_VALUES = 1_000_000
MAX_ANSWER_BYTES = 128 * 1024 * 1024


def check_shape(document: DocumentNode) -> None:
    """Comes before validation, so it assumes nothing: a circle of fragments just runs over."""
    fragments = fragments_in(document)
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


def fragments_in(document: DocumentNode) -> dict[str, FragmentDefinitionNode]:
    return {
        each.name.value: each
        for each in document.definitions
        if isinstance(each, FragmentDefinitionNode)
    }
