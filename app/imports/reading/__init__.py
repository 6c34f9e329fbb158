"""Reading a member list from a file of any format."""

from functools import partial
from typing import BinaryIO

from app.imports.options import ReadOptions
from app.imports.reading import headers, leftovers
from app.imports.reading.headers import REPORT_HEADERS, export_headers
from app.imports.reading.rows import read_rows
from app.imports.reading.survey import survey
from app.imports.source import Source
from app.spreadsheets import limits
from app.spreadsheets.formats import open_table
from app.spreadsheets.header_row import NoHeaders
from app.spreadsheets.table import Table

__all__ = ["REPORT_HEADERS", "export_headers", "open_source"]


def open_source(file: BinaryIO, options: ReadOptions, country: str | None) -> Source:
    """Survey the file, and refuse it if it cannot be read with certainty.

    `country` is the organization's. The file must stay open while the source's rows are read.
    """
    table = _open_table(file, options)
    table = table.without(headers.report_columns(table.headers))
    if len(table.headers) > limits.MAX_COLUMNS:
        raise limits.too_many_columns()
    columns, mapping_notices = headers.map_columns(table, options.columns)
    found = survey(table, columns, options)
    table = table.without(found.empty_columns)
    table, columns, leftover_notices = leftovers.set_aside(table, found.columns, found.leftovers)
    return Source(
        columns,
        [*table.notices, *mapping_notices, *found.notices, *leftover_notices],
        found.total,
        partial(read_rows, table, columns, found.readers, found.refused_rows),
    )


def _open_table(file: BinaryIO, options: ReadOptions) -> Table:
    try:
        return open_table(
            file,
            partial(headers.count_known, chosen=options.columns),
            encoding=options.encoding,
            sheet=options.sheet,
            list_key="members",
            nested_key=headers.CUSTOM,
        )
    except NoHeaders:
        raise limits.unreadable(
            "No header was recognised. Put a row of headers such as memberNumber, name and email "
            "above the members, or say what the file's headers mean in `columns`.",
            "options",
            "columns",
        ) from None
