from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from app.db import tables
from app.db.migrations import is_described


def test_the_migrations_make_exactly_the_tables_that_the_code_describes(server):
    def differences(connection):
        context = MigrationContext.configure(connection, opts={"include_name": is_described})
        return compare_metadata(context, tables.metadata())

    async def compare():
        async with server.db.migrating() as connection:
            return await connection.run_sync(differences)

    assert server.run(compare()) == []
