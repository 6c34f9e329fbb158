"""A member's emails, phones, addresses and links."""

import strawberry
from strawberry import UNSET, Parent

from app import ids
from app.api.context import Info
from app.api.core.fields import field_of, mutation
from app.api.core.inputs import given, key_of
from app.api.types.members import Member, MemberPayload, readable
from app.db.tables.members import Member as MemberRow
from app.ids import Kind
from app.members import contacts
from app.members.details import Detail


@strawberry.type
class _Entry:
    id: strawberry.ID
    """Names it in `updateContactDetail` and `removeContactDetail`, with its own member only."""
    label: str | None
    """What it is for, such as "work"."""


@strawberry.type
class _RankedEntry(_Entry):
    is_primary: bool
    """True for exactly one in its list."""


@strawberry.type
class Email(_RankedEntry):
    """One of a member's email addresses."""

    address: str
    """In lower case."""


@strawberry.type
class Phone(_RankedEntry):
    """One of a member's phone numbers."""

    number: str
    """In E.164."""


@strawberry.type
class Address(_RankedEntry):
    """One of a member's postal addresses."""

    street: str
    """The street, with number and floor."""
    city: str | None
    """The city or town."""
    region: str | None
    """The province, state or county."""
    postcode: str | None
    """The postal code."""
    country: str | None
    """The country."""


@strawberry.type
class Link(_Entry):
    """One of a member's web addresses."""

    url: str
    """It starts with `https://` or `http://`."""


@strawberry.input
class _EntryInput:
    label: str | None = UNSET
    """What it is for, in up to 100 characters."""


@strawberry.input
class _RankedEntryInput(_EntryInput):
    is_primary: bool | None = UNSET
    """True makes it the primary one. False passes that on to another, if there is one."""


@strawberry.input
class EmailInput(_RankedEntryInput):
    """An email address."""

    address: str
    """Such as `name@example.org`."""


@strawberry.input
class PhoneInput(_RankedEntryInput):
    """A phone number."""

    number: str
    """Without a prefix, it is of the organization's country."""


@strawberry.input
class AddressInput(_RankedEntryInput):
    """A postal address. Each part can have 500 characters."""

    street: str
    """The street, with number and floor."""
    city: str | None = UNSET
    """The city or town."""
    region: str | None = UNSET
    """The province, state or county."""
    postcode: str | None = UNSET
    """The postal code."""
    country: str | None = UNSET
    """The country."""


@strawberry.input
class LinkInput(_EntryInput):
    """A web address."""

    url: str
    """It starts with `https://` or `http://`."""


@strawberry.input(one_of=True)
class ContactDetailInput:
    """Exactly one contact detail. In an update, a field that is left out is kept."""

    email: EmailInput | None = UNSET
    """An email address."""
    phone: PhoneInput | None = UNSET
    """A phone number."""
    address: AddressInput | None = UNSET
    """A postal address."""
    link: LinkInput | None = UNSET
    """A web address."""


def _id(detail: Detail) -> strawberry.ID:
    return strawberry.ID(ids.encode(detail.kind, detail.key))


def _fields(detail: ContactDetailInput) -> contacts.Given:
    return {kind: given(fields) for kind, fields in given(detail).items()}


@field_of(Member)
def emails(member: Parent[MemberRow]) -> list[Email]:
    """Its email addresses, the primary one first."""
    return [
        Email(id=_id(each), label=each.label, is_primary=each.is_primary, address=each.value)
        for each in contacts.details_of(member, Kind.EMAIL)
    ]


@field_of(Member)
def phones(member: Parent[MemberRow]) -> list[Phone]:
    """Its phone numbers, the primary one first."""
    return [
        Phone(id=_id(each), label=each.label, is_primary=each.is_primary, number=each.value)
        for each in contacts.details_of(member, Kind.PHONE)
    ]


@field_of(Member)
def addresses(member: Parent[MemberRow]) -> list[Address]:
    """Its postal addresses, the primary one first."""
    return [
        Address(id=_id(each), label=each.label, is_primary=each.is_primary, **each.value)
        for each in contacts.details_of(member, Kind.ADDRESS)
    ]


@field_of(Member)
def links(member: Parent[MemberRow]) -> list[Link]:
    """Its web addresses."""
    return [
        Link(id=_id(each), label=each.label, url=each.value)
        for each in contacts.details_of(member, Kind.LINK)
    ]


@mutation(MemberPayload)
async def add_contact_detail(
    info: Info, member_id: strawberry.ID, detail: ContactDetailInput
) -> Member | None:
    """Add a contact detail: up to 50 of each kind. Needs MEMBERS_WRITE.

    Args:
        detail: What to add. The first of its kind becomes the primary one.
    """
    caller, key = info.context.caller, key_of(Kind.MEMBER, member_id)
    async with info.context.db.write() as session:
        member = await contacts.add(session, caller, key, _fields(detail))
        return await readable(session, caller, member)


@mutation(MemberPayload)
async def update_contact_detail(
    info: Info, member_id: strawberry.ID, id: strawberry.ID, detail: ContactDetailInput
) -> Member | None:
    """Change a contact detail. Needs MEMBERS_WRITE.

    Args:
        id: The contact detail's id.
        detail: Its new values, of the same kind.
    """
    caller, key = info.context.caller, key_of(Kind.MEMBER, member_id)
    async with info.context.db.write() as session:
        member = await contacts.update(session, caller, key, id, _fields(detail))
        return await readable(session, caller, member)


@mutation(MemberPayload)
async def remove_contact_detail(
    info: Info, member_id: strawberry.ID, id: strawberry.ID
) -> Member | None:
    """Remove a contact detail. If it was the primary one, the next takes over. Needs MEMBERS_WRITE.

    Args:
        id: The contact detail's id.
    """
    caller, key = info.context.caller, key_of(Kind.MEMBER, member_id)
    async with info.context.db.write() as session:
        return await readable(session, caller, await contacts.remove(session, caller, key, id))
