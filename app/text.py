"""Users' text: how it is cleaned for storing, and folded for comparing."""

import re
import unicodedata

from app.errors import CommonReason, Refusal

# Control characters other than tabs and line breaks, halves of surrogate pairs, and the
# noncharacters that XML (so a workbook) cannot hold or that sort keys reserve.
_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff\U0010ffff]")
_PADDING = re.compile(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$")
_NUMBERS = re.compile("0*([0-9]+)")

# Unicode decomposes most accents; these letters and quotes it does not.
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"}
    | {"’": "'", "‘": "'", "ʼ": "'"}
    | dict.fromkeys(map(chr, range(0x300, 0x370)), "")
)


def storable(text: str) -> str:
    """The text itself, unless it has a character that not every database and file can hold."""
    if found := _UNSTORABLE.search(text):
        raise Refusal.of(CommonReason.CONTROL_CHARACTER, character=f"U+{ord(found[0]):04X}")
    return text


def clean(text: str | None, max_length: int) -> str | None:
    """Trimmed and NFC-normalised text, or None if it is blank."""
    if text is None:
        return None
    # Printable text has no padding but spaces, and nothing that cannot be stored.
    is_plain = text.isprintable()
    text = unicodedata.normalize("NFC", text.strip() if is_plain else _PADDING.sub("", text))
    if len(text) > max_length:
        raise Refusal.of(CommonReason.TOO_LONG, max=max_length, length=len(text))
    return (text if is_plain else storable(text)) or None


def required(text: str | None, max_length: int) -> str:
    """Like `clean`, for text that may not be blank."""
    if cleaned := clean(text, max_length):
        return cleaned
    raise Refusal.of(CommonReason.BLANK)


def fold(text: str) -> str:
    """The text without case or accents. Stored keys depend on it: a change needs a migration."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", decomposed.translate(_PLAIN))


def natural(text: str) -> str:
    """A key by which runs of digits sort as numbers: each gets its length in front of it.

    Stored keys depend on it: a change needs a migration.
    """
    parts = _NUMBERS.split(text)
    for place in range(1, len(parts), 2):
        parts[place] = str(len(parts[place])).zfill(3) + parts[place]
    return "".join(parts)


def camel(name: str) -> str:
    """A Python name as the API spells it: `birth_date` is `birthDate`."""
    first, *rest = name.split("_")
    return first + "".join(map(str.title, rest))
