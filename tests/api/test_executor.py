"""The column executor against the stock one, on a schema made to go wrong in every way."""

import asyncio
import zlib
from enum import Enum

import strawberry
from hypothesis import given, settings
from hypothesis import strategies as st
from strawberry import Parent

from app.api.execution import resolvers
from app.api.execution.executor import ColumnExecutor


@strawberry.enum
class Colour(Enum):
    RED = 1
    BLUE = 2


class Source:
    """An object whose fields follow from its number, and fail for a share of the numbers."""

    def __init__(self, number, faults):
        self.number, self.faults = number, faults

    def roll(self, field):
        return zlib.crc32(f"{self.number} {field}".encode())

    def value(self, field, good, bad=None):
        if self.roll(field) % 1000 >= self.faults:
            return good
        match self.roll(field) // 1000 % 4:
            case 0:
                raise ValueError(f"{field} of {self.number} raised")
            case 1:
                return ValueError(f"{field} of {self.number} returned an error")
            case 2:
                return bad
        return None

    def child(self, field):
        return Source(self.roll(field), self.faults)

    def children(self, field, size=3):
        items = (f"{field} {n}" for n in range(self.roll(field) % (size + 1)))
        return self.value(field, [self.value(item, self.child(item)) for item in items], bad=7)

    name = property(lambda self: self.value("name", f"n{self.number}", bad=[]))
    nickname = property(lambda self: self.value("nickname", (self.number % 2 and "nick") or None))
    size = property(lambda self: self.value("size", self.number % 9, bad=2**40))
    colour = property(lambda self: self.value("colour", Colour(self.number % 2 + 1), bad="?"))
    tags = property(lambda self: self.value("tags", [["a", None], []][: self.number % 3]))
    twin = property(lambda self: self.value("twin", self.child("twin")))


@strawberry.interface
class Named:
    name: str

    @classmethod
    def resolve_type(cls, source, *_):
        return "Thing" if source.number % 2 else "Other"


@strawberry.type
class Other(Named):
    size: int


@strawberry.type
class Thing(Named):
    nickname: str | None
    size: int
    colour: Colour | None
    tags: list[list[str | None]]
    twin: "Thing"

    @strawberry.field
    @staticmethod
    def doubled(source: Parent[Source], times: int = 2) -> int | None:
        return source.value("doubled", source.number % 9 * times)

    @strawberry.field
    @staticmethod
    def is_tinted(source: Parent[Source], any_of: list[Colour], or_else: bool = False) -> bool:
        return source.value("tinted", Colour(source.number % 2 + 1) in any_of or or_else)

    @strawberry.field
    @staticmethod
    async def friend(source: Parent[Source], info: strawberry.Info) -> "Thing | None":
        return source.value("friend", source.child(info.field_name))

    @strawberry.field
    @staticmethod
    def parts(source: Parent[Source], most: int = 3) -> list["Thing"]:
        return source.children("parts", most)

    @strawberry.field
    @staticmethod
    async def spares(source: Parent[Source]) -> list["Thing | None"] | None:
        return source.children("spares")

    @strawberry.field
    @staticmethod
    def named(source: Parent[Source]) -> list[Named] | None:
        return source.children("named")


@strawberry.type
class Query:
    @strawberry.field
    def things(self, info: strawberry.Info) -> list[Thing | None] | None:
        return [info.context.child(n) for n in range(4)]

    @strawberry.field
    def thing(self, info: strawberry.Info) -> Thing | None:
        return info.context.child("alone")


class Watched(ColumnExecutor):
    """Counts the lists that the fast path completed."""

    completed = 0

    async def _objects(self, *arguments):
        rows = await super()._objects(*arguments)
        Watched.completed += 1
        return rows


def build(executor):
    schema = strawberry.Schema(Query, types=[Other], execution_context_class=executor)
    schema.process_errors = lambda *_: None
    for name in ("Thing", "Other"):
        schema._schema.get_type(name).is_type_of = None
    if executor:
        resolvers.install_fast_resolvers(schema)
    return schema


STOCK, COLUMNS = build(None), build(Watched)

directives = st.sampled_from(
    ["", "", "", "@skip(if: $yes)", "@include(if: $yes)", "@skip(if: false)"]
)
leaves = st.sampled_from(
    [
        *("name", "nickname", "size", "colour", "tags", "__typename", "doubled", "...Common"),
        *("a: name", "b: doubled(times: $number)", "c: doubled(times: 3)"),
        "isTinted(anyOf: [RED], orElse: $yes)",
    ]
)
wrappers = st.sampled_from(
    [
        f"{field} %s {{ %s }}"
        for field in ("twin", "friend", "parts", "spares", "d: parts(most: $number)")
    ]
    + [
        "... %s { %s }",
        "... on Thing %s { %s }",
        "named %s { name ... on Thing { %s } ... on Other { size } }",
    ]
    + ["... on Named %s { name ... on Thing { %s } }"]
)


def selection_of(fields):
    return st.lists(fields, min_size=1, max_size=4).map(" ".join)


selections = st.recursive(
    selection_of(st.tuples(leaves, directives).map(" ".join)),
    lambda inner: selection_of(
        inner | st.builds(lambda wrap, *parts: wrap % parts, wrappers, directives, inner)
    ),
    max_leaves=8,
)


def test_the_same_data_and_errors_as_the_stock_executor():
    with_errors = []

    @settings(max_examples=300)
    @given(selections, st.integers(0, 999), st.sampled_from([30, 0, 5, 100, 300]), st.booleans())
    def compare(selection, seed, faults, yes):
        query = """query($yes: Boolean!, $number: Int!) {
            things { ...Chosen } thing { ...Chosen } two: things { ...Common } }
          fragment Chosen on Thing { %s }
          fragment Common on Thing { name @include(if: $yes) e: doubled(times: $number) }"""
        variables = {"yes": yes, "number": seed % 4}
        stock, columns = (
            asyncio.run(schema.execute(query % selection, variables, Source(seed, faults)))
            for schema in (STOCK, COLUMNS)
        )
        assert stock.data is not None, stock.errors
        assert repr(columns.data) == repr(stock.data)
        has_lists = "parts" in selection or "spares" in selection
        assert described(columns, has_lists) == described(stock, has_lists)
        with_errors.append(bool(stock.errors))

    compare()
    assert 50 < sum(with_errors) < len(with_errors) - 50
    assert Watched.completed > len(with_errors)


def described(result, has_lists):
    """A list's errors come later than on the stock path, so a failing sibling may null its parent
    first. Only `thing` has such siblings outside any list: there, some error must be reported."""
    errors = result.errors or ()
    racing = [error for error in errors if has_lists and error.path[0] == "thing"]
    others = [
        repr(error.formatted) for error in errors if not has_lists or error.path[0] != "thing"
    ]
    return sorted(others), bool(racing)
