"""SQLite and PostgreSQL themselves: connections, pools and direct reads."""
