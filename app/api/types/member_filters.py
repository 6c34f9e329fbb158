"""Saying which members are meant, and in what order."""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

import strawberry
from strawberry import UNSET

from app.db.enums import MemberType
from app.members.sorting import MemberSortField


class SortDirection(StrEnum):
    """Which way a list runs."""

    ASC = "ASC"
    """From the lowest to the highest."""
    DESC = "DESC"
    """From the highest to the lowest."""


@strawberry.input
class StringFilter:
    """Conditions on a text, all of which must hold. No character in them is special."""

    eq: str | None = UNSET
    """It is exactly this. An email or a phone may be written in any of its forms."""
    in_: list[str] | None = strawberry.field(name="in", default=UNSET)
    """It is exactly one of these, of which there may be 1,000."""
    contains: str | None = UNSET
    """It contains this, whatever the case and accents."""
    starts_with: str | None = UNSET
    """It starts with this, whatever the case and accents."""
    is_blank: bool | None = UNSET
    """Whether it has no value."""


@strawberry.input
class DateFilter:
    """Conditions on a day, all of which must hold."""

    eq: date | None = UNSET
    """It is this day."""
    gte: date | None = UNSET
    """It is this day or later."""
    lte: date | None = UNSET
    """It is this day or earlier."""
    gte_from_today: str | None = UNSET
    """It is this far from today, or later. A signed ISO 8601 duration in years, months, weeks and
    days: `P0D` is today, and `-P18Y` eighteen years ago."""
    lte_from_today: str | None = UNSET
    """It is this far from today, or earlier."""
    time_zone: str | None = UNSET
    """Where it is today, such as `Europe/Madrid`. By default, a day turns at midnight UTC."""
    is_blank: bool | None = UNSET
    """Whether it has no value."""


@strawberry.input
class DecimalFilter:
    """Conditions on an exact number, all of which must hold."""

    eq: Decimal | None = UNSET
    """It is this number."""
    gte: Decimal | None = UNSET
    """It is this number or more."""
    lte: Decimal | None = UNSET
    """It is this number or less."""
    is_blank: bool | None = UNSET
    """Whether it has no value."""


@strawberry.input
class DateTimeFilter:
    """Conditions on a moment, all of which must hold."""

    gte: datetime | None = UNSET
    """It is this moment or later."""
    lte: datetime | None = UNSET
    """It is this moment or earlier."""


@strawberry.input
class AddressFilter:
    """Conditions that one address must all meet. Of a member without any, each part is blank."""

    city: StringFilter | None = UNSET
    """Its city."""
    region: StringFilter | None = UNSET
    """Its region."""
    postcode: StringFilter | None = UNSET
    """Its postcode."""
    country: StringFilter | None = UNSET
    """Its country."""


@strawberry.input
class CustomFieldFilter:
    """A condition on one custom field."""

    key: str
    """The field's exact name."""
    value: StringFilter
    """What its value must be. One that is no string is compared as its JSON: `true`, `42`."""


@strawberry.input
class TypedFieldFilter:
    """A condition on one defined field. Give the test that suits its type."""

    key: str
    """The field's key. It is an error if no such field is defined."""
    number: DecimalFilter | None = UNSET
    """For a NUMBER."""
    date: DateFilter | None = UNSET
    """For a DATE."""
    boolean: bool | None = UNSET
    """For a BOOLEAN. A member without a value is neither true nor false."""
    any_of: list[str] | None = UNSET
    """For a SELECT or a MULTI_SELECT: it has one of these options. For a TEXT: it is exactly one
    of these. There may be 1,000."""


@strawberry.input
class MemberFilter:
    """Conditions on a member, all of which must hold. A part that asks nothing is ignored."""

    search: str | None = UNSET
    """Each of these words is somewhere in its names, number, emails, phones or national id,
    whatever the case and accents."""
    ids: list[strawberry.ID] | None = UNSET
    """It is one of these members, of which there may be 1,000."""
    type: MemberType | None = UNSET
    """It is of this type."""
    is_active: bool | None = UNSET
    """Whether it is active."""
    group_id: strawberry.ID | None = UNSET
    """It is in this group."""
    member_number: StringFilter | None = UNSET
    """Its member number."""
    name: StringFilter | None = UNSET
    """Its name."""
    surname: StringFilter | None = UNSET
    """Its surname."""
    email: StringFilter | None = UNSET
    """Any of its emails."""
    phone: StringFilter | None = UNSET
    """Any of its phones."""
    national_id: StringFilter | None = UNSET
    """Its national id."""
    birth_date: DateFilter | None = UNSET
    """Its date of birth."""
    weight: DecimalFilter | None = UNSET
    """Its weight."""
    address: AddressFilter | None = UNSET
    """Any of its addresses."""
    created_at: DateTimeFilter | None = UNSET
    """When it was added."""
    updated_at: DateTimeFilter | None = UNSET
    """When it last changed."""
    other: CustomFieldFilter | None = UNSET
    """One of its custom fields, as text."""
    custom_field: TypedFieldFilter | None = UNSET
    """One of its defined custom fields, by its type."""
    and_: list["MemberFilter"] | None = strawberry.field(name="and", default=UNSET)
    """All of these hold."""
    or_: list["MemberFilter"] | None = strawberry.field(name="or", default=UNSET)
    """At least one of these holds: nobody matches an empty list."""
    not_: "MemberFilter | None" = strawberry.field(name="not", default=UNSET)
    """This does not hold: exactly the members that it leaves out."""


@strawberry.input
class MemberSort:
    """An order for members."""

    field: MemberSortField
    """What to sort by."""
    direction: SortDirection = SortDirection.ASC
    """Which way."""
    key: str | None = UNSET
    """Which defined field, for CUSTOM_FIELD."""
