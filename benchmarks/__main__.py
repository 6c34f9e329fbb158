"""`make bench`, or `make bench ARGS="--only reads --rounds 5"`."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import bulk, followers, imports, latency, reads, scale, table, upgrade, writes
from benchmarks.bench import Bench
from tests.support.postgres import Cluster

PARTS = {
    "reads": reads.run,
    "writes": writes.run,
    "imports": imports.run,
    "bulk": bulk.run,
    "scale": scale.run,
    "table": table.run,
    "latency": latency.run,
    "followers": followers.run,
    "upgrade": upgrade.run,
}


def main():
    parser = argparse.ArgumentParser(prog="benchmarks")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--rounds", type=int, default=3, help="of each measurement")
    parser.add_argument(
        "--large-rounds", type=int, default=3, help="of the large import and export"
    )
    parser.add_argument(
        "--rows", type=int, default=100_000, help="the large size is ten times this"
    )
    parser.add_argument(
        "--databases", nargs="+", choices=["SQLite", "PostgreSQL"], default=["SQLite", "PostgreSQL"]
    )
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.")
    print(f"Medians of {options.rounds} interleaved rounds, with the lowest and the highest.")
    with (
        tempfile.TemporaryDirectory(prefix="rollbook-bench-") as folder,
        Cluster(durable=True) as cluster,
    ):
        bench = Bench(
            Path(folder),
            cluster,
            options.rows,
            options.rounds,
            options.large_rounds,
            options.databases,
        )
        for name in options.only:
            PARTS[name](bench)


if __name__ == "__main__":
    main()
