"""Guessing the legacy code page of text that is not Unicode.

charset-normalizer judges prose, and misreads a short list of names. So the Latin code pages are
judged here, by how many words each turns into something that a language could spell.
"""

import re
from collections.abc import Sequence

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
    *("cp932", "euc_jp", "gb18030", "big5", "cp949"),
)
_ENOUGH_LETTERS = 40  # With fewer, Russian may pass for Korean.
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{4}|^[\x80-\xff]{2,}$")
# How the Hungarian ő, the Romanian ă and the Croatian ć look in the Western code page.
_UNLIKELY = re.compile(r"õ(?!e)|ã(?![oes]|$)|iæ$", re.IGNORECASE)
_PUNCTUATION = re.compile("[\xa0°«»€£–—“”„‘…]+$|^[\xa0«€¿¡“„‘]+|^£$|[’´\xa0](?=\\w)")


def guess_code_page(lines: Sequence[bytes]) -> str | None:
    sample = b"\n".join(lines)
    words = {word for word in _WORD.findall(sample) if not word.isascii()}
    if 2 * sum(bool(_FOREIGN_RUN.search(word)) for word in words) > len(words):
        return _other_script(sample)

    def spellable_words(candidate: tuple[str, Sequence[str]]) -> int:
        encoding, alphabets = candidate
        try:
            return sum(_is_spellable(word.decode(encoding), alphabets) for word in words)
        except UnicodeDecodeError:
            return -1

    best = max(_CANDIDATES, key=spellable_words)
    # Signs such as ½ are no words, so the commonest code page need not prove itself.
    if best is _CANDIDATES[0] or 2 * spellable_words(best) >= len(words):
        return best[0]
    return _other_script(sample)


def _is_spellable(word: str, alphabets: Sequence[str]) -> bool:
    if _UNLIKELY.search(word):
        return False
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
    best = from_bytes(sample, cp_isolation=list(_OTHER_SCRIPTS)).best()
    return best.encoding if best else None
