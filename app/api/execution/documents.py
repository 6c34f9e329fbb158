"""Parsed and validated documents, kept by their text: clients send the same few again and again."""

from collections import OrderedDict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from graphql import (
    ASTValidationRule,
    DirectiveNode,
    DocumentNode,
    FieldNode,
    GraphQLError,
    GraphQLSchema,
    NoUnusedFragmentsRule,
    OperationDefinitionNode,
    UniqueFragmentNamesRule,
    Visitor,
    parse,
    specified_rules,
    validate,
    visit,
)
from graphql.execution.collect_fields import CollectedFields
from strawberry.schema.validation_rules.maybe_null import MaybeNullValidationRule
from strawberry.schema.validation_rules.one_of import OneOfInputValidationRule

from app.api.execution import cost, limits

Rules = Sequence[type[ASTValidationRule]]
Selections = dict[tuple[object, ...], CollectedFields]

_MAX_DOCUMENTS = 256
_MAX_LENGTH = 20_000
_MAX_ERRORS = 20
_STANDARD = tuple(specified_rules)
_STRAWBERRYS = (MaybeNullValidationRule, OneOfInputValidationRule)


class Document:
    def __init__(self, schema: GraphQLSchema, tree: DocumentNode) -> None:
        self.schema = schema
        self.tree = tree
        self._priced: tuple[object, cost.Price] | None = None
        self._selections: Selections = {}

    def errors(self, rules: Rules) -> list[GraphQLError]:
        """Only the standard rules' verdict is kept: an extension's may depend on the request."""
        if rules[: len(_STANDARD)] != _STANDARD:
            limits.check_shape(self.tree)
            return self._validate([*rules, *_STRAWBERRYS]) if rules else []
        return list(self._standard_errors) or self._validate(rules[len(_STANDARD) :])

    def price(self, operation: OperationDefinitionNode, variables: Mapping[str, Any]) -> cost.Price:
        """The last one is kept, since most variables are ids and texts that do not change it."""
        asked = id(operation), cost.telling(operation, variables)
        if self._priced is None or self._priced[0] != asked:
            self._priced = asked, cost.of_operation(self.schema, self.tree, operation, variables)
        return self._priced[1]

    @cached_property
    def fields_named(self) -> frozenset[str]:
        return frozenset(self._names.fields)

    def selections(self, operation: OperationDefinitionNode) -> Selections:
        """Where the executor notes the fields that it has collected beneath each field.

        They are the same for every request, unless a directive such as `@include` decides them.
        """
        is_ours = any(each is operation for each in self.tree.definitions)
        return self._selections if is_ours and not self._names.directives else {}

    @cached_property
    def _names(self) -> "_Names":
        visit(self.tree, names := _Names())
        return names

    @cached_property
    def _standard_errors(self) -> list[GraphQLError]:
        limits.check_shape(self.tree)
        # That check has not seen the fragments that no operation reaches, so those go no further.
        unreached = self._validate([NoUnusedFragmentsRule, UniqueFragmentNamesRule])
        return unreached or self._validate([*_STANDARD, *_STRAWBERRYS])

    def _validate(self, rules: Rules) -> list[GraphQLError]:
        return validate(self.schema, self.tree, rules, _MAX_ERRORS) if rules else []


class Documents:
    """The most recently used."""

    def __init__(self, schema: GraphQLSchema) -> None:
        self._schema = schema
        self._known: OrderedDict[tuple[str, int], Document] = OrderedDict()

    def parse(self, text: str, max_tokens: int = limits.MAX_TOKENS) -> Document | None:
        """None if the text is malformed. Strawberry then parses it again, and reports why."""
        key = text, max_tokens
        if document := self._known.get(key):
            self._known.move_to_end(key)
            return document
        try:
            document = Document(self._schema, parse(text, max_tokens=max_tokens))
        except (GraphQLError, RecursionError):
            return None
        if len(text) <= _MAX_LENGTH:
            self._known[key] = document
        if len(self._known) > _MAX_DOCUMENTS:
            self._known.popitem(last=False)
        return document


class _Names(Visitor):
    def __init__(self) -> None:
        super().__init__()
        self.fields: set[str] = set()
        self.directives: set[str] = set()

    def enter_field(self, node: FieldNode, *_: object) -> None:
        self.fields.add(node.name.value)

    def enter_directive(self, node: DirectiveNode, *_: object) -> None:
        self.directives.add(node.name.value)
