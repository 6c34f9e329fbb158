"""Reading one filled cell: what all fields share, and the fields that are codes or words."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from app.db.enums import MemberType
from app.errors import ErrorCode
from app.spreadsheets.escaping import SHORTENED_NUMBER, still_lost, unescape
from app.spreadsheets.table import Moment, Rounded
from app.text import fold

CellReader = Callable[[str], tuple[Any, str]]
"""From a trimmed cell to its value, or None for no value, and the text that says so anywhere."""

DOUBT = " (?)"


class BadCell(Exception):
    """`shown` is what an error report holds for the cell: text that fails again."""

    def __init__(self, message: str, shown: str, code: ErrorCode = ErrorCode.INVALID) -> None:
        super().__init__(message)
        self.message, self.shown, self.code = message, shown, code


def doubted(text: str) -> str:
    """Marks a cell that fails among this file's rows, but might pass among only a few of them."""
    return text.removesuffix(DOUBT) + DOUBT


def read_text(cell: str) -> tuple[str, str]:
    text = unescape(str(cell))
    return text, text


def read_code(cell: str) -> tuple[str, str]:
    """An id or a phone number, of which every digit matters."""
    if type(cell) is Moment:
        raise BadCell(
            "A spreadsheet has turned this number into a date or a time. "
            "Format the column as text, and enter the number again.",
            still_lost("#VALUE!"),
        )
    if type(cell) is Rounded:
        cell = f"{Decimal(cell):.14E}"
    if SHORTENED_NUMBER.fullmatch(cell):
        raise BadCell(
            "A spreadsheet has shortened this number, and its last digits are lost. "
            "Format the column as text, and enter the number again.",
            still_lost(cell),
        )
    return read_text(cell)


def read_phone(cell: str) -> tuple[str, str]:
    # Programs that took the column for numbers add ".0", which would count as one more digit.
    if cell.endswith(".0") and cell[:-2].isdigit():
        cell = cell[:-2]
    return read_code(cell)


def _meanings(words: dict[Any, str]) -> dict[str, Any]:
    return {fold(word): meaning for meaning, listed in words.items() for word in listed.split()}


_TYPES = _meanings(
    {
        MemberType.CONTACT: """contact person individual contacto persona contacte personne
            particulier Kontakt contato pessoa contatto""",
        MemberType.ORGANIZATION: """organization organisation company organización empresa entidad
            organització entitat entreprise société Firma Unternehmen organização entidade
            organizzazione azienda ente""",
        MemberType.VENUE: "venue place lugar local sede lloc seu lieu Ort Veranstaltungsort luogo",
        MemberType.USER: "user usuario usuari utilisateur Benutzer utilizador utente",
    }
)
_FLAGS = _meanings(
    {
        True: """true t yes y 1 x ✓ ✔ active sí s verdadero activo activa alta cert vertader actiu
            oui vrai actif ja j wahr aktiv sim verdadeiro ativo ativa vero attivo attiva""",
        False: """false f no n 0 inactive falso inactivo inactiva baja fals inactiu baixa non faux
            inactif nein falsch inaktiv não inativo inativa inattivo inattiva""",
    }
)


def member_type(text: str) -> MemberType | None:
    return _TYPES.get(fold(text))


def read_type(cell: str) -> tuple[MemberType, str]:
    if found := member_type(cell):
        return found, found.value
    raise BadCell("Write the type as CONTACT, ORGANIZATION or VENUE.", doubted(cell))


def read_flag(cell: str) -> tuple[bool, str]:
    flag = _FLAGS.get(fold(cell))
    if flag is None:
        raise BadCell("Write yes or no.", unescape(cell))
    return flag, "true" if flag else "false"
