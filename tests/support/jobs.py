"""Watching jobs, and the operator's view of their database."""

import psycopg

from tests.support.client import FINAL, eventually

PROGRESS = """subscription($id: ID!) {
  jobProgress(jobId: $id) { status progress total added removed failed }
}"""


def states(results):
    return [result["data"]["jobProgress"] for result in results]


def checkpoint(api, job):
    """How many rows the job has added or removed, or None once it has ended."""
    state = api.get(job, "Job", "status added removed")
    return None if state["status"] in FINAL else state["added"] + state["removed"]


def under_way(api, job, beyond=0):
    """Wait until the job has committed a batch, and make sure that it has more to do."""
    eventually(lambda: checkpoint(api, job) != beyond)
    assert checkpoint(api, job) is not None, "the job ended too soon for this test"


def sql(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def skip_the_wait_for_dead_workers(installation):
    """Make the silence of workers that were killed as long as it takes to be given up on."""
    if url := installation.database_url:
        sql(url, "UPDATE procrastinate_workers SET last_heartbeat = now() - interval '1 hour'")


def assert_each_once(api, rows):
    """The organization holds exactly the rows of `numbered_csv(rows)`, in their order."""
    assert [member["memberNumber"] for member in api.members("memberNumber")] == [
        f"N-{n}" for n in range(rows)
    ]
