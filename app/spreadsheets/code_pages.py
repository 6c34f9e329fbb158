"""Guessing the legacy code page of text that is not Unicode.

charset-normalizer judges prose, and misreads a short list of names. So the Latin code pages are
judged here, by how many words each turns into something that a language could spell. The code
pages of the organization's country go first, in whatever script.
"""

import re
import unicodedata
from collections.abc import Sequence
from itertools import filterfalse

_WESTERN = (
    "áéíóúüñºª",  # Spanish
    "àçèéíïòóúü·",  # Catalan
    "àâçèéêëîïôœùûüÿ",  # French
    "äöüßé",  # German
    "àáâãçéêíóôõúºª",  # Portuguese
    "àèéìòù",  # Italian
    "åäæöøé",  # Nordic
)
_CENTRAL = (
    "ąćęłńóśźż",  # Polish
    "áäčďéěíĺľňóôŕřšťúůýž",  # Czech and Slovak
    "áéíóöőúüű",  # Hungarian
    "ăâîşţ",  # Romanian
    "čćđšž",  # Croatian and Slovene
    "äöüß",  # German
)
# Of those that do equally well, the first wins.
_CANDIDATES = (
    ("windows-1252", (*_WESTERN, "šžáéí")),
    ("windows-1254", ("âçğıİîöşûü",)),
    ("windows-1250", _CENTRAL),
    ("iso-8859-2", _CENTRAL),
    ("macintosh", _WESTERN),
    ("cp850", _WESTERN),
    ("windows-1252", ("áæðéíóöúýþ",)),  # Icelandic, which is how Turkish looks in this code page
    ("windows-1257", ("ąčęėįšųūž", "āčēģīķļņšūž")),
)
_OTHER_SCRIPTS = (
    *("cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874"),
    *("cp932", "euc_jp", "gb2312", "big5", "euc_kr"),
)
# These decode Japanese too, so they come last.
_EXTENDED_SCRIPTS = ("gb18030", "cp949")
_LATIN_BY_COUNTRY = {
    country: [(encoding, alphabets) for encoding in encodings.split()]
    for countries, encodings, alphabets in (
        ("PL", "windows-1250 iso-8859-2 cp852", _CENTRAL[0:1]),
        ("CZ SK", "windows-1250 iso-8859-2 cp852", _CENTRAL[1:2]),
        ("HU", "windows-1250 cp852", _CENTRAL[2:3]),
        ("RO MD", "windows-1250", _CENTRAL[3:4]),
        ("HR SI BA RS ME", "windows-1250 iso-8859-2 cp852", _CENTRAL[4:5]),
        ("TR", "windows-1254", ("âçğıİîöşûü",)),
        ("LT", "windows-1257", ("ąčęėįšųūž",)),
        ("LV", "windows-1257", ("āčēģīķļņšūž",)),
        ("EE", "windows-1257", ("äõöüšž",)),
        ("IS FO", "windows-1252", ("áæðéíóöøúýþ",)),
    )
    for country in countries.split()
}
# With the words that begin the names of the script's letters in Unicode.
_SCRIPT_BY_COUNTRY = {
    country: (encodings.split(), tuple(script.split()))
    for countries, encodings, script in (
        ("RU UA BY BG KZ KG MK MN RS ME BA MD", "cp1251 koi8_u cp866", "CYRILLIC"),
        ("GR CY", "cp1253", "GREEK"),
        ("IL", "cp1255", "HEBREW"),
        ("AE BH DZ EG IQ IR JO KW LB LY MA OM PS QA SA SD SY TN YE", "cp1256", "ARABIC"),
        ("TH", "cp874", "THAI"),
        ("JP", "euc_jp cp932", "CJK HIRAGANA KATAKANA HALFWIDTH IDEOGRAPHIC"),
        ("CN SG", "gb18030", "CJK"),
        ("TW HK MO", "cp950 big5hkscs", "CJK"),
        ("KR", "cp949", "HANGUL CJK"),
    )
    for country in countries.split()
}
_ENOUGH_LETTERS = 40  # With fewer, Russian may pass for Korean.
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_DECODED_WORD = re.compile(r"(?:[^\W\d_]|[\ufffd\u2500-\u25a0])+")
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{4}|^[\x80-\xff]{2,}$")
# How the Hungarian ő, the Romanian ă and the Croatian ć look in the Western code page.
_UNLIKELY = re.compile(r"õ(?!e)|ã(?![oes]|$)|iæ$", re.IGNORECASE)
_PUNCTUATION = re.compile("[\xa0°«»€£–—“”„‘…]+$|^[\xa0«€¿¡“„‘]+|^£$|[’´\xa0](?=\\w)")


def guess_code_page(lines: Sequence[bytes], country: str | None) -> str | None:
    sample = b"\n".join(lines)
    if country in _SCRIPT_BY_COUNTRY and (own := _in_script(sample, *_SCRIPT_BY_COUNTRY[country])):
        return own
    words = {word for word in _WORD.findall(sample) if not word.isascii()}
    if 2 * sum(bool(_FOREIGN_RUN.search(word)) for word in words) > len(words):
        return _other_script(sample)
    local = _LATIN_BY_COUNTRY.get(country or "", [])

    def spellable_words(candidate: tuple[str, Sequence[str]]) -> int:
        encoding, alphabets = candidate
        try:
            decoded = [word.decode(encoding) for word in words]
        except UnicodeDecodeError:
            return -1
        likely = decoded if candidate in local else filterfalse(_UNLIKELY.search, decoded)
        return sum(_is_spellable(word, alphabets) for word in likely)

    best = max((*local, *_CANDIDATES), key=spellable_words)
    if 2 * spellable_words(best) >= len(words):
        return best[0]
    # Signs such as ½ are no words, so the commonest code page need not prove itself.
    are_signs = 2 * sum(sum(byte > 127 for byte in word) == 1 for word in words) > len(words)
    usual = best[0] if best in (*local[:1], _CANDIDATES[0]) else None
    return usual if usual and are_signs else _other_script(sample) or usual


def _in_script(sample: bytes, encodings: Sequence[str], script: tuple[str, ...]) -> str | None:
    """The encoding that makes most of the words that are not ASCII wholly of this script."""

    def share(encoding: str) -> float:
        text = sample.decode(encoding, "replace")
        words = {word for word in _DECODED_WORD.findall(text) if not word.isascii()}
        native = sum(
            _has_usual_case(word)
            and all(unicodedata.name(letter, "").startswith(script) for letter in word)
            for word in words
        )
        return native / len(words) if words else 0

    best = max(encodings, key=share)
    return best if share(best) > 0.6 else None


def _is_spellable(word: str, alphabets: Sequence[str]) -> bool:
    parts = _PUNCTUATION.sub(" ", word).split()
    letters = {letter for letter in "".join(parts) if not letter.isascii()}
    return all(map(_has_usual_case, parts)) and any(
        letters <= set(alphabet + alphabet.upper()) for alphabet in alphabets
    )


def _has_usual_case(word: str) -> bool:
    rest = word[1:].replace("ß", "").replace("º", "").replace("ª", "")
    return rest == rest.lower() or (word[0].isupper() and rest == rest.upper())


def _other_script(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    if sum(byte > 127 for byte in sample) < _ENOUGH_LETTERS:
        return None
    for encodings in (_OTHER_SCRIPTS, _EXTENDED_SCRIPTS):
        if best := from_bytes(sample, cp_isolation=list(encodings)).best():
            return best.encoding
    return None
