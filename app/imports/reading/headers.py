"""Which column goes where."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

from app.errors import Refusal, under
from app.imports.options import Column
from app.imports.reading import guesses, json_columns, record_columns
from app.imports.reading.header_names import Fit, fit, is_member_word, is_number_sign, spelling
from app.imports.reading.reasons import ReadingNotice, ReadingReason
from app.imports.reasons import ImportReason
from app.members.custom_fields import MAX_KEY
from app.members.fields import MemberField
from app.notices import Notice
from app.spreadsheets.table import PADDING, Table, column_letters
from app.text import camel, fold, required

REPORT_HEADERS = ("Rejected row", "Reasons for rejection")
"""The first two columns of an error report, which reading ignores."""

CUSTOM = "other"
_PREFIX = f"{CUSTOM}."
_OPTION = ("options", "columns")


def export_headers(custom_keys: Sequence[str]) -> list[str]:
    """A header for each field, then one for each key that reads back as that custom field."""
    uses = Counter(map(fold, [*custom_keys, *json_columns.HEADERS, *record_columns.HEADERS]))

    def needs_prefix(key: str) -> bool:
        is_taken = fit(key) or key in REPORT_HEADERS or key.startswith(_PREFIX)
        return bool(is_taken) or uses[fold(key)] > 1

    return [
        *(camel(field) for field in MemberField),
        *(_PREFIX + key if needs_prefix(key) else key for key in custom_keys),
    ]


def report_columns(headers: Sequence[str]) -> set[int]:
    return {index for index, header in enumerate(headers) if header in REPORT_HEADERS}


def count_known(cells: Sequence[str], chosen: Sequence[Column]) -> int:
    """How many different things these cells would name, if they were the headers."""
    named = {_identity(column.header) for column in chosen}
    known: set[str] = set()
    for position, cell in enumerate(filter(None, cells)):
        if _explicit_key(cell) or (named and _identity(cell) in named):
            known.add(cell)
        elif found := fit(cell):
            known.add(found.field)
        # Further along a row, these are as likely to be values: "Ana;Socio;No".
        elif position == len(known) < 2 and (is_member_word(cell) or is_number_sign(cell)):
            known.add(cell)
    return len(known)


def map_columns(table: Table, chosen: Sequence[Column]) -> tuple[list[Column], list[Notice]]:
    """Where each column goes, with notices. One without a header is named after its letter."""
    headers = [_name(header, index, table.headers) for index, header in enumerate(table.headers)]
    columns = _chosen_columns(headers, chosen)
    free = {index: header for index, header in enumerate(headers) if index not in columns}
    fits = {i: found for i in free if not _explicit_key(free[i]) and (found := fit(free[i]))}
    _refuse_repeats(free, fits)
    notices: list[Notice] = []
    fits = guesses.in_context(fits, headers, notices)

    taken = {column.field: column.header for column in columns.values() if column.field}
    for index in _contenders(table, fits, taken):
        field, header = fits[index].field, headers[index]
        if field in taken:
            notices.append(
                Notice.of(
                    ReadingNotice.FIELD_TAKEN, header=header, other=taken[field], field=camel(field)
                )
            )
            continue
        taken[field] = header
        columns[index] = Column(header, field)
        if spelling(header) == "id":
            notices.append(guesses.assumption(header, field))
    for field, index in guesses.vague_columns(table, free, taken).items():
        taken[field] = headers[index]
        columns[index] = Column(headers[index], field)
        notices.append(guesses.assumption(headers[index], field))
    if headers and taken.keys().isdisjoint((MemberField.NAME, MemberField.SURNAME)):
        notices.append(Notice.of(ReadingNotice.NO_NAME_COLUMN))
    mapped = [columns.get(index) or as_custom(header) for index, header in enumerate(headers)]
    _refuse_shared_targets(mapped)
    return mapped, notices


def _contenders(table: Table, fits: dict[int, Fit], taken: Collection[MemberField]) -> list[int]:
    """The best fit first, without the empty columns that would keep a filled one from its field."""
    ranked = sorted(fits, key=lambda index: fits[index].rank)
    empty: set[int] = set()
    for field in MemberField:
        rivals = [index for index in ranked if fits[index].field is field]
        if len(rivals) > 1 and field not in taken:
            empty.update(guesses.empty_before_filled(table, rivals))
    return [index for index in ranked if index not in empty]


def as_custom(header: str) -> Column:
    try:
        return Column(header, other_key=required(_explicit_key(header) or header, MAX_KEY))
    except Refusal as refusal:
        raise Refusal.of(
            ReadingReason.HEADER_UNUSABLE, *_OPTION, start=header[:30], message=str(refusal)
        ) from None


def is_json_column(column: Column) -> bool:
    return column.header in json_columns.HEADERS and column.other_key == column.header


def _name(header: str, index: int, headers: Sequence[str]) -> str:
    if header:
        return header
    name = f"Column {column_letters(index)}"
    return f"{name} (no header)" if name in headers else name


def _explicit_key(header: str) -> str | None:
    return header.removeprefix(_PREFIX) or None if header.startswith(_PREFIX) else None


def _identity(header: str) -> str:
    return spelling(header) or header


def _chosen_columns(headers: Sequence[str], chosen: Sequence[Column]) -> dict[int, Column]:
    """The caller's choices by position. Several for one header take its columns in turn."""
    columns: dict[int, Column] = {}
    decided: set[int] = set()
    for position, choice in enumerate(chosen):
        path = (*_OPTION, str(position))
        if choice.field and choice.other_key is not None:
            raise Refusal.of(ImportReason.COLUMN_TARGET_UNCLEAR, *path)
        with under(*path, "otherKey"):
            key = None if choice.other_key is None else required(choice.other_key, MAX_KEY)
        matches = _matching(headers, choice.header)
        if not matches:
            raise Refusal.of(ReadingReason.NO_SUCH_COLUMN, *path, "header", header=choice.header)
        if not (undecided := [index for index in matches if index not in decided]):
            raise Refusal.of(
                ReadingReason.COLUMN_LISTED_TWICE, *path, "header", header=choice.header
            )
        decided.add(undecided[0])
        columns |= {index: Column(headers[index], choice.field, key) for index in undecided}
    return columns


def _matching(headers: Sequence[str], wanted: str) -> list[int]:
    """The positions of the headers that are spelled exactly so, or else alike."""
    for form in (lambda text: unicodedata.normalize("NFC", text.strip(PADDING)), _identity):
        if found := [index for index, header in enumerate(headers) if form(header) == form(wanted)]:
            return found
    return []


def _refuse_repeats(free: dict[int, str], fits: dict[int, Fit]) -> None:
    seen: set[Fit | str] = set()
    for index, header in free.items():
        if _explicit_key(header):
            continue
        if (meaning := fits.get(index) or fold(header)) in seen:
            raise Refusal.of(ReadingReason.HEADER_REPEATED, *_OPTION, header=header)
        seen.add(meaning)


def _refuse_shared_targets(columns: Sequence[Column]) -> None:
    seen: dict[tuple[str | None, str | None], str] = {}
    for column in columns:
        if is_json_column(column):
            continue
        target = (column.field, column.other_key)
        if any(target) and target in seen:
            raise Refusal.of(
                ReadingReason.COLUMNS_SHARE_FIELD,
                *_OPTION,
                first=seen[target],
                second=column.header,
            )
        seen[target] = column.header
