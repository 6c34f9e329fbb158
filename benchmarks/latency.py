"""How a server answers while it imports, and how soon a subscriber hears."""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from functools import partial
from itertools import count
from multiprocessing import get_context

from benchmarks import load
from benchmarks.bench import Site, heading, row
from benchmarks.reads import PAGE

FINISHED = "subscription($id: ID!) { jobProgress(jobId: $id) { finishedAt } }"
PAUSE_SECONDS = 0.005


def run(bench):
    heading(
        "Milliseconds",
        "",
        "Page of 100, idle: 99th percentile",
        "During an import",
        "Ratio",
        "From a job's last transaction to its subscriber",
    )
    for database in bench.databases:
        with bench.site(database) as site:
            site.import_file(bench.file(bench.rows))
            site.settle()
            starts = count(bench.rows + 1, bench.rows)
            idle, busy, pushed = bench.interleaved(
                partial(_idle, site),
                partial(_during_an_import, bench, site, starts),
                partial(_pushed, site.api),
            )
            row(database, idle, busy, busy / idle, pushed)


def _percentile_99(api, keep_going):
    waits = load.latencies(api, PAGE % "", [{"org": api.org}], keep_going, pause=PAUSE_SECONDS)
    return statistics.quantiles(waits, n=100)[-1]


def _idle(site):
    until = time.perf_counter() + 6
    return _percentile_99(site.api, lambda: time.perf_counter() < until)


def _during_an_import(bench, site, starts):
    path = bench.file(bench.rows, next(starts))
    # Uploading from another process, so that it takes no time from the one that measures.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(Site, *[None] * 4).result()
        importing = pool.submit(Site(site.api, None, None, None).import_file, path)
        percentile = _percentile_99(site.api, lambda: not importing.done())
        importing.result()
    site.settle()
    return percentile


def _pushed(api):
    """`finishedAt` is taken before the commit, so this includes the wait for the disk."""
    delays = []
    with api.socket() as ws:
        for _ in range(10):
            job = api.start_import([{"name": "Ona"}] * 1000, dryRun=True)
            heard = [(datetime.now(UTC), result) for result in ws.results(FINISHED, id=job)]
            moment, last = heard[-1]
            if len(heard) > 1:
                finished = datetime.fromisoformat(last["data"]["jobProgress"]["finishedAt"])
                delays.append((moment - finished).total_seconds() * 1000)
    return statistics.median(delays)
