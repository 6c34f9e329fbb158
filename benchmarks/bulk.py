"""A census, bulk changes and archiving of all members, beside importing them."""

import time
from functools import partial

from benchmarks.bench import Figures, heading, row
from tests.support import tenants
from tests.support.jobs import PROGRESS, states
from tests.support.previews import start_update


def run(bench):
    heading(
        f"Seconds for {bench.rows:,} members, and the ratio to importing them",
        *("", *(cell for database in bench.databases for cell in (database, "Ratio"))),
    )
    taken = [[_round(bench, each) for _ in range(bench.rounds)] for each in bench.databases]
    for name in taken[0][0]:
        cells = []
        for rounds in taken:
            its, imports = (Figures(each[step] for each in rounds) for step in (name, "Import"))
            cells += [its, its / imports]
        row(name, *cells)


def _round(bench, database):
    with bench.site(database) as site:
        api = site.api
        seconds = {"Import": site.import_file(bench.file(bench.rows))}

        def change(input):
            job_id = start_update(api, input, all=True)
            states(api.events(PROGRESS, id=job_id))
            return api.job(job_id)["updated"]

        values = {"weight": "123", "other": {"Paid until": "2030-12-31"}}
        heavy = {"set": values, "addToGroupIds": [api.add_group()]}
        steps = {
            "`publishCensus`": lambda: api.get(tenants.census(api), "Census", "size")["size"],
            "Changing a field": partial(change, {"set": {"description": "Checked"}}),
            "A field, a custom field and a group": partial(change, heavy),
            "Archiving": lambda: api.ok("deleteMembers", "count", organizationId=api.org, all=True)[
                "count"
            ],
        }
        for name, step in steps.items():
            site.settle()
            began = time.perf_counter()
            assert step() == bench.rows
            seconds[name] = time.perf_counter() - began
    # This does the work of the change that moves members into a group.
    with bench.site(database) as site:
        group = site.api.add_group()
        seconds["Import into a group"] = site.import_file(bench.file(bench.rows), groupId=group)
    return seconds
