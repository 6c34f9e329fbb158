"""A bulk change of many members, beside importing them."""

import time

from benchmarks.bench import Figures, heading, row
from tests.support.jobs import PROGRESS, states
from tests.support.previews import start_update


def run(bench):
    heading(
        f"Seconds to import {bench.rows:,} members, and to change them all",
        *("", "Import", "A field", "Ratio", "A field, a custom field and a group", "Ratio"),
    )
    for database in bench.databases:
        rounds = [_round(bench, database) for _ in range(bench.rounds)]
        imported, light, heavy = map(Figures, zip(*rounds, strict=True))
        row(database, imported, light, light / imported, heavy, heavy / imported)


def _round(bench, database):
    with bench.site(database) as site:
        seconds = [site.import_file(bench.file(bench.rows))]
        values = {"weight": "123", "other": {"Paid until": "2030-12-31"}}
        for input in (
            {"set": {"description": "Checked"}},
            {"set": values, "addToGroupIds": [site.api.add_group()]},
        ):
            site.settle()
            began = time.perf_counter()
            job_id = start_update(site.api, input, all=True)
            states(site.api.events(PROGRESS, id=job_id))
            seconds.append(time.perf_counter() - began)
            assert site.api.job(job_id)["updated"] == bench.rows
    return seconds
