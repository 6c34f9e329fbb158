"""Telling formats apart by their content: the way in to reading."""

import os
import re
from typing import BinaryIO

from app.errors import Refusal
from app.notices import Notice
from app.spreadsheets import limits
from app.spreadsheets.decoding import decode
from app.spreadsheets.delimited import read_delimited
from app.spreadsheets.header_row import Recogniser
from app.spreadsheets.reasons import FileReason
from app.spreadsheets.table import Table

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {
    "PDF": (b"%PDF-",),
    "PNG": (b"\x89PNG",),
    "JPEG": (b"\xff\xd8\xff",),
    "GIF": (b"GIF87a", b"GIF89a"),
    "gzip": (b"\x1f\x8b",),
    "7z": (b"7z\xbc\xaf",),
    "RAR": (b"Rar!\x1a",),
    "ZIP": (b"PK\x05\x06",),
    "RTF": (b"{\\rtf",),
}
_CARDS = re.compile(r"\s*BEGIN:VCARD\s", re.IGNORECASE)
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
    country: str | None = None,
    with_labels: bool = False,
) -> Table:
    """The table in a file of any format. Raises `NoHeaders`, or a `Refusal`.

    `with_labels` gives contact cards a column for the label of each email, phone and address.
    """
    if file.seek(0, os.SEEK_END) > limits.MAX_BYTES:
        raise limits.too_many_bytes()
    file.seek(0)
    head = file.read(16)
    # The parsers of workbooks, cards and JSON are loaded only for the files that need them.
    if head.startswith(_WORKBOOKS):
        from app.spreadsheets.workbooks import read_workbook

        return read_workbook(file, recognise, sheet)
    for format, signatures in _OTHER_FORMATS.items():
        if head.startswith(signatures):
            raise Refusal.of(FileReason.FORMAT_NOT_READ, format=format)

    notices: list[Notice] = []
    text = decode(file, encoding, country, notices)
    start = text.head()
    if not start:
        raise Refusal.of(FileReason.FILE_EMPTY)
    if _MARKUP.match(start):
        raise Refusal.of(FileReason.FILE_IS_MARKUP)
    if _CARDS.match(start):
        from app.spreadsheets.cards import read_cards

        return read_cards(text, notices, with_labels)
    if _JSON.match(start):
        from app.spreadsheets.json_records import read_json

        return read_json(text, recognise, notices, list_key=list_key, nested_key=nested_key)
    return read_delimited(text, recognise, notices)
