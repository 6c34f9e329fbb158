"""Bytes to text: which encoding a file has, and a stream of its characters."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any, BinaryIO, TextIO

from app.errors import Refusal
from app.notices import Notice
from app.spreadsheets.code_pages import guess_code_page
from app.spreadsheets.limits import MAX_LINE_LENGTH, MAX_LINES, MB
from app.spreadsheets.reasons import FileNotice, FileReason

_OPTION = ("options", "encoding")
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7", "undefined"}
GARBLED = Notice.of(FileNotice.ACCENTS_GARBLED)

_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_DECODED_TWICE = re.compile("Ã[\xa1-\xbf]")
_SAMPLED_LINES = 2000
_LINES_AT_ONCE = 64


class _Cursor(io.RawIOBase):
    """Reads a shared file from a position of its own, and never closes it."""

    def __init__(self, file: BinaryIO, position: int) -> None:
        self._file, self._position = file, position

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


@dataclass(frozen=True, slots=True)
class Text:
    file: BinaryIO
    encoding: str
    start: int = 0

    def open(self, errors: str = "strict") -> TextIO:
        """The text from its start, with line endings as they are."""
        buffered = io.BufferedReader(_Cursor(self.file, self.start), 64 * 1024)
        return io.TextIOWrapper(buffered, self.encoding, errors, newline="")

    def lines(self) -> Iterator[str]:
        return chain.from_iterable(self._batches_of_lines())

    def _batches_of_lines(self) -> Iterator[list[str]]:
        read_line = partial(self.open().readline, MAX_LINE_LENGTH)
        lines = islice(iter(read_line, ""), MAX_LINES)
        while batch := list(islice(lines, _LINES_AT_ONCE)):
            if max(map(len, batch)) == MAX_LINE_LENGTH:
                raise Refusal.of(FileReason.LINE_TOO_LONG, max=MAX_LINE_LENGTH)
            yield batch
        if read_line():
            raise Refusal.of(FileReason.TOO_MANY_LINES, max=MAX_LINES)

    def head(self) -> str:
        return self.open("replace").read(4096)


def decode(
    file: BinaryIO, encoding: str | None, country: str | None, notices: list[Notice]
) -> Text:
    """The file as text, all of which is known to decode. `country` weighs in a guess."""
    file.seek(0)
    head = file.read(4096)
    named = encoding and _codec_name(encoding)
    mark = next(filter(head.startswith, _MARKS), b"")
    # A byte-order mark is the file's own word, and outweighs the caller's.
    declared = _MARKS.get(mark) or _with_byte_order(named, head)
    text = Text(file, declared or "utf-8", len(mark))

    start = text.head()
    if len(_CONTROL.findall(start)) > max(2, len(start) // 50):
        raise Refusal.of(FileReason.FILE_NOT_A_LIST)
    if _decodes(text, notices):
        return text
    if declared:
        raise Refusal.of(FileReason.ENCODING_WRONG, *_OPTION, encoding=declared)
    guess = guess_code_page(_legacy_lines(file), country)
    if not guess or not _decodes(text := Text(file, guess), notices):
        raise Refusal.of(FileReason.ENCODING_UNCLEAR, *_OPTION)
    notices.append(Notice.of(FileNotice.ENCODING_GUESSED, encoding=text.encoding))
    return text


def _codec_name(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding).name
        io.TextIOWrapper(io.BytesIO(), name)  # Refuses the codecs that give no text, such as zlib.
    except (LookupError, ValueError):
        name = "undefined"
    if name in _NOT_FOR_FILES:
        raise Refusal.of(FileReason.ENCODING_UNKNOWN, *_OPTION)
    return name


def _with_byte_order(named: str | None, head: bytes) -> str | None:
    """The named encoding; or UTF-16, if every other byte tends to be zero."""
    if named == "utf-32":
        return "utf-32-le" if head[:1].strip(b"\0") else "utf-32-be"
    if named not in (None, "", "utf-16"):
        return named
    even, odd = head[::2].count(0), head[1::2].count(0)
    if named or abs(even - odd) > len(head) // 10 + 1:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(text: Text, notices: list[Notice]) -> bool:
    stream, garbled = text.open(), False
    try:
        while chunk := stream.read(MB):
            garbled = garbled or is_garbled(chunk)
    except UnicodeError:
        return False
    if garbled:
        notices.append(GARBLED)
    return True


def is_garbled(text: str) -> bool:
    return "\ufffd" in text or bool(_DECODED_TWICE.search(text))


def _legacy_lines(file: BinaryIO) -> list[bytes]:
    """A sample of the lines that are not ASCII, unless the file is plainly UTF-8 in part."""
    sample: list[bytes] = []
    first_legacy = in_utf8 = accented = 0
    stream = Text(file, "latin-1").open()
    for number, text in enumerate(islice(iter(partial(stream.readline, MB), ""), MAX_LINES), 1):
        if text.isascii():
            continue
        line = text.encode("latin-1")
        as_utf8 = line.decode(errors="replace")
        if faults := as_utf8.count("\ufffd"):
            first_legacy = first_legacy or number
            if len(sample) < _SAMPLED_LINES:
                sample.append(line[:4096])
        accented += 1
        in_utf8 += len(line) - len(as_utf8) >= 3 * faults  # Each accent takes a byte more.
    # Read in a code page, those lines would be garbled. A few look like UTF-8 by chance.
    if in_utf8 * 20 > accented or not sample:
        raise Refusal.of(FileReason.ENCODING_MIXED, *_OPTION, line=first_legacy or 1)
    return sample
