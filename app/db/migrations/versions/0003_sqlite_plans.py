"""Fixed statistics for SQLite's query planner.

Without any, it takes an organization for ten members, and would rather read them all than look a
list of keys up. With those of `ANALYZE`, its plans would depend on when that last ran. These
describe a large installation, whose plans suit a small one too.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

# The rows in an index, then how many share each longer run of its leading columns.
_STATISTICS = {
    "members": {
        "members": "1000000 1",
        "members_number": "1000000 100000 1",
        "members_in_order": "1000000 100000 1",
        "members_by_name": "1000000 100000 100 2 1",
        "members_by_surname": "1000000 100000 100 2 1",
        "members_by_number": "1000000 100000 2 1",
        "members_by_type": "1000000 100000 50000 1",
        "members_by_revision": "1000000 100000 2 1",
        "members_by_email": "1000000 100000 1",
        "members_by_identity": "1000000 100000 1",
        "members_user": "1000 100 1",
        "members_by_user": "1000 1",
        "members_archived": "10000 1000 1",
        "members_with_details": "10000 1000 1",
        "members_merged": "1000 1",
        "members_merged_by_number": "1000 100 1",
    },
    "listings": {"listings": "1000000 10000 1", "listings_by_member": "1000000 2 1"},
    "imported_rows": {
        "imported_rows": "1000000 100000 1",
        "imported_rows_by_member_id": "1000000 2",
        "imported_rows_renumbered": "1000 100 1",
    },
    "row_errors": {"row_errors": "100000 10000 1 1"},
    "participants": {"participants": "1000000 100000 1", "participants_by_member_id": "1000000 2"},
    "audit_events": {
        "audit_events_in_order": "1000000 100000 1",
        "audit_events_by_subject": "1000000 100000 5 1",
    },
}


def upgrade() -> None:
    if op.get_bind().dialect.name != "sqlite":
        return
    op.execute("ANALYZE sqlite_master")  # Makes the table, empty.
    statistics = sa.table("sqlite_stat1", sa.column("tbl"), sa.column("idx"), sa.column("stat"))
    rows = [
        {"tbl": table, "idx": index, "stat": figures}
        for table, indexes in _STATISTICS.items()
        for index, figures in indexes.items()
    ]
    op.bulk_insert(statistics, rows)
