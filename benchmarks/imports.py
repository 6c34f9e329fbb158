"""An import, beside the bare driver loading the rows that it made into the same tables."""

import asyncio
import sqlite3
import time
from contextlib import closing
from functools import partial
from itertools import chain

import asyncpg

from benchmarks.bench import heading, row

TABLES = ("members", "imported_rows")
PARENTS = ("organizations", "jobs")


def run(bench):
    heading(f"Seconds to import {bench.rows:,} rows", "", "Rollbook", "Bare driver", "Ratio")
    for database in bench.databases:
        finished = {}
        ours, floor = bench.interleaved(
            partial(_import, bench, database, finished), partial(_load, bench, database, finished)
        )
        row(database, ours, floor, ours / floor)


def _import(bench, database, finished):
    with bench.site(database) as site:
        seconds = site.import_file(bench.file(bench.rows))
        finished.update({table: _rows(site, table) for table in (*PARENTS, *TABLES)})
    return seconds


def _load(bench, database, finished):
    """The faster of the driver's ways, in one transaction, as durable as Rollbook's."""
    times = []
    for way in (_copy,) if database == "PostgreSQL" else (_executemany, _many_values):
        with bench.site(database) as site:
            site.server.kill_all()
            way(site, {table: finished[table] for table in PARENTS})
            began = time.perf_counter()
            way(site, {table: finished[table] for table in TABLES})
            times.append(time.perf_counter() - began)
            assert _rows(site, "members") == finished["members"]
    return min(times)


def _rows(site, table):
    query = f"SELECT * FROM {table} ORDER BY {'id' if table != 'imported_rows' else 'row'}"
    if site.database_url is None:
        with closing(sqlite3.connect(site.sqlite_path)) as db:
            return db.execute(query).fetchall()

    async def fetch():
        connection = await asyncpg.connect(site.database_url)
        rows = await connection.fetch(query)
        await connection.close()
        return [tuple(each) for each in rows]

    return asyncio.run(fetch())


def _copy(site, tables):
    async def copy():
        connection = await asyncpg.connect(site.database_url)
        async with connection.transaction():
            for table, rows in tables.items():
                await connection.copy_records_to_table(table, records=rows)
        await connection.close()

    asyncio.run(copy())


def _executemany(site, tables):
    with closing(_sqlite(site)) as db, db:
        for table, rows in tables.items():
            db.executemany(f"INSERT INTO {table} VALUES {_marks(rows)}", rows)


def _many_values(site, tables):
    with closing(_sqlite(site)) as db, db:
        for table, rows in tables.items():
            for start in range(0, len(rows), 1000):
                chunk = rows[start : start + 1000]
                values = ", ".join([_marks(rows)] * len(chunk))
                db.execute(f"INSERT INTO {table} VALUES {values}", list(chain.from_iterable(chunk)))


def _sqlite(site):
    db = sqlite3.connect(site.sqlite_path)
    db.executescript(
        "PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL; PRAGMA cache_size = -1000000"
    )
    return db


def _marks(rows):
    return f"({', '.join('?' * len(rows[0]))})"
