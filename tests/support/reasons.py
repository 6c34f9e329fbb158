"""Writes docs/reasons.md from the code's own lists of reasons."""

import importlib
import re
from pathlib import Path

from app.errors import UNRECORDED, Reason
from app.notices import NoticeReason

ROOT = Path(__file__).parents[2]

INTRODUCTION = f"""# Reasons

Every `UserError` and `RowError` has a `code` for its kind, and a `reason` that says exactly what is
wrong. Its `details` are the values of the `{{blanks}}` in its message. Reasons and the names of
their details never change, so a frontend can word and translate its own messages. New ones may
appear: fall back on `message`. What was stored by 0.1.0 has the reason `{UNRECORDED}`.

A `Notice` has a reason and details too, but no code. Its `{{header}}` and `{{row}}` are fields.

`make schema` writes this page from the code.
"""


def lists_of(base=Reason):
    for path in sorted((ROOT / "app").rglob("reasons.py")):
        importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    ours = (each for each in base.__subclasses__() if each.__module__.startswith("app."))
    return sorted(ours, key=lambda each: each.__doc__)


def page():
    lines = [INTRODUCTION]
    for reasons in lists_of():
        lines += [f"## {reasons.__doc__}\n", "| Reason | Code | Message |", "| --- | --- | --- |"]
        lines += [f"| `{each.name}` | `{each.code}` | {_shown(each)} |" for each in reasons]
        lines.append("")
    for notices in lists_of(NoticeReason):
        lines += [f"## {notices.__doc__}\n", "| Reason | Message |", "| --- | --- |"]
        lines += [f"| `{each.name}` | {_shown(each)} |" for each in notices]
        lines.append("")
    return "\n".join(lines)


def _shown(reason):
    """The template without Python's formats, and with its blanks as code."""
    text = re.sub(r"(?<!\{)\{(\w+)[^{}]*\}", r"`{\1}`", reason.template)
    return text.replace("{{", "{").replace("}}", "}").replace("|", "\\|")


if __name__ == "__main__":
    print(page(), end="")
