"""Telling formats apart by their content: the way in to reading."""

import os
import re
from typing import BinaryIO

from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.decoding import decode
from app.spreadsheets.delimited import read_delimited
from app.spreadsheets.header_row import Recogniser
from app.spreadsheets.table import Table

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FILES = {
    "a PDF": (b"%PDF-",),
    "a picture": (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"),
    "a compressed archive": (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!\x1a", b"PK\x05\x06"),
    "a text document": (b"{\\rtf",),
    "a set of contact cards": (b"BEGIN:VCARD",),
}
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|head|meta|body|table)\b", re.IGNORECASE)
# A title may begin with a bracket too, as in "[2026] Members".
_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[{\[\]"]|(?:null|true|false|-?\d+)\s*(?:,|\]\s*\Z)))')


def open_table(
    file: BinaryIO,
    recognise: Recogniser,
    *,
    encoding: str | None,
    sheet: str | None,
    list_key: str,
    nested_key: str,
) -> Table:
    """The table in a file of any format. Raises `NoHeaders`, or a `Refusal`."""
    if file.seek(0, os.SEEK_END) > limits.MAX_BYTES:
        raise limits.too_large(f"The file is over {limits.MAX_BYTES // limits.MB} MB. Split it.")
    file.seek(0)
    head = file.read(16)
    # The parsers of workbooks and JSON are loaded only for the files that need them.
    if head.startswith(_WORKBOOKS):
        from app.spreadsheets.workbooks import read_workbook

        return read_workbook(file, recognise, sheet)
    for kind, signatures in _OTHER_FILES.items():
        if head.startswith(signatures):
            raise limits.unreadable(f"This is {kind}. Upload the list as CSV, XLSX, ODS or JSON.")

    notices: list[Notice] = []
    text = decode(file, encoding, notices)
    start = text.head()
    if not start:
        raise limits.unreadable("The file is empty. Save it again, with its headers and rows.")
    if _MARKUP.match(start):
        raise limits.unreadable(
            "This is a web page or XML. Open it in a spreadsheet, and save it as XLSX or CSV."
        )
    if _JSON.match(start):
        from app.spreadsheets.json_records import read_json

        return read_json(text, recognise, notices, list_key=list_key, nested_key=nested_key)
    return read_delimited(text, recognise, notices)
