"""Reading a member list from a file of any format.

The steps are: find the table and its headers; profile each column from a sample; map the columns by
header, profile and neighbours; survey all rows for what no single cell settles; then read them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import BinaryIO

from app.errors import Refusal
from app.imports.options import Column, ReadOptions
from app.imports.reading import choices, meanings, own_files, two_rows
from app.imports.reading.mapping import map_columns
from app.imports.reading.own_files import REPORT_HEADERS, export_headers
from app.imports.reading.profiles import profile
from app.imports.reading.readers import Context
from app.imports.reading.reasons import ReadingReason
from app.imports.reading.roles import GIVEN_NAMES, ROLES, Trust
from app.imports.reading.rows import RowReader
from app.imports.reading.survey import survey
from app.imports.source import Source
from app.spreadsheets import limits
from app.spreadsheets.escaping import unescape
from app.spreadsheets.formats import open_table
from app.spreadsheets.guards import unguarded
from app.spreadsheets.header_row import NoHeaders
from app.spreadsheets.table import PADDING, Broken, Table

__all__ = ["REPORT_HEADERS", "export_headers", "open_source", "says_given_name"]


def open_source(
    file: BinaryIO,
    options: ReadOptions,
    country: str | None,
    types_of: Callable[[Sequence[Column]], Mapping[str, type]] = lambda _columns: {},
) -> Source:
    """Survey the file, and refuse it if it cannot be read with certainty.

    `country` is the organization's. The file must stay open while the source's rows are read.
    `types_of` tells, by their keys, which of the custom columns hold a `Decimal` or a `date`.
    """
    table = _open_table(file, options, country)
    origin = own_files.origin_of(table.headers)
    table = table.without({at for at, each in enumerate(table.headers) if each in REPORT_HEADERS})
    if len(table.headers) > limits.MAX_COLUMNS:
        raise limits.too_many_columns()
    if not origin.is_export:
        table = unguarded(table if origin.is_report else two_rows.as_one(table, options.columns))

    # An export's fields need no weighing, and an empty one would take a whole pass to profile.
    certain = export_headers([]) if origin.is_export else []
    doubtful = [at for at, header in enumerate(table.headers) if header not in certain]
    profiles = profile(table, country, doubtful)
    places, notices = map_columns(profiles, options, origin)
    empty = {at for at, each in enumerate(profiles) if not (each.header or each.is_filled)}
    table, places = table.without(empty), [each for each in places if each.position not in empty]
    types = types_of([place.column for place in places])
    for position, place in enumerate(places):
        place.position, place.holds = position, types.get(place.column.other_key or "")

    context = Context(places, options, origin, country, table.delimiter)
    found = survey(table, context)
    return Source(
        [place.column for place in places],
        [*table.notices, *notices, *found.notices],
        found.total,
        RowReader(table, context, found).rows,
        partial(_written, table),
    )


def _written(table: Table) -> Iterator[list[str]]:
    sound = (cells for _, cells in table.rows() if not isinstance(cells, Broken))
    return ([unescape(cell.strip(PADDING)) for cell in cells] for cells in sound)


def says_given_name(header: str) -> bool:
    """Whether it is such as `First name`, and so not over full names."""
    return any(meaning.role in GIVEN_NAMES for meaning in meanings.of(header))


def _open_table(file: BinaryIO, options: ReadOptions, country: str | None) -> Table:
    try:
        return open_table(
            file,
            partial(_count_known, chosen=options.columns),
            encoding=options.encoding,
            sheet=options.sheet,
            list_key="members",
            nested_key=own_files.CUSTOM,
            country=country,
            with_labels=options.whole_record,
        )
    except NoHeaders:
        raise Refusal.of(ReadingReason.NO_KNOWN_HEADER, *choices.OPTION) from None


def _count_known(cells: Sequence[str], chosen: Sequence[Column]) -> int:
    """How many different things these cells would name, if they were the headers."""
    named = {choices.identity(column.header) for column in chosen}
    known: set[str] = set()
    for position, cell in enumerate(filter(None, cells)):
        roles = {meaning.role for meaning in meanings.of(cell)}
        firm = {r for r in roles if ROLES[r].trust is not Trust.VAGUE or r in ("first", "last")}
        is_own = own_files.custom_key(cell) or cell in REPORT_HEADERS
        if is_own or (named and choices.identity(cell) in named):
            known.add(cell)
        elif fields := [ROLES[role].target for role in firm if ROLES[role].target]:
            known.add(str(fields[0]))
        # Further along a row, these are as likely to be values: "Ana;Socio;No".
        elif position == len(known) < 2 and roles & {"member", "number_sign"}:
            known.add(cell)
    return len(known)
