"""The schema's descriptions, taken from the docstrings of the code that defines it.

A type has its class's docstring. A field has its resolver's, or the one under its attribute, as
has an enum's value. An argument has its line under `Args:`, unless it is one of the usual ones.
A `description=` wins over all of these.
"""

import ast
import inspect
import re
import sys
from functools import cache
from itertools import pairwise
from typing import Any

from graphql import GraphQLEnumType, GraphQLSchema
from strawberry.schema.schema_converter import GraphQLCoreConverter

DEFINITION = GraphQLCoreConverter.DEFINITION_BACKREF
"""Where, in the `extensions` of a type or a field, Strawberry keeps its own definition of it."""

_USUAL_ARGUMENTS = {
    "first": "How many from the start: 25 by default, 500 at most.",
    "after": "Only those after this cursor.",
    "last": "How many from the end, instead of `first`.",
    "before": "Only those before this cursor.",
    "id": "The object's id.",
    "organizationId": "The organization's id.",
    "memberId": "The member's id.",
    "etag": "The `etag` that you last read. If the object has changed since, nothing is done.",
    "input": "The values to store.",
    "filter": "Only those that match.",
    "sort": "Their order: the oldest first by default.",
}


def describe(schema: GraphQLSchema) -> None:
    for named in schema.type_map.values():
        definition = named.extensions.get(DEFINITION)
        if isinstance(named, GraphQLEnumType) and definition:
            named.description = named.description or _summary(definition.wrapped_cls.__doc__)
            for name, value in named.values.items():
                value.description = value.description or description_of(
                    definition.wrapped_cls, name
                )
        elif hasattr(named, "fields") and definition:
            cls = (definition.concrete_of or definition).origin
            named.description = named.description or _summary(_class_doc(cls))
            for field in named.fields.values():
                _describe_field(field, cls)


def description_of(cls: type, attribute: str) -> str | None:
    return _summary(_attribute_docs(cls).get(attribute))


def _describe_field(field: Any, cls: type) -> None:
    definition = field.extensions[DEFINITION]
    doc = definition.base_resolver and definition.base_resolver.wrapped_func.__doc__
    inherited = (_attribute_docs(base).get(definition.python_name) for base in cls.__mro__)
    field.description = field.description or _summary(doc or next(filter(None, inherited), None))
    own = _argument_docs(doc or "")
    for name, argument in getattr(field, "args", {}).items():
        python_name = argument.extensions[DEFINITION].python_name
        argument.description = (
            argument.description or own.get(python_name) or _USUAL_ARGUMENTS.get(name)
        )


def _summary(doc: str | None) -> str | None:
    """The text before `Args:`, with its paragraphs unwrapped."""
    text = inspect.cleandoc(doc or "").partition("\nArgs:\n")[0]
    return (
        "\n\n".join(" ".join(paragraph.split()) for paragraph in text.split("\n\n")).strip() or None
    )


def _argument_docs(doc: str) -> dict[str, str]:
    section = inspect.cleandoc(doc).partition("\nArgs:\n")[2]
    entries = re.findall(r"^ {4}(\w+): (.+(?:\n {8}.+)*)", section, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries}


def _class_doc(cls: type) -> str | None:
    # Not `__doc__`: dataclasses make one up where there is none.
    node = _classes_in(cls.__module__).get(cls.__name__)
    return ast.get_docstring(node) if node else None


@cache
def _attribute_docs(cls: type) -> dict[str, str]:
    node = _classes_in(cls.__module__).get(cls.__name__)
    docs = {}
    for pair in pairwise(node.body if node else ()):
        match pair:
            case (
                ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]),
                ast.Expr(value=ast.Constant(value=str(doc))),
            ):
                docs[name] = doc
    return docs


@cache
def _classes_in(module: str) -> dict[str, ast.ClassDef]:
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (KeyError, OSError, TypeError):
        return {}  # The module is built in, or its source is not at hand.
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}
