"""Finding text within members' `search_text`, through a trigram index.

PostgreSQL has pg_trgm behind `LIKE`. SQLite has the FTS5 table `member_search`, which triggers
keep in step. It stores no text and no positions, so it names candidates that are then checked.
"""

import re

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


class _Candidate(DialectExpression):
    inherit_cache = True
    sqlite = "({0} IN (SELECT rowid FROM member_search({2})) AND {1} IS NOT NULL)"
    postgresql = "({1} LIKE {2})"


def may_contain(text: str) -> Condition:
    """True for at least the members whose search text contains this, and cheap if they are few."""
    if len(text) < 3:
        return sa.true()
    return _Candidate(Member.c.id, Member.c.search_text, sa.literal(text, _Like()))
