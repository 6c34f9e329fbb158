"""What a job did, for a person at a terminal."""

import re
import sys

from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.cli.progress import COUNTS
from app.cli.remote import Data
from app.text import camel

# The server's messages name the API's options.
_FLAGS = {
    "`matchOn`": "--match-on",
    "`onExisting`": "--on-existing",
    "`onError`": "--on-error",
    "`dateOrder`": "--date-order",
    "`encoding`": "--encoding",
    "`sheet`": "--sheet",
    "`columns`": "--column",
    " See `errors`.": "",
}
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def show(job: Data, subject: str) -> None:
    """`subject` says what the job was: "Import into Chess club"."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 10_000  # In a log, each message stays on its line.

    def say(text: str, style: str = "") -> None:
        console.print(_text(text, style))

    is_clean = job["status"] == "COMPLETED" and not job["errors"]["totalCount"]
    say(_headline(job, subject), "bold green" if is_clean else "bold red")
    if job["failure"]:
        say(job["failure"]["message"], "red")
    if job["columns"]:
        say("Columns: " + ", ".join(map(_mapping, job["columns"])), "dim")
    for warning in job["warnings"]:
        say(f"Warning: {warning}", "yellow")
    if errors := job["errors"]["nodes"]:
        console.print("", _table(errors), "")
        if more := job["errors"]["totalCount"] - len(errors):
            say(f"There are {more:,} more." if more > 1 else "There is 1 more.")
    if job["dryRun"]:
        say("This was a dry run: nothing was changed.")
    elif job["kind"] == "IMPORT" and (job["added"] or job["updated"]):
        say(f"To take it back: rollbook undo {job['id']}")


def _headline(job: Data, subject: str) -> str:
    names = {"updated": "restored", "skipped": "left alone"} if job["kind"] != "IMPORT" else {}
    counts = ", ".join(f"{job[name]:,} {names.get(name, name)}" for name in COUNTS if job[name])
    headline = f"{subject} {job['status'].lower()}"
    if job["status"] == "FAILED" and not job["total"]:
        return f"{headline}."
    rows = "1 row" if job["total"] == 1 else f"{job['total']:,} rows"
    return f"{headline}: {counts or 'none'} of {rows}."


def _mapping(column: Data) -> str:
    if not column["field"]:
        key = column["otherKey"]
        named = "" if key == column["header"] else f" {key}"
        return f"{column['header']} ({f'custom{named}' if key else 'ignored'})"
    field = camel(column["field"].lower())
    return field if field == column["header"] else f"{column['header']} ({field})"


def _table(errors: list[Data]) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("Row", justify="right")
    table.add_column("Field", overflow="fold")
    table.add_column("Problem", overflow="fold")
    for error in errors:
        table.add_row(str(error["row"]), _text(error["field"] or ""), _text(error["message"]))
    return table


def _text(text: str, style: str = "") -> Text:
    """A file's headers end up here: never as markup, control codes or what cannot be printed."""
    for option, flag in _FLAGS.items():
        text = text.replace(option, flag)
    encoding = sys.stdout.encoding
    return Text(_CONTROLS.sub(" ", text).encode(encoding, "replace").decode(encoding), style)
