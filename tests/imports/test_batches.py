"""A transaction takes many of a file's parts, unless that holds someone up."""

import asyncio
import threading
from contextlib import aclosing, asynccontextmanager

import pytest

from app.imports import batches
from app.jobs import offload
from app.jobs.runs import Run
from tests.support.client import eventually, numbered_csv
from tests.support.imports import batches_of
from tests.support.jobs import checkpoint
from tests.support.sqlite import sqlite_server

ROWS = 100


@pytest.fixture(autouse=True)
def one_row_a_part():
    with batches_of(1):
        yield


@pytest.fixture
def commits(monkeypatch):
    """The checkpoints that jobs commit."""
    seen, batch = set(), Run.batch

    @asynccontextmanager
    async def watched(run):
        async with batch(run) as session:
            yield session
        seen.add(run.job.checkpoint)

    monkeypatch.setattr(Run, "batch", watched)
    return seen


def test_a_file_is_written_in_twenty_batches(api, commits, monkeypatch):
    monkeypatch.setattr(batches, "_TURN_SECONDS", 60)
    monkeypatch.setattr(batches, "_PATIENCE_SECONDS", 60)
    assert api.imported(numbered_csv(ROWS))["added"] == api.count() == ROWS
    assert sorted(commits) == list(range(0, ROWS + 1, 5))


def test_a_batch_ends_early_for_a_writer_who_waits(tmp_path, commits, monkeypatch):
    monkeypatch.setattr(batches, "_TURN_SECONDS", 0)
    advance, waiting = Run.advance, []

    async def write(db):
        async with db.write():
            pass

    async def advance_with_company(run, *arguments, **counts):
        if run.job.checkpoint == 41:
            waiting.append(asyncio.create_task(write(run.db)))
        await advance(run, *arguments, **counts)

    monkeypatch.setattr(Run, "advance", advance_with_company)
    with sqlite_server(tmp_path) as server:
        assert server.customer().imported(numbered_csv(ROWS))["added"] == ROWS
    assert 42 in commits
    assert len(commits) < ROWS / 2


def test_no_lock_is_held_while_the_file_is_slow_to_read(api, monkeypatch):
    items, released = offload.items, threading.Event()

    async def stalling(*arguments):
        async with aclosing(items(*arguments)) as parts:
            for _ in ("survey", 1, 2, 3):
                yield await anext(parts)
            await asyncio.to_thread(released.wait, 60)
            async for part in parts:
                yield part

    monkeypatch.setattr(offload, "items", stalling)
    job = api.start_import(numbered_csv(ROWS))
    eventually(lambda: checkpoint(api, job) == 3)
    api.add(name="Ona")
    assert api.count() == 4
    released.set()
    assert api.finished(job)["added"] == ROWS
