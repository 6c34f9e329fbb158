"""What a job did, for a person at a terminal."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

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
    "`wholeRecord`": "--whole-record",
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
    if job["groupsAdded"]:
        say(f"New groups: {job['groupsAdded']:,}.")
    if any(column["samples"] for column in job["columns"]):
        console.print("", _table(("Column", "Goes to", "Cells"), map(_column, job["columns"])), "")
    elif job["columns"]:
        say("Columns: " + ", ".join(map(_mapping, job["columns"])), "dim")
    for warning in job["warnings"]:
        say(f"Warning: {warning}", "yellow")
    if job["preview"]:
        console.print("", _table(("Row", "Would", "Values"), map(_previewed, job["preview"])))
        if unseen := job["added"] + job["updated"] - len(job["preview"]):
            say(f"And {unseen:,} more.")
    if errors := job["errors"]["nodes"]:
        console.print("", _table(("Row", "Field", "Problem", "Cell"), map(_error, errors)), "")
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
    header, target = column["header"], _target(column)
    return header if column["field"] and target == header else f"{header} ({target})"


def _target(column: Data) -> str:
    if column["field"]:
        return camel(column["field"].lower())
    if column["part"]:
        return ".".join(filter(None, ("record", column["part"].lower(), column["label"])))
    if column["otherKey"] == column["header"]:
        return "custom"
    return f"custom {column['otherKey']}" if column["otherKey"] else "ignored"


def _column(column: Data) -> Sequence[str]:
    return column["header"], _target(column), " | ".join(column["samples"])


def _previewed(row: Data) -> Sequence[str]:
    def shown(change: Data) -> str:
        was = f"{_value(change['before'])} -> " if row["action"] == "UPDATE" else ""
        return f"{change['field']}: {was}{_value(change['after'])}"

    action = f"{row['action'].lower()} {row['result']['displayName']}"
    return str(row["row"]), action, " | ".join(map(shown, row["changes"]))


def _error(error: Data) -> Sequence[str]:
    return str(error["row"]), error["field"] or "", error["message"], error["value"] or ""


def _value(value: Any) -> str:
    match value:
        case None | []:
            return "(blank)"
        case str():
            return value
        case list():
            return "; ".join(map(_value, value))
        case {"value": entry, "label": label}:
            is_address = isinstance(entry, dict)
            said = ", ".join(map(_value, filter(None, entry.values() if is_address else [entry])))
            return f"{said} ({label})" if label else said
    return json.dumps(value, ensure_ascii=False)


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=None, pad_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold", justify="right" if header == "Row" else "left")
    for row in rows:
        table.add_row(*map(_text, row))
    return table


def _text(text: str, style: str = "") -> Text:
    """A file's text ends up here: never as markup, control codes or what cannot be printed."""
    for option, flag in _FLAGS.items():
        text = text.replace(option, flag)
    encoding = sys.stdout.encoding
    return Text(_CONTROLS.sub(" ", text).encode(encoding, "replace").decode(encoding), style)
