"""The one escape: an apostrophe before text that would be taken for something else.

That is a formula, to a spreadsheet; and to Rollbook, the marks that a spreadsheet leaves where it
has lost a value, or that stand for none. Apostrophes that already stand before such text get one
more, so that `unescape` reverses `escape` exactly, while both leave a name such as 't Hart alone.
"""

import re

ERROR_VALUE = re.compile(
    # Excel and LibreOffice in English, then in Spanish, French, German, Portuguese and Italian.
    r"#[¡¿]?(?:N/A|DIV/0|VALUE|REF|NAME|NUM|NULL|SPILL|CALC|ERROR|FIELD|BLOCKED|GETTING_DATA"
    r"|N/D|VALOR|NOMBRE|NULO|VALEUR|NOM|NUL|NV|WERT|BEZUG|ZAHL|NOME|NÚM|VALORE|RIF|NULLO)[!?]?"
    # In Dutch, the Nordic languages, Polish and Russian.
    r"|#(?:LEEG|DEEL/0|WAARDE|VERW|NAAM|GETAL|DIVISION/0|SKÄRNING|VÄRDEFEL|VÄRDE|REFERENS|NAMN"
    r"|OGILTIGT|SAKNAS|VÆRDI|VERDI|REFERENCE|NAVN|NUMMER|TYHJÄ|JAKO/0|ARVO|VIITTAUS|NIMI|LUKU"
    r"|PUUTTUU|ZERO|DZIEL/0|ARG|ADR|NAZWA|LICZBA|ПУСТО|ДЕЛ/0|ЗНАЧ|ССЫЛКА|ИМЯ|ЧИСЛО)[!?]"
    r"|#(?:N/B|I/T|Н/Д)"
    r"|#{4,}|Err:5[0-9]{2}"
)
"""What a cell shows when its formula failed, or its column was too narrow."""

SHORTENED_NUMBER = re.compile(r"\+?[0-9]+(?:[.,][0-9]+[eE]\+?|[eE]\+)[0-9]+")
"""What a spreadsheet makes of a long number: 3.46E+10. A code such as 12E3 is not one."""

_NO_VALUE = """n/a, n.a., n/d, n.d., s/n, s/d, k.a., none, (null), (blank), unknown, no tiene,
    no consta, desconocido, sin número, sin dni, no té, néant, inconnu, aucun, keine, unbekannt,
    não tem, nessuno"""
PLACEHOLDERS = frozenset(
    {
        *("NULL", "null", "\\N", "NA", "NaN", "nan", "k.A.", "undefined"),
        *(mark * length for mark in "-–—_.?*/" for length in range(1, 11)),
        *(
            in_case(word.strip())
            for word in _NO_VALUE.split(",")
            for in_case in (str.lower, str.upper, str.capitalize)
        ),
    }
)
"""What people and databases write where there is no value. Null and Nan are names."""

_MISTAKABLE = re.compile(
    rf"'*(?:\s*[-=+@－＝＋＠]|[\t\r\n]|(?:{ERROR_VALUE.pattern}|{SHORTENED_NUMBER.pattern})\Z)"
)


def escape(text: str) -> str:
    is_mistakable = _MISTAKABLE.match(text) or text.lstrip("'") in PLACEHOLDERS
    return f"'{text}" if is_mistakable else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and escape(text) != text else text


def still_lost(mark: str) -> str:
    """The mark of a lost value, such that it is written bare and so is refused again.

    The space hides it from `escape`, and reading trims it off. No stored value ends in a space.
    """
    return f"{mark} "
