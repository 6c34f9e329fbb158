"""Tables, engines, paging and migrations: all that tells SQLite from PostgreSQL."""
