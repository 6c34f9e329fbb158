"""Ten times the members: imports, exports and queries beside the same at the smaller size."""

import re
import statistics
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from app.members.sorting import MemberSortField
from benchmarks import load
from benchmarks.bench import Figures, heading, row
from tests.support.client import http

PAGE = """query($org: ID!, $filter: MemberFilter, $sort: MemberSort, $after: String) {
  organization(id: $org) { members(first: 100, filter: $filter, sort: $sort, after: $after) {
    nodes { memberNumber name surname email } } } }"""
GROUP_PAGE = """query($group: ID!) {
  group(id: $group) { members(first: 100) { nodes { memberNumber name surname email } } } }"""
RARE = {"memberNumber": "R-1", "name": "Xiomara", "surname": "Zabaleta", "email": "xz@example.org"}


def run(bench):
    sizes = (bench.rows, bench.rows * 10)
    for database in bench.databases:
        with ExitStack() as kept:
            small, large = _transfers(bench, database, sizes, kept)
            _queries(bench, database, sizes, small, large)
            _last_pages(bench, database, sizes[1], large)


def _transfers(bench, database, sizes, kept):
    """Measure imports and exports, and return the last round's sites, which `kept` closes."""
    taken = {(work, size): [] for work in ("Import", "Export") for size in sizes}
    for _ in range(bench.large_rounds):
        kept.close()
        sites = {}
        # The short run is the noisier, so there is one on either side of the long one.
        for size in (*sizes, sizes[0]):
            site = kept.enter_context(bench.site(database))
            site.group = site.api.add_group()
            with _peak_megabytes(site.server.pid) as peak:
                seconds = site.import_file(bench.file(size), groupId=site.group)
            taken["Import", size].append((seconds, max(peak)))
            site.settle()
            with _peak_megabytes(site.server.pid) as peak:
                seconds = _export(site.api, size)
            taken["Export", size].append((seconds, max(peak)))
            sites[size] = site
    heading(
        f"{database}: seconds, and the largest process's megabytes, in {bench.large_rounds} rounds",
        "",
        *(f"{size:,} rows" for size in sizes),
        "Ratio",
        *(f"MB at {size:,}" for size in sizes),
    )
    for work in ("Import", "Export"):
        (small, small_peak), (large, large_peak) = (
            map(Figures, zip(*taken[work, size], strict=True)) for size in sizes
        )
        row(work, small, large, large / small, small_peak, large_peak)
    return sites.values()


def _export(api, size):
    began = time.perf_counter()
    with http.stream(
        "GET", api.ok("exportMembers", "url", organizationId=api.org)["url"]
    ) as response:
        lines = sum(chunk.count(b"\n") for chunk in response.iter_bytes())
    assert lines == size + 1
    return time.perf_counter() - began


def _queries(bench, database, sizes, small, large):
    for site in (small, large):
        site.api.add(**RARE)
        first = site.api.listed("members", "nodes { id }", first=500)["nodes"]
        site.few = site.api.add_group(memberIds=[member["id"] for member in first[::5]])
        site.settle()
    heading(f"{database}: milliseconds", "", *(f"{size:,} members" for size in sizes), "Ratio")

    def filtered(filter):
        return PAGE, lambda site: {"org": site.api.org, "filter": filter}

    cases = {
        "A page of a group that lists everyone": (GROUP_PAGE, lambda site: {"group": site.group}),
        "A page of a group of 100": (GROUP_PAGE, lambda site: {"group": site.few}),
        "Search for a rare word": filtered({"search": "zabaleta"}),
        "Lookup by number": filtered({"memberNumber": {"eq": RARE["memberNumber"]}}),
        "Lookup by email": filtered({"email": {"eq": RARE["email"]}}),
    }
    for name, (query, variables) in cases.items():
        answers = [site.api(query, **variables(site)) for site in (small, large)]
        assert answers[0] == answers[1] and "memberNumber" in str(answers[0])
        at_small, at_large = bench.interleaved(
            *(partial(milliseconds, site.api, query, variables(site)) for site in (small, large))
        )
        row(name, at_small, at_large, at_large / at_small)


def _last_pages(bench, database, size, site):
    api = site.api
    heading(
        f"{database}: milliseconds, {size:,} members", "Sort", "First page", "Last page", "Ratio"
    )
    for field in MemberSortField:
        if field is MemberSortField.CUSTOM_FIELD:
            continue  # `table` measures it.
        first = {"org": api.org, "sort": {"field": field.name}}
        end = api.listed(
            "members",
            "nodes { memberNumber } pageInfo { startCursor }",
            last=101,
            sort=first["sort"],
        )
        last = first | {"after": end["pageInfo"]["startCursor"]}
        reached = api(PAGE, **last)["organization"]["members"]["nodes"]
        assert [each["memberNumber"] for each in reached] == [
            each["memberNumber"] for each in end["nodes"][1:]
        ]
        at_start, at_end = bench.interleaved(
            *(partial(milliseconds, api, PAGE, each) for each in (first, last))
        )
        row(field.name, at_start, at_end, at_end / at_start)


def milliseconds(api, query, variables):
    until = time.perf_counter() + 0.4
    return statistics.median(
        load.latencies(api, query, [variables], lambda: time.perf_counter() < until)
    )


def _megabytes(pid):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


@contextmanager
def _peak_megabytes(pid):
    """Samples of the resident memory of a process, and of each of its children."""
    samples, done = [_megabytes(pid)], threading.Event()

    def watch():
        while not done.wait(0.1):
            with suppress(OSError, TypeError):  # One of them has just ended.
                children = " ".join(
                    path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")
                )
                samples.extend(map(_megabytes, (pid, *children.split())))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()
