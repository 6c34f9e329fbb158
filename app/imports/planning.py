"""Deciding what each row of an import does. A dry run and a real one share this, and so agree."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.db.enums import MemberType
from app.db.keys import new_key
from app.db.tables.members import Member
from app.errors import Refusal
from app.imports import full_names, member_writes, whole_record
from app.imports.matching import Known
from app.imports.options import OnExisting, WriteOptions
from app.imports.plans import Plan, Rejection
from app.imports.preparing import Row
from app.imports.reasons import ImportNotice, ImportReason
from app.members import columns, values
from app.members.custom_fields import as_text
from app.members.values import Values
from app.text import camel


def plan(
    rows: Sequence[Row], known: Known, options: WriteOptions, may_have_full_names: bool | None
) -> Plan:
    """`may_have_full_names` is None for inline members, about which nothing is guessed."""
    planner = _Planner(Plan(new_groups=known.groups.missing), known, options, may_have_full_names)
    for row in rows:
        planner.decide(row)
    return planner.plan


@dataclass
class _Planner:
    plan: Plan
    known: Known
    options: WriteOptions
    may_have_full_names: bool | None

    def decide(self, row: Row) -> None:
        matches = self.known.members_by_key.get(row.key or "", ())
        member = matches[0] if len(matches) == 1 else None
        try:
            if row.problems:
                raise Refusal(row.problems)
            if len(matches) > 1:
                raise Refusal.of(
                    ImportReason.SEVERAL_MATCHES, camel(self.options.match_on), count=len(matches)
                )
            if member is None:
                self._add(row)
            else:
                self._meet(row, member)
        except Refusal as refusal:
            key = member.id if member else None
            self.plan.failed.append(Rejection(row.number, key, refusal.problems, row.cells))

    def _add(self, row: Row) -> None:
        if row.member_number in self.known.holder_by_number:
            raise Refusal([values.NUMBER_TAKEN])
        is_demoted = row.user_id is None and row.type is MemberType.USER
        if row.user_id is not None:
            given_type = {} if row.type is MemberType.CONTACT else {"type": row.type}
            tie = self.known.links.checked(None, {"user_id": row.user_id, **given_type})
            row = row.of_type(tie["type"])
        if row.groups:
            self.plan.joins[row.number] = self._groups(row)
        if is_demoted:
            # A file cannot name a user, and the person is worth more than the type.
            row = row.of_type(MemberType.CONTACT)
            self.plan.noted[ImportNotice.USER_TYPE_IGNORED].append(row.number)
        self.plan.added.append(row)

    def _meet(self, row: Row, member: Member) -> None:
        known, key_field = self.known, camel(self.options.match_on)
        if self.options.on_existing is OnExisting.REJECT:
            raise Refusal.of(ImportReason.MEMBER_EXISTS, key_field)
        if member.id in known.row_by_member:
            raise Refusal.of(
                ImportReason.SAME_MEMBER_AS_ROW, key_field, row=known.row_by_member[member.id]
            )
        if self.options.on_existing is OnExisting.SKIP:
            self.plan.skipped.append((row.number, member))
        else:
            record, notices = self._updated(row, member)
            listed = known.groups_by_member.get(member.id, set())
            edit = member_writes.edit(member, record)
            self.plan.change(row.number, edit, listed, joins=self._groups(row))
            for notice in notices:
                self.plan.noted[notice].append(row.number)
        known.row_by_member[member.id] = row.number

    def _updated(self, row: Row, member: Member) -> tuple[Values, list[ImportNotice]]:
        """The member's values after the row, and what is to be said about that."""
        fills_only = self.options.on_existing is OnExisting.FILL_BLANKS
        changes, notices = _changes(row, member, self.options), []
        if self.may_have_full_names is not None:
            changes, differs = full_names.kept_apart(
                member, changes, fills_only, self.may_have_full_names
            )
            if differs:
                notices.append(ImportNotice.FULL_NAME_NOT_TAKEN)
        if changes.get("type") is MemberType.USER and not changes.get("user_id", member.user_id):
            del changes["type"]
            notices.append(ImportNotice.USER_TYPE_IGNORED)
        holders = self.known.holder_by_number
        if holders.get(changes.get("member_number", ""), member.id) != member.id:
            raise Refusal([values.NUMBER_TAKEN])
        if changes.keys() & {"type", "user_id"}:
            changes = self.known.links.checked(member, changes)
        record = columns.changed_record(member, changes) if changes else columns.record_of(member)
        if row.details:
            keys = iter(new_key, None)
            record = whole_record.with_details(record, member.id, row.details, keys, fills_only)
        return record, notices

    def _groups(self, row: Row) -> list[int]:
        """This comes after every other check, so that no group is made for a row that fails."""
        keys = self.known.groups.keys(row.groups) if row.groups else []
        if None in keys:
            self.plan.noted[ImportNotice.GROUP_HAS_A_RULE].append(row.number)
        return [key for key in dict.fromkeys(keys) if key]


def _changes(row: Row, member: Member, options: WriteOptions) -> Values:
    # The key only finds the member: it may be a former number, or a second address.
    changes = {name: value for name, value in row.changes.items() if name != options.match_on}
    other = changes.pop("other", {})
    if options.on_existing is OnExisting.FILL_BLANKS:
        only_for_blanks = set(changes)
        other = {key: value for key, value in other.items() if key not in member.other}
    else:
        only_for_blanks = set(row.stand_ins)
        # A cell has only text, so `5` in it is no reason to turn the number 5 into a string.
        spelled = {key: as_text(value) for key, value in member.other.items()}
        other = {key: value for key, value in other.items() if value != spelled.get(key)}
    changes = {
        name: value
        for name, value in changes.items()
        if name not in only_for_blanks or getattr(member, name) is None
    }
    return changes | {"other": other} if other else changes
