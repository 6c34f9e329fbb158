"""Finding text within members' `search_text`, through a trigram index.

On both databases the index is the table `member_search`, which triggers keep in step, so a change
that leaves the text alone costs it nothing. PostgreSQL has the text there, with pg_trgm behind
`LIKE`. SQLite's FTS5 stores no text and no positions, so it names candidates that are then checked.
"""

import re
from collections.abc import Iterable, Sequence

import sqlalchemy as sa

from app.db.query.sql import Condition, DialectExpression
from app.db.tables.members import Member


class _Like(sa.TypeDecorator[str]):
    """Text to find, as each database's index takes it."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str:
        assert value is not None
        if dialect.name == "postgresql":
            return "%" + re.sub(r"[\\%_]", r"\\\g<0>", value) + "%"
        trigrams = dict.fromkeys(value[start : start + 3] for start in range(len(value) - 2))
        return " ".join('"' + trigram.replace('"', '""') + '"' for trigram in trigrams)


class _Has(DialectExpression):
    inherit_cache = True
    sqlite = "({0} IN (SELECT rowid FROM member_search({1})))"
    postgresql = "(member_search.text LIKE {1})"


class _Indexed(DialectExpression):
    inherit_cache = True
    sqlite = "({1})"
    postgresql = "EXISTS (SELECT 1 FROM member_search WHERE member_search.id = {0} AND ({1}))"


class _Fetched(DialectExpression):
    inherit_cache = True
    sqlite = "({1})"
    postgresql = "({0} = ANY(ARRAY(SELECT id FROM member_search WHERE {1})))"


def may_contain(words: Iterable[Sequence[str]], known_few: bool = False) -> Condition:
    """True for at least the members whose search text has one of the spellings of each word.

    It is cheap if they are few. Within an `OR`, PostgreSQL starts from the index only if told so.
    """
    tests = [
        sa.or_(*(_Has(Member.c.id, sa.literal(each, _Like())) for each in spellings))
        for spellings in words
        if min(map(len, spellings)) >= 3
    ]
    form = _Fetched if known_few else _Indexed
    return form(Member.c.id, sa.and_(*tests)) if tests else sa.true()
