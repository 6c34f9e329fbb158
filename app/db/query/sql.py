"""SQL that SQLite and PostgreSQL spell differently, with one meaning on both."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, cast

import orjson
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.sql.visitors import replacement_traverse

Condition = sa.ColumnElement[bool]
Expression = sa.ColumnElement[Any]
Query = sa.Select[*tuple[Any, ...]] | sa.CompoundSelect[*tuple[Any, ...]] | sa.TextualSelect
Parameters = Mapping[str, Any] | None
Statement = TypeVar("Statement", bound=sa.Executable)


class DialectExpression(FunctionElement[Any]):
    """An expression with a template for each database; `{0}` stands for its first argument."""

    inherit_cache = True
    sqlite: str
    postgresql: str


@compiles(DialectExpression)
def _spell(element: DialectExpression, compiler: SQLCompiler, **options: Any) -> str:
    template = element.postgresql if compiler.dialect.name == "postgresql" else element.sqlite
    # A part that this database's template leaves out must not bring its parameters along.
    parts = (
        compiler.process(part, **options) if f"{{{place}}}" in template else ""
        for place, part in enumerate(element.clauses)
    )
    return template.format(*parts)


class _List(sa.TypeDecorator[list[Any]]):
    """A whole list as one parameter: an array in PostgreSQL, JSON in SQLite."""

    impl = sa.types.NullType
    cache_ok = True

    def process_bind_param(self, value: list[Any] | None, dialect: sa.Dialect) -> Any:
        return orjson.dumps(value).decode() if dialect.name == "sqlite" else value


class _Among(DialectExpression):
    inherit_cache = True
    sqlite = "({0} IN (SELECT value FROM json_each({1})))"
    postgresql = "({0} = ANY({1}))"


class _SameAs(DialectExpression):
    inherit_cache = True
    sqlite = "({0} = {1})"
    postgresql = "({0} = ANY(ARRAY[{1}]))"


class _Contains(DialectExpression):
    inherit_cache = True
    sqlite = "(instr({0}, {1}) > 0)"
    postgresql = "(strpos({0}, {1}) > 0)"


class _ContainsAny(DialectExpression):
    inherit_cache = True
    sqlite = "EXISTS (SELECT 1 FROM json_each({1}) WHERE instr({0}, value) > 0)"
    postgresql = "EXISTS (SELECT 1 FROM unnest({1}::text[]) AS part WHERE strpos({0}, part) > 0)"


class _JsonText(DialectExpression):
    inherit_cache = True
    # SQLite's JSON paths cannot name every key.
    sqlite = "(SELECT value FROM json_each({0}) WHERE key = {1})"
    postgresql = "({0} ->> {1})"


class _JsonItems(DialectExpression):
    inherit_cache = True
    name = "items"
    sqlite = "json_each({0})"
    postgresql = "json_array_elements({0})"


class _Pairs(DialectExpression):
    inherit_cache = True
    name = "pairs"
    sqlite = (
        "(SELECT json_extract(value, '$[0]') AS one, json_extract(value, '$[1]') AS other "
        "FROM json_each({0}))"
    )
    postgresql = (
        "(SELECT ({0}::bigint[])[n][1] AS one, ({0}::bigint[])[n][2] AS other "
        "FROM generate_subscripts({0}::bigint[], 1) AS n)"
    )


class _RowByRow(DialectExpression):
    inherit_cache = True
    sqlite = postgresql = "coalesce({0}, FALSE)"


def lookup(statement: Statement) -> Statement:
    """Mark a statement that finds a few rows by unique keys, so that one plan suits all values.

    PostgreSQL plans it once for each connection, and every other statement each time it runs.
    """
    return statement.execution_options(lookup=True)


def is_lookup(statement: sa.Executable) -> bool:
    return "lookup" in statement.get_execution_options()


def list_parameter(name: str) -> sa.BindParameter[Any]:
    """For `among` in a statement that is built once, and given its list when it runs."""
    return sa.bindparam(name, type_=_List())


def among(column: Expression, values: Iterable[Any] | sa.BindParameter[Any]) -> Condition:
    """`IN`, with the same SQL for any number of values and no limit to them."""
    if not isinstance(values, sa.BindParameter):
        values = sa.literal(list(values), _List())
    return _Among(column, values)


def contains(column: Expression, text: str) -> Condition:
    """Exact containment: no character of the text is special."""
    return _Contains(column, text)


def contains_any(column: Expression, texts: Iterable[str]) -> Condition:
    return _ContainsAny(column, sa.literal(list(texts), _List()))


def starts_with(column: Expression, text: str) -> Condition:
    return sa.func.substr(column, 1, len(text)) == text


def json_text(column: Expression, key: str) -> Expression:
    """The string that a JSON object holds under a key, or null."""
    return sa.type_coerce(_JsonText(column, key), sa.Text)


def json_items(column: Expression) -> sa.TableValuedAlias:
    """A JSON array as a table to join, with the column `value`."""
    return _JsonItems(column).table_valued("value")


def pairs(keys: sa.BindParameter[Any]) -> sa.TableValuedAlias:
    """A `list_parameter` of pairs of keys as a table, with the columns `one` and `other`."""
    return _Pairs(keys).table_valued("one", "other")


def row_by_row(condition: Condition) -> Condition:
    """A condition to check while another index gives the order, hidden so that no planner seeks it.

    SQLite's fixed statistics take every range for narrow, so it would fetch the range and sort it.
    """
    return _RowByRow(condition)


def looked_up(key: Expression, value: Expression) -> Condition:
    """A join that seeks each value's row, where PostgreSQL might read both tables side by side."""
    return _SameAs(key, value)


