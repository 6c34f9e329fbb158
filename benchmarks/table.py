"""A member table at ten times the members: each sort and range beside the default page."""

import time
from datetime import date, timedelta
from functools import partial

from app.cli import sample
from benchmarks.bench import heading, row
from benchmarks.scale import PAGE, milliseconds
from tests.support.custom_fields import by_field, start_defining, typed
from tests.support.jobs import PROGRESS, states

DAY = date(2030, 1, 1)
FIELDS = {"Fee": "NUMBER", "Paid until": "DATE", "Branch": "SELECT"}
SORTS = {
    **{
        name: {"field": name} for name in ("EMAIL", "BIRTH_DATE", "WEIGHT", "MEMBER_NUMBER_NATURAL")
    },
    **{key: by_field(key) for key in FIELDS},
}


def days(count):
    return typed("Paid until", date={"gte": str(DAY), "lte": str(DAY + timedelta(count - 1))})


RANGES = {
    "A fee within 5 cents": typed("Fee", number={"gte": "50", "lte": "50.04"}),
    "A fee of 50 or more": typed("Fee", number={"gte": "50"}),
    **{f"Paid until one of {count} days": days(count) for count in (4, 7, 30, 365)},
}


def run(bench):
    size = bench.rows * 10
    path = bench.folder / f"dues-{size}.csv"
    with path.open("w", encoding="utf-8") as file:
        sample.write_csv(file, size, prefix="S", dues_around=DAY)
    for database in bench.databases:
        with bench.site(database) as site:
            site.import_file(path)
            heading(f"{database}: seconds to define a field, {size:,} members", "Field", "Seconds")
            for key, type in FIELDS.items():
                row(f"{key}, {type}", f"{_define(site.api, key, type):.1f}")
            site.settle()
            pages(bench, database, site.api)


def pages(bench, database, api):
    title = f"{database}: milliseconds for a page of 100, {api.count():,} members"
    heading(title, "Page", "Members", "Default page", "This page", "Ratio")
    for name, asked in _cases():
        members = api.count(**asked)
        assert members, name
        default, this = bench.interleaved(
            *(partial(milliseconds, api, PAGE, each | {"org": api.org}) for each in ({}, asked))
        )
        row(name, f"{members:,}", default, this, this / default)


def _cases():
    for name, sort in SORTS.items():
        for direction in ("ASC", "DESC"):
            yield f"By {name}, {direction}", {"sort": sort | {"direction": direction}}
    for name, filter in RANGES.items():
        yield name, {"filter": filter}
        yield (
            f"{name}, sorted by it",
            {"filter": filter, "sort": by_field(filter["customField"]["key"])},
        )


def _define(api, key, type):
    began = time.perf_counter()
    final = states(api.events(PROGRESS, id=start_defining(api, key, type)["job"]["id"]))[-1]
    assert final["status"] == "COMPLETED", final
    return time.perf_counter() - began
