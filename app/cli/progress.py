"""Waiting for an upload, a job or a download, with a progress bar where there is a terminal."""

import time
from pathlib import Path
from typing import BinaryIO

from rich.console import Console
from rich.progress import (
    BarColumn,
    DownloadColumn,
    Progress,
    ProgressColumn,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)

from app.cli import files
from app.cli.remote import Data, Remote, Unreachable
from app.errors import OperatorError
from app.spreadsheets import limits

COUNTS = ("added", "updated", "removed", "skipped", "failed")
ERRORS_SHOWN = 10
PATIENCE_SECONDS = 120
"""How long the server may be away. Its jobs go on when it is back."""

_STATE = f"status progress total finishedAt {' '.join(COUNTS)}"
_RESULT = f"""id kind dryRun {_STATE} groupsAdded filename warnings errorReportUrl
    failure {{ code field message reason details }}
    notices {{ reason message details header row }}
    columns {{ header field otherKey part label samples }}
    preview {{ row action result {{ displayName }} changes {{ field before after }} }}
    errors(first: {ERRORS_SHOWN}) {{
        totalCount nodes {{ row field code message reason details value }}
    }}"""
_CANCEL = "mutation($id: ID!) { cancelJob(id: $id) { errors { message } } }"
_SLOWEST_POLL_SECONDS = 0.5


def upload(remote: Remote, mutation: str, file: BinaryIO, name: str, **variables: object) -> Data:
    size = file.seek(0, 2)
    if size > limits.MAX_BYTES:
        raise OperatorError(str(limits.too_many_bytes()))
    with _bar(DownloadColumn(), TimeRemainingColumn(), TextColumn("left")) as bar:
        watched = bar.wrap_file(file, size, description="Uploading")
        return remote.change(mutation, (name, watched), file=None, **variables)


def download(remote: Remote, url: str, path: Path) -> None:
    with files.writing(path) as file, _bar(DownloadColumn(), hidden=file.isatty()) as bar:
        task = bar.add_task("Downloading", total=None)
        with remote.download(url) as chunks:
            for chunk in chunks:
                bar.advance(task, file.write(chunk))


def follow(remote: Remote, job_id: str, doing: str) -> Data:
    """The job as it ended. Ctrl-C cancels it."""
    try:
        _wait(remote, job_id, doing)
    except KeyboardInterrupt:
        # This is refused if the job has just ended, which is as good.
        remote.ask(_CANCEL, id=job_id)
    return _job(remote, job_id, _RESULT)


def _wait(remote: Remote, job_id: str, doing: str) -> None:
    columns = TaskProgressColumn(), TextColumn("{task.fields[rows]}"), TimeRemainingColumn()
    with _bar(*columns, TextColumn("left")) as bar:
        task = bar.add_task("Waiting", total=None, rows="")
        pause = 0.02
        while not (job := _job(remote, job_id, _STATE))["finishedAt"]:
            if job["status"] == "RUNNING" and job["total"]:
                rows = f"of {job['total']:,} rows"
                bar.update(task, description=doing, total=100, completed=job["progress"], rows=rows)
            elif job["status"] == "RUNNING":
                bar.update(task, description="Reading")
            time.sleep(pause)
            pause = min(pause * 1.5, _SLOWEST_POLL_SECONDS)


def _job(remote: Remote, job_id: str, fields: str) -> Data:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            job: Data | None = remote.ask(
                f"query($id: ID!) {{ job(id: $id) {{ {fields} }} }}", id=job_id
            )
        except Unreachable as error:
            if time.monotonic() > deadline:
                message = f"{error} The job {job_id} goes on when the server is back."
                raise OperatorError(message) from None
            time.sleep(_SLOWEST_POLL_SECONDS)
            continue
        if job is None:
            raise OperatorError(f"The job {job_id} is gone, or this key may no longer see it.")
        return job


def _bar(*columns: ProgressColumn, hidden: bool = False) -> Progress:
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=hidden or not console.is_terminal,
    )
