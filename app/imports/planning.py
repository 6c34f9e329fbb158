"""Deciding what each row of a batch does. A dry run and a real one share this, and so agree."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from app.db.enums import MemberType
from app.db.query import versions
from app.db.tables.members import Member
from app.errors import Problem, Refusal
from app.imports.matching import Known
from app.imports.options import OnExisting, WriteOptions
from app.imports.preparing import Row
from app.imports.reasons import ImportReason
from app.members import columns, values
from app.members.custom_fields import as_text
from app.members.values import Values
from app.text import camel


class Update(NamedTuple):
    row: Row
    member: Member
    columns: dict[str, Any]
    before: Values
    """The values that it replaces."""


class Rejection(NamedTuple):
    row: Row
    member: Member | None
    problems: Sequence[Problem]


@dataclass
class Plan:
    added: list[Row] = field(default_factory=list)
    updated: list[Update] = field(default_factory=list)
    skipped: list[tuple[Row, Member]] = field(default_factory=list)
    failed: list[Rejection] = field(default_factory=list)
    demoted_users: bool = False
    """Whether a `USER` row named no user, and so did not make one."""


def plan(rows: Sequence[Row], known: Known, options: WriteOptions) -> Plan:
    result = Plan()
    for row in rows:
        matches = known.members_by_key.get(row.key or "", ())
        member = matches[0] if len(matches) == 1 else None
        try:
            if row.problems:
                raise Refusal(row.problems)
            if len(matches) > 1:
                raise Refusal.of(
                    ImportReason.SEVERAL_MATCHES, camel(options.match_on), count=len(matches)
                )
            if member is None:
                _add(result, row, known)
            else:
                _meet(result, row, member, known, options)
        except Refusal as refusal:
            result.failed.append(Rejection(row, member, refusal.problems))
    return result


def _add(result: Plan, row: Row, known: Known) -> None:
    if row.member_number in known.holder_by_number:
        raise Refusal([values.NUMBER_TAKEN])
    if row.user_id is not None:
        given_type = {} if row.type is MemberType.CONTACT else {"type": row.type}
        row = row.of_type(known.links.checked(None, {"user_id": row.user_id, **given_type})["type"])
    elif row.type is MemberType.USER:
        # A file cannot name a user, and the person is worth more than the type.
        row = row.of_type(MemberType.CONTACT)
        result.demoted_users = True
    result.added.append(row)


def _meet(result: Plan, row: Row, member: Member, known: Known, options: WriteOptions) -> None:
    key_field = camel(options.match_on)
    if options.on_existing is OnExisting.REJECT:
        raise Refusal.of(ImportReason.MEMBER_EXISTS, key_field)
    if member.id in known.row_by_member:
        raise Refusal.of(
            ImportReason.SAME_MEMBER_AS_ROW, key_field, row=known.row_by_member[member.id]
        )

    changes = _changes(row, member, options)
    if changes.get("type") is MemberType.USER and not changes.get("user_id", member.user_id):
        del changes["type"]
        result.demoted_users = True
    if known.holder_by_number.get(changes.get("member_number", ""), member.id) != member.id:
        raise Refusal([values.NUMBER_TAKEN])
    if changes.keys() & {"type", "user_id"}:
        changes = known.links.checked(member, changes)
    record = columns.changed_record(member, changes) if changes else {}
    if changed := versions.changes_to(member, record):
        before = {name: getattr(member, name) for name in changed}
        result.updated.append(Update(row, member, columns.stored(record), before))
    else:
        result.skipped.append((row, member))
    known.row_by_member[member.id] = row.number


def _changes(row: Row, member: Member, options: WriteOptions) -> Values:
    # The key only finds the member: it may be a former number, or a second address.
    changes = {name: value for name, value in row.changes.items() if name != options.match_on}
    other = changes.pop("other", {})
    if options.on_existing is OnExisting.FILL_BLANKS:
        changes = {name: value for name, value in changes.items() if getattr(member, name) is None}
        other = {key: value for key, value in other.items() if key not in member.other}
    else:
        # A cell has only text, so `5` in it is no reason to turn the number 5 into a string.
        spelled = {key: as_text(value) for key, value in member.other.items()}
        other = {key: value for key, value in other.items() if value != spelled.get(key)}
    return changes | {"other": other} if other else changes
