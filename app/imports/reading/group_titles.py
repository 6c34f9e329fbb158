"""Several groups in one cell: `Rowing; Committee`, with quotes around a title that needs them."""

import re
from collections.abc import Iterable

_SEPARATOR = r"[;|\r\n]|:::"
_QUOTED = r'"((?:[^"]|"")*)"'
_NEEDS_QUOTES = re.compile(rf'[,"]|{_SEPARATOR}')


def _title_before(separator: str) -> re.Pattern[str]:
    end = rf"(?:{separator}|\Z)"
    return re.compile(rf" *(?:{_QUOTED} *{end}|(.*?){end})", re.DOTALL)


_BEFORE_SEPARATOR = _title_before(_SEPARATOR)
_BEFORE_COMMA = _title_before(",")


def join(titles: Iterable[str]) -> str:
    return "; ".join(
        '"{}"'.format(title.replace('"', '""')) if _NEEDS_QUOTES.search(title) else title
        for title in titles
    )


def split(cell: str) -> list[str]:
    """Commas part the titles only in a cell that has no other separator."""
    has_separator = re.search(_SEPARATOR, re.sub(_QUOTED, "", cell))
    found = (_BEFORE_SEPARATOR if has_separator else _BEFORE_COMMA).findall(cell)
    titles = (quoted.replace('""', '"').strip() or bare.strip() for quoted, bare in found)
    return list(dict.fromkeys(filter(None, titles)))
