"""Adding, changing and removing a member's contact details."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from app import ids, text
from app.access.callers import Caller
from app.db.keys import new_key
from app.db.session import ReadSession, Session
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import CommonReason, Problems, Refusal, not_found, under
from app.ids import Kind
from app.members import columns, detail_values, details, records, values
from app.members.details import Detail
from app.members.reasons import MemberReason

KINDS = {"email": Kind.EMAIL, "phone": Kind.PHONE, "address": Kind.ADDRESS, "link": Kind.LINK}
_VALUE_FIELDS = {Kind.EMAIL: "address", Kind.PHONE: "number", Kind.LINK: "url"}

Given = Mapping[str, Mapping[str, Any]]
"""One of `KINDS`, with its fields."""


def details_of(member: Member, kind: Kind | None = None) -> list[Detail]:
    found = details.unpack(member.id, columns.record_of(member))
    return details.of_kind(kind, found) if kind else found


async def add(session: Session, caller: Caller, member_key: int, given: Given) -> Member:
    member = await records.claim_editable(session, caller, member_key, "memberId")
    detail = await _checked(session, member, given, None)
    detail_values.require_room(detail.kind, details_of(member), "detail")
    entries = _placed(detail, details_of(member))
    return await _save(session, caller, "addContactDetail", member, detail.kind, entries)


async def update(
    session: Session, caller: Caller, member_key: int, detail_id: str, given: Given
) -> Member:
    member = await records.claim_editable(session, caller, member_key, "memberId")
    old = _named(member, detail_id)
    detail = await _checked(session, member, given, old)
    entries = _placed(detail, [each for each in details_of(member) if each != old])
    return await _save(session, caller, "updateContactDetail", member, old.kind, entries)


async def remove(session: Session, caller: Caller, member_key: int, detail_id: str) -> Member:
    member = await records.claim_editable(session, caller, member_key, "memberId")
    old = _named(member, detail_id)
    entries = [each for each in details_of(member) if each != old]
    return await _save(session, caller, "removeContactDetail", member, old.kind, entries)


def _named(member: Member, detail_id: str) -> Detail:
    for detail in details_of(member):
        if ids.encode(detail.kind, detail.key) == detail_id:
            return detail
    raise not_found("contact detail of this member", "id")


def _placed(detail: Detail, others: list[Detail]) -> list[Detail]:
    """Of the entries marked primary, or else of all, the first becomes the primary one."""
    if any(detail.says_the_same_as(other) for other in others):
        raise Refusal.of(MemberReason.CONTACT_DETAIL_EXISTS, "detail")
    return [detail, *others] if detail.is_primary else [*others, detail]


async def _save(
    session: Session, caller: Caller, action: str, member: Member, kind: Kind, entries: list[Detail]
) -> Member:
    record = values.not_empty(columns.record_of(member) | details.pack(member.id, entries))
    await records.note(session, caller, action, member, [details.LISTS[kind]])
    return await records.save(session, caller, member, record)


async def _checked(
    session: ReadSession, member: Member, given: Given, old: Detail | None
) -> Detail:
    """The detail that the input describes. In an update, what it leaves out is kept."""
    [(name, fields)] = given.items()
    kind = KINDS[name]
    if old and old.kind is not kind:
        raise Refusal.of(MemberReason.CONTACT_DETAIL_KIND_FIXED, "detail")
    detail = old or Detail(kind, new_key(), None)
    organization = await session.get(Organization, member.organization_id)
    problems = Problems()
    with problems.at("detail", name):
        detail = replace(detail, value=_value(kind, fields, detail.value, organization.country))
    with problems.at("detail", name, "label"):
        if "label" in fields:
            detail = replace(detail, label=text.clean(fields["label"], detail_values.MAX_LABEL))
    problems.refuse_if_any()
    primary = fields.get("is_primary")
    return detail if primary is None else replace(detail, is_primary=primary)


def _value(kind: Kind, fields: Mapping[str, Any], old: Any, country: str | None) -> Any:
    if name := _VALUE_FIELDS.get(kind):
        with under(name):
            return detail_values.normalised(kind, fields[name], country)
    address = detail_values.normalised(kind, (old or {}) | dict(fields), country)
    # An imported address may have no street, and can be edited without gaining one.
    if not address["street"] and (old is None or old["street"]):
        raise Refusal.of(CommonReason.BLANK, "street")
    return address
