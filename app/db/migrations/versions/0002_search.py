"""The trigram index behind member search."""

from alembic import op

revision = "0002"
down_revision = "0001"

_ADD = "INSERT INTO member_search (rowid, text) VALUES (new.id, new.search_text);"
_REMOVE = (
    "INSERT INTO member_search (member_search, rowid, text) "
    "VALUES ('delete', old.id, old.search_text);"
)

_SQLITE = (
    "CREATE VIRTUAL TABLE member_search USING fts5"
    "(text, content = '', detail = none, columnsize = 0, tokenize = 'trigram case_sensitive 1')",
    f"CREATE TRIGGER member_search_insert AFTER INSERT ON members BEGIN {_ADD} END",
    f"CREATE TRIGGER member_search_delete AFTER DELETE ON members BEGIN {_REMOVE} END",
    "CREATE TRIGGER member_search_update AFTER UPDATE OF search_text ON members "
    f"WHEN old.search_text != new.search_text BEGIN {_REMOVE} {_ADD} END",
)
_POSTGRESQL = (
    "CREATE EXTENSION IF NOT EXISTS pg_trgm",
    "CREATE INDEX member_search ON members USING gin (search_text gin_trgm_ops)",
)


def upgrade() -> None:
    for statement in _SQLITE if op.get_bind().dialect.name == "sqlite" else _POSTGRESQL:
        op.execute(statement)
