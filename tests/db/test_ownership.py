import pytest
import sqlalchemy as sa

from app.db import ownership


@pytest.mark.parametrize("table", ownership.customers_tables(), ids=str)
def test_every_table_tells_whose_its_rows_are(table):
    """Otherwise a customer's export would lack them, and deleting the customer might miss them."""
    assert "customer_id" in str(ownership.belongs_to(table, 1))


def test_every_table_goes_down_with_its_organization():
    reached = {"organizations"}
    for table in ownership.customers_tables():
        cascading = (key for key in table.foreign_keys if key.ondelete == "CASCADE")
        if any(key.column.table.name in reached for key in cascading):
            reached.add(table.name)
    assert reached == {table.name for table in ownership.customers_tables()}


def test_a_table_that_tells_nothing_is_noticed():
    metadata = sa.MetaData()
    sa.Table("users", metadata, sa.Column("id", primary_key=True), sa.Column("customer_id"))
    notes = sa.Table("notes", metadata, sa.Column("author_id", sa.ForeignKey("users.id")))
    with pytest.raises(TypeError, match="`notes`"):
        ownership.belongs_to(notes, 1)
