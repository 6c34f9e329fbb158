"""Prometheus metrics. Those of jobs are read from the database, so every server tells the same."""

import asyncio
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import prometheus_client
from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from app.db.database import Database
from app.db.enums import UNFINISHED, JobStatus
from app.jobs import records as jobs
from app.mail import outbox

MEDIA_TYPE = prometheus_client.CONTENT_TYPE_LATEST

_DATABASE_SECONDS = 3

_own = CollectorRegistry()
_requests = Counter(
    "rollbook_requests", "HTTP requests answered.", ["route", "status"], registry=_own
)
_seconds = Histogram(
    "rollbook_request_seconds", "Time until the answer began.", ["route"], registry=_own
)


def count(route: str, status: int, seconds: float) -> None:
    requests, times = _labelled(route, status)
    requests.inc()
    times.observe(seconds)


@cache
def _labelled(route: str, status: int) -> tuple[Counter, Histogram]:
    return _requests.labels(route, status), _seconds.labels(route)


async def report(db: Database) -> bytes:
    registry = CollectorRegistry()
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(_own)
    registry.register(_Gauges(await _from_database(db)))
    return prometheus_client.generate_latest(registry)


async def _from_database(db: Database) -> list[GaugeMetricFamily]:
    """During an outage the other metrics matter most, so these are then left out."""
    up = partial(GaugeMetricFamily, "rollbook_database_up", "Whether the database answers.")
    try:
        async with asyncio.timeout(_DATABASE_SECONDS), db.read() as session:
            backlog, mail = await jobs.backlog(session), await outbox.backlog(session)
    except Exception:
        return [up(0)]
    return [up(1), *_of_jobs(backlog), *_of_outbox(*mail)]


def _of_jobs(backlog: dict[JobStatus, tuple[int, float]]) -> Iterator[GaugeMetricFamily]:
    depth = GaugeMetricFamily("rollbook_jobs", "Unfinished jobs.", labels=["status"])
    age = GaugeMetricFamily(
        "rollbook_oldest_job_seconds", "Age of the oldest unfinished job.", labels=["status"]
    )
    for status in UNFINISHED:
        jobs_waiting, seconds = backlog.get(status, (0, 0))
        depth.add_metric([status.lower()], jobs_waiting)
        age.add_metric([status.lower()], seconds)
    yield from (depth, age)


def _of_outbox(messages: int, seconds: float) -> Iterator[GaugeMetricFamily]:
    yield GaugeMetricFamily("rollbook_outbox_messages", "Unsent messages.", messages)
    yield GaugeMetricFamily(
        "rollbook_oldest_message_seconds", "Age of the oldest unsent message.", seconds
    )


@dataclass(eq=False)
class _Gauges(Collector):
    families: Sequence[GaugeMetricFamily]

    def collect(self) -> Sequence[GaugeMetricFamily]:
        return self.families
