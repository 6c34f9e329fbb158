"""What the benchmarks share: fresh servers, sample files, rounds and tables."""

import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from app.cli import sample
from tests.support import postgres
from tests.support.client import Api
from tests.support.jobs import PROGRESS, sql, states
from tests.support.processes import Installation, Process


@dataclass
class Site:
    """A server with one customer, on a database of its own."""

    api: Api
    server: Process
    database_url: str | None
    sqlite_path: Path
    serve: Callable[[], Process] | None = None
    """Starts one more server on the same database."""

    def import_file(self, path, **options):
        """Seconds from the start of the upload until a subscriber hears that it is complete."""
        content = path.read_bytes()
        began = time.perf_counter()
        final = states(self.api.events(PROGRESS, id=self.api.start_import(content, **options)))[-1]
        seconds = time.perf_counter() - began
        assert (final["status"], final["added"]) == ("COMPLETED", content.count(b"\n") - 1), final
        return seconds

    def settle(self):
        """Do now what autovacuum would do within a minute, in the middle of a measurement."""
        if self.database_url:
            sql(self.database_url, "VACUUM ANALYZE")
            sql(self.database_url, "CHECKPOINT")


@dataclass
class Bench:
    folder: Path
    cluster: postgres.Cluster
    rows: int
    rounds: int
    large_rounds: int
    databases: list[str]

    def file(self, rows, start=1):
        path = self.folder / f"{start}-{rows}.csv"
        if not path.exists():
            with path.open("w", encoding="utf-8") as file:
                sample.write_csv(file, rows, prefix="S", start=start)
        return path

    @contextmanager
    def installation(self, database):
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=self.folder)))
            url = stack.enter_context(
                postgres.database(self.cluster.url) if database == "PostgreSQL" else nullcontext()
            )
            yield stack.enter_context(Installation(folder, url))

    @contextmanager
    def site(self, database):
        with self.installation(database) as installation:
            customer = installation.init()
            # The limit is checked on every request, but set too high to be reached.
            serve = partial(installation.serve, ROLLBOOK_RATE_LIMIT="10000000")
            server, path = serve(), installation.data_dir / "rollbook.db"
            yield Site(server.client(customer), server, installation.database_url, path, serve)

    def interleaved(self, *measurements):
        """Each measurement's figures, taken in turns so that drift falls on all alike."""
        taken = [[measure() for measure in measurements] for _ in range(self.rounds)]
        return [Figures(each) for each in zip(*taken, strict=True)]


class Figures(tuple):
    @property
    def median(self):
        return statistics.median(self)

    def __str__(self):
        digits = 0 if self.median >= 100 else 1 if self.median >= 10 else 2
        return "{:,.{d}f} ({:,.{d}f}–{:,.{d}f})".format(self.median, min(self), max(self), d=digits)

    def __truediv__(self, other):
        return f"{self.median / other.median:.2f}"


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