def insert_in(dialect: str, table: sa.Table) -> Any:
    """An `INSERT` that has `on_conflict_do_update`, which each dialect offers by itself."""
    return (postgresql if dialect == "postgresql" else sqlite).insert(table)


def negated(condition: Condition) -> Condition:
    """True for exactly the rows that the condition leaves out, those where it is null included."""
    return condition.is_not(sa.true())


def count(rows: sa.Select[Any]) -> sa.Select[Any]:
    return rows.with_only_columns(sa.func.count(), maintain_column_froms=True).order_by(None)


def ordered(rows: sa.Select[Any], columns: Sequence[Expression], falling: bool) -> sa.Select[Any]:
    """`ORDER BY`, such that an organization's or a group's rows are read along their own index.

    For `organization_id = … ORDER BY id`, PostgreSQL likes to walk the primary key through every
    other tenant's rows. It cannot if the order begins with the organization, and it keeps that
    part of the order only as long as it does not see that the column has one value.
    """
    [first, *others] = columns
    if not others and (owned := _owner_test(rows, first)) is not None:

        def disguised(element: Any, **_: Any) -> Any:
            """Parts that are returned as they are will not be gone through, or copied."""
            if element is rows:
                return None
            return _SameAs(owned.left, owned.right) if element is owned else element

        rows = cast("sa.Select[Any]", replacement_traverse(rows, {}, disguised))
        columns = [owned.left, first]
    return rows.order_by(*map(sa.desc if falling else sa.asc, columns))


def _owner_test(rows: sa.Select[Any], key: Expression) -> sa.BinaryExpression[Any] | None:
    """The argument of `where` that says whose the rows of the key's table are, if there is one."""
    key = key.element if isinstance(key, sa.Label) else key
    if not (isinstance(key, sa.Column) and key.primary_key):
        return None
    for part in rows.get_children():
        match part:
            case sa.BinaryExpression(
                left=sa.Column() as column, operator=operator.eq, right=sa.BindParameter()
            ) if column.table is key.table and column.name in ("organization_id", "group_id"):
                return part
    return None
