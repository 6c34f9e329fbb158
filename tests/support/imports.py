"""For tests of imports: small batches, jobs held between two of them, and downloads."""

import asyncio
import csv
import io
import threading
from contextlib import asynccontextmanager, contextmanager
from unittest import mock

from hypothesis import Phase

from app import ids
from app.imports import preparing, undo
from app.jobs.runs import Run
from tests.support.client import MEMBER, http

NO_SHRINKING = (Phase.explicit, Phase.generate)
"""Through the API, shrinking a failure takes many minutes."""

VALUES = """type memberNumber name surname description email phone nationalId birthDate weight
    other isActive"""
_STATE = (
    MEMBER.replace("etag", "")
    + " emails { id address label isPrimary } phones { id number label isPrimary }"
)


@contextmanager
def batches_of(rows):
    """Holds for files that are small enough to be read in the server's own process."""
    with (
        mock.patch.object(preparing, "BATCH_ROWS", rows),
        mock.patch.object(undo, "BATCH_ROWS", rows),
    ):
        yield


@contextmanager
def held(condition):
    """Jobs wait before a batch if `condition(job)`. This gives a function to wait for that."""
    reached, released, batch = threading.Event(), threading.Event(), Run.batch

    @asynccontextmanager
    async def gated(run):
        if condition(run.job):
            reached.set()
            await asyncio.to_thread(released.wait)
        async with batch(run) as session:
            yield session

    def until_held():
        assert reached.wait(60)

    with mock.patch.object(Run, "batch", gated):
        try:
            yield until_held
        finally:
            released.set()


def state(api):
    """All that the members say."""
    return api.members(_STATE)


def in_group(api, group):
    return api.names(filter={"groupId": group})


def merge(api, primary, secondary):
    api.ok("mergeMembers", primaryId=primary["id"], secondaryId=secondary["id"])


def add_email(api, member, address):
    api.ok("addContactDetail", memberId=member["id"], detail={"email": {"address": address}})


def job_key(job_id):
    return ids.decode(ids.Kind.JOB, job_id)


def download(url):
    response = http.get(url)
    assert response.status_code == 200, response.text
    return response.content


def export_url(api, **arguments):
    return api.ok("exportMembers", "url", organizationId=api.org, **arguments)["url"]


def exported(api, **arguments):
    return download(export_url(api, **arguments))


def csv_rows(content):
    assert content.startswith("\N{BYTE ORDER MARK}".encode())
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
