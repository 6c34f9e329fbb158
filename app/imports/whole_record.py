"""A row's emails, phones, links and addresses, joined with those that its member has.

What is new is added and nothing is repeated. The only entry that is ever replaced is a primary
email or phone, by the column that stands for it, as in any import.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from app.errors import Problem, Problems, Refusal
from app.ids import Kind
from app.imports.options import Column, RecordPart
from app.imports.source import SourceRow
from app.members import detail_values, details, values
from app.members.custom_fields import Rules
from app.members.details import Detail
from app.members.values import Values
from app.text import clean, fold

_KINDS = {RecordPart.EMAIL: Kind.EMAIL, RecordPart.PHONE: Kind.PHONE, RecordPart.LINK: Kind.LINK}


def normalised(
    row: SourceRow, columns: Sequence[Column], country: str | None, defined: Rules
) -> tuple[Values, list[Detail]]:
    """A row's fields and contact details, or a refusal that lists each bad one."""
    problems = Problems()
    changes, listed = {}, []
    with problems.at():
        changes = values.normalise(row.given, country, defined)
    for detail in row.details:
        try:
            value = detail_values.normalised(detail.kind, detail.value, country)
            label = clean(detail.label, detail_values.MAX_LABEL)
            listed.append(Detail(detail.kind, 0, value, label, detail.is_primary))
        except Refusal as refusal:
            # The primary email and phone are among the fields too, and have been refused there.
            if not (detail.is_primary and detail.kind in details.COLUMNS):
                problems += (_located(each, detail, row, columns) for each in refusal.problems)
    problems.refuse_if_any()
    return changes, listed


def _located(
    problem: Problem, detail: Detail, row: SourceRow, columns: Sequence[Column]
) -> Problem:
    """The problem under its list and the header of its cell: `emails`, `Work email`."""
    part = problem.field[0] if problem.field else None
    value = detail.value[part] if part else detail.value
    headers = [
        column.header
        for column, cell in zip(columns, row.cells, strict=False)
        if column.part and (column.part == part or _KINDS.get(column.part) is detail.kind)
        if cell and (value in cell or cell in value)
    ]
    return replace(problem, field=(details.LISTS[detail.kind], *headers[:1]))


def offered(
    changes: Values, listed: Sequence[Detail], not_leading: Collection[str]
) -> tuple[Values, list[Detail]]:
    """A row's fields without the email and phone, which join its details, for an existing member.

    Those that are marked primary are to become so: the first address, and the email and the phone
    unless their fields are among `not_leading`.
    """
    changes, primaries, rest = dict(changes), [], list(listed)
    for kind, field in details.COLUMNS.items():
        if value := changes.pop(field, None):
            plain = Detail(kind, 0, value)
            labelled = next((each for each in rest if each.says_the_same_as(plain)), plain)
            primaries.append(replace(labelled, is_primary=field not in not_leading))
    addresses = details.of_kind(Kind.ADDRESS, rest)
    primaries += (replace(first, is_primary=True) for first in addresses[:1])
    others = (each for each in rest if not any(map(each.says_the_same_as, primaries)))
    return changes, [*primaries, *(replace(each, is_primary=False) for each in others)]


def with_details(
    record: Values,
    member_key: int,
    offered: Sequence[Detail],
    keys: Iterator[int],
    fills_only: bool = False,
) -> Values:
    """The record with the offered details. `keys` are for the entries that it gains."""
    stored = details.unpack(member_key, record)
    entries = list(stored)
    for new in offered:
        twin = _twin(new, entries, stored)
        if twin is None and fills_only and _has_no_place(new, stored):
            continue
        primary = next(
            (each for each in details.of_kind(new.kind, entries) if each.is_primary), None
        )
        leads = new.is_primary and not fills_only and _may_follow(new, primary)
        if twin is None and leads and primary and _is_corrected(primary, new, offered):
            twin = primary
        if twin is None:
            detail_values.require_room(new.kind, entries, details.LISTS[new.kind])
            is_plain = new.kind in details.COLUMNS and not details.of_kind(new.kind, entries)
            entries.append(twin := replace(new, key=member_key if is_plain else next(keys)))
        value = _completed(twin.value, new.value) if new.kind is Kind.ADDRESS else new.value
        is_primary = leads or twin is primary
        joined = Detail(new.kind, twin.key, value, twin.label or new.label, is_primary)
        entries[entries.index(twin)] = joined
        if leads and primary and primary is not twin:
            entries[entries.index(primary)] = replace(primary, is_primary=False)
    return record | details.pack(member_key, entries)


def _twin(new: Detail, entries: Sequence[Detail], stored: Sequence[Detail]) -> Detail | None:
    """The entry that says the same, or a stored address that only says more or less of it."""
    same = next((each for each in entries if each.says_the_same_as(new)), None)
    if same or new.kind is not Kind.ADDRESS:
        return same
    parts = _parts(new)
    for each in stored:
        is_candidate = each.kind is Kind.ADDRESS and each in entries
        if is_candidate and (parts <= _parts(each) or _parts(each) <= parts):
            return each
    return None


def _parts(address: Detail) -> set[tuple[str, str]]:
    """Its filled parts, whatever their case, accents, spaces and punctuation."""
    return {(name, re.sub(r"\W", "", fold(text))) for name, text in address.value.items() if text}


def _completed(stored: dict[str, Any], offered: dict[str, Any]) -> dict[str, Any]:
    return {part: text or offered[part] for part, text in stored.items()}


def _has_no_place(new: Detail, stored: Sequence[Detail]) -> bool:
    """Whether the member has something where this one would go."""
    return any(
        new.is_primary or (new.label and each.label == new.label)
        for each in details.of_kind(new.kind, list(stored))
    )


def _may_follow(new: Detail, primary: Detail | None) -> bool:
    """A list of work addresses does not move anybody's post there."""
    return new.kind is not Kind.ADDRESS or primary is None or new.label in (None, primary.label)


def _is_corrected(primary: Detail, new: Detail, offered: Sequence[Detail]) -> bool:
    """A new mobile replaces the old one, but not a landline, nor a number that the row has too."""
    is_offered = any(each.says_the_same_as(primary) for each in offered)
    return new.kind in details.COLUMNS and primary.label in (None, new.label) and not is_offered
