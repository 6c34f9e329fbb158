"""Files made the way other programs make them."""

import io
import zipfile
from contextlib import closing
from datetime import date
from typing import NamedTuple

import openpyxl
import xlwt
from odf import opendocument, table, text
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from app.spreadsheets.formats import open_table

CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
FAILED = object()
"""A cell whose formula gave #N/A."""


class Formatted(NamedTuple):
    number: int
    format: str
    shown: str


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def filled(rows):
    for row, cells in enumerate(rows):
        yield from ((row, column, cell) for column, cell in enumerate(cells) if cell is not None)


def xlsx(rows, *, mac=False, hidden=(), **more_sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if mac:
        book.epoch = CALENDAR_MAC_1904
    for name, sheet_rows in {"First": rows, **more_sheets}.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row, column, value in filled(sheet_rows):
            cell = sheet.cell(row + 1, column + 1)
            if isinstance(value, Formatted):
                cell.value, cell.number_format = value.number, value.format
            else:
                cell.value = "#N/A" if value is FAILED else value
    book.active = len(more_sheets)
    return saved(book)


def xls(rows, *, mac=False, hidden=(), **more_sheets):
    book = xlwt.Workbook()
    book.dates_1904 = mac
    for name, sheet_rows in {"First": rows, **more_sheets}.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name in hidden)
        for row, column, value in filled(sheet_rows):
            if value is FAILED:
                sheet.row(row).set_cell_error(column, "#N/A!")
            elif isinstance(value, Formatted):
                sheet.write(row, column, value.number, xlwt.easyxf(num_format_str=value.format))
            elif isinstance(value, date):
                sheet.write(row, column, value, xlwt.easyxf(num_format_str="dd/mm/yyyy"))
            else:
                sheet.write(row, column, value)
    return saved(book)


def ods(rows, **more_sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, sheet_rows in {"First": rows, **more_sheets}.items():
        sheet = table.Table(name=name)
        book.spreadsheet.addElement(sheet)
        for cells in sheet_rows:
            row = table.TableRow()
            sheet.addElement(row)
            for value in cells or [None]:
                row.addElement(ods_cell(value))
    # odfpy does not know LibreOffice's own attributes.
    failed = f'xmlns:calcext="{CALC}" calcext:value-type="error" table:formula='.encode()
    return edited(saved(book), "content.xml", b"table:formula=", failed)


def ods_cell(value):
    if value is None:
        return table.TableCell()
    shown = str(value)
    if value is FAILED:
        cell, shown = (
            table.TableCell(valuetype="string", stringvalue="", formula="of:=NA()"),
            "#N/A",
        )
    elif isinstance(value, Formatted):
        cell, shown = table.TableCell(valuetype="float", value=value.number), value.shown
    elif isinstance(value, bool):
        cell = table.TableCell(valuetype="boolean", booleanvalue=shown.lower())
    elif isinstance(value, int | float):
        cell = table.TableCell(valuetype="float", value=value)
    elif isinstance(value, date):
        cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
    else:
        cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=shown))
    return cell


WORKBOOKS = [xlsx, xls, ods]


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def edited(data, part, old, new):
    parts = unzipped(data)
    return zipped(parts | {part: parts[part].replace(old, new)})


def opened(data, *, encoding=None, sheet=None, country=None):
    """The table in a file whose known headers are id, name and note."""
    return open_table(
        io.BytesIO(data.encode() if isinstance(data, str) else data),
        lambda cells: len({"id", "name", "note"} & set(cells)),
        encoding=encoding,
        sheet=sheet,
        list_key="members",
        nested_key="other",
        country=country,
    )


def rows_of(data, **options):
    return list(opened(data, **options).rows())


def written(writer_class, headers, *pages):
    with closing(writer_class(headers)) as writer:
        return b"".join([*map(writer.write, pages), *writer.finish()])
