"""Creating and changing one member."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db import failures
from app.db.enums import Permission
from app.db.query import versions
from app.db.query.sql import lookup
from app.db.session import ReadSession, Session
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import Problems, Refusal, under
from app.ids import Kind
from app.members import columns, details, marks, upkeep, user_links, values
from app.members.custom import definitions
from app.members.filters import LIVE
from app.members.reasons import MemberReason
from app.members.values import DEFAULTS, Values

WRITE_AND_DELETE = Permission.MEMBERS_WRITE | Permission.MEMBERS_DELETE

member_by_key = guard.readable(Member, Permission.MEMBERS_READ)

_HOLDER = lookup(sa.select(Member.c.id)).where(
    Member.c.organization_id == sa.bindparam("organization"),
    Member.c.member_number == sa.bindparam("number"),
    LIVE,
)


async def create(
    session: Session, caller: Caller, organization_key: int, given: Mapping[str, Any]
) -> Member:
    organization = await guard.claim(
        session,
        caller,
        Organization,
        organization_key,
        Permission.MEMBERS_WRITE,
        "organizationId",
        shared=_may_share(given),
    )
    record = await _checked(session, organization, None, given)
    with _racing_for_the_number():
        member = await session.insert(
            Member,
            organization_id=organization.id,
            **versions.created(caller.actor_key),
            **columns.stored(record),
        )
    filled = [field for field, value in record.items() if value != DEFAULTS[field]]
    await note(session, caller, "createMember", member, filled)
    await upkeep.added(session, organization.id, [member.id], [member.other])
    return member


async def update(
    session: Session, caller: Caller, key: int, given: Mapping[str, Any], etag: str | None
) -> Member:
    needs, shared = Permission.MEMBERS_WRITE, _may_share(given)
    member = editable(await guard.claim(session, caller, Member, key, needs, shared=shared), "id")
    organization = await session.get(Organization, member.organization_id)
    record = await _checked(session, organization, member, given)
    await note(session, caller, "updateMember", member, changed_fields(member, record))
    with _racing_for_the_number():
        return await save(session, caller, member, record, etag)


async def claim_editable(session: Session, caller: Caller, key: int, field: str = "id") -> Member:
    member = await guard.claim(session, caller, Member, key, Permission.MEMBERS_WRITE, field)
    return editable(member, field)


def editable(member: Member, field: str) -> Member:
    if member.anonymised_at:
        raise Refusal.of(MemberReason.MEMBER_ANONYMISED, field)
    if member.archived_at:
        raise Refusal.of(MemberReason.MEMBER_ARCHIVED, field)
    return member


async def save(
    session: Session, caller: Caller, member: Member, record: Values, etag: str | None = None
) -> Member:
    """Store new values for a member, with the columns that are derived from them."""
    await marks.keep_former(session, member, record)
    await upkeep.changed(session, member.organization_id, [(member, record["other"])])
    changes = columns.changes_to(member, record)
    return await versions.update(session, Member, member.id, changes, caller.actor_key, etag)


def changed_fields(member: Member, record: Values) -> list[str]:
    """For the audit trail. A list of contact details is named unless `email` or `phone` says it."""
    fields = list(versions.changes_to(member, record))
    if "details" in fields:
        fields.remove("details")
        before, after = (details.unpack(member.id, r) for r in (columns.record_of(member), record))
        for kind, name in details.LISTS.items():
            if details.of_kind(kind, before) != details.of_kind(kind, after):
                fields.append(name)
    return fields


async def touch(session: Session, caller: Caller, action: str, key: int, field: str) -> Member:
    """Mark a member as changed, because something that hangs on it was."""
    revised = versions.revised(caller.actor_key)
    member = await versions.update(session, Member, key, revised, caller.actor_key)
    await note(session, caller, action, member, [field])
    return member


async def note(
    session: Session,
    caller: Caller,
    action: str,
    member: Member,
    fields: list[str],
    entries: audit.Entries | None = None,
) -> None:
    await audit.record(
        session, caller, member.organization_id, action, Kind.MEMBER, member.id, fields, entries
    )


def display_name(member: Member) -> str:
    full_name = " ".join(filter(None, (member.name, member.surname)))
    return full_name or member.email or member.member_number or member.phone or "Unnamed member"


async def _checked(
    session: ReadSession,
    organization: Organization,
    member: Member | None,
    given: Mapping[str, Any],
) -> Values:
    """The record that the input makes of a member, or of a new one, if it breaks no rule."""
    problems = Problems()
    changes: Values = {}
    defined = await definitions.of(session, organization.id) if given.get("other") else None
    for field, value in given.items():
        with problems.at("input"):
            changes |= values.normalise({field: value}, organization.country, defined)
    number = changes.get("member_number")
    holder = {"organization": organization.id, "number": number}
    is_new = member is None or number != member.member_number
    if is_new and number is not None and await session.first(_HOLDER, holder):
        problems.append(values.NUMBER_TAKEN.under("input"))
    with problems.at("input"):
        if changes.keys() & {"type", "user_id"}:
            links = await user_links.load(session, organization.id, [changes.get("user_id")])
            changes = links.checked(member, changes)
    problems.refuse_if_any()
    with under("input"):
        return columns.changed_record(member, changes) if member else columns.new_record(changes)


def _may_share(given: Mapping[str, Any]) -> bool:
    """Whether others may edit meanwhile. Two of them could tie the same user to their members."""
    return given.get("user_id") is None


@contextmanager
def _racing_for_the_number() -> Iterator[None]:
    """Another edit may have taken it since it was checked."""
    try:
        yield
    except Exception as error:
        if failures.is_duplicate(error, "members_number"):
            raise Refusal([values.NUMBER_TAKEN.under("input")]) from None
        raise
