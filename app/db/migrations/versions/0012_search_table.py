"""On PostgreSQL, the trigram index moves to a table of its own.

A changed row gets a new entry in every index of its table, and this one's cost as much as all the
others together.
"""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_SCHEMA_OF_TRIGRAMS = sa.text(
    "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'pg_trgm'"
)
# A function keeps its plans, and one from when the table was small would read all of it.
_FOLLOW = """
    CREATE FUNCTION member_search_follow() RETURNS trigger
    LANGUAGE plpgsql SET enable_seqscan = off AS $$ BEGIN
      IF TG_OP = 'INSERT' THEN
        INSERT INTO member_search SELECT id, search_text FROM added;
      ELSIF TG_OP = 'UPDATE' THEN
        UPDATE member_search SET text = NEW.search_text WHERE id = NEW.id;
      ELSE
        DELETE FROM member_search WHERE id = ANY(ARRAY(SELECT id FROM gone));
      END IF;
      RETURN NULL;
    END $$
"""
_TRIGGERS = {
    "insert": "INSERT ON members REFERENCING NEW TABLE AS added",
    "delete": "DELETE ON members REFERENCING OLD TABLE AS gone",
    "update": (
        "UPDATE OF search_text ON members FOR EACH ROW WHEN (OLD.search_text != NEW.search_text)"
    ),
}


def upgrade() -> None:
    if op.get_bind().dialect.name == "sqlite":
        return
    trigrams = f"{op.get_bind().scalar(_SCHEMA_OF_TRIGRAMS)}.gin_trgm_ops"
    op.execute("DROP INDEX IF EXISTS member_search")
    op.execute("CREATE TABLE member_search AS SELECT id, search_text AS text FROM members")
    op.execute("ALTER TABLE member_search ADD PRIMARY KEY (id)")
    op.execute(f"CREATE INDEX member_search_trigrams ON member_search USING gin (text {trigrams})")
    op.execute(_FOLLOW)
    for name, event in _TRIGGERS.items():
        op.execute(
            f"CREATE TRIGGER member_search_{name} AFTER {event} "
            "EXECUTE FUNCTION member_search_follow()"
        )
    op.execute("ANALYZE members, member_search")
