"""What a caller can say about an import. The docstrings are the API's descriptions."""

from dataclasses import dataclass
from enum import StrEnum

from app.members.fields import MemberField


class MatchField(StrEnum):
    """The field by which a row finds the member that it is about."""

    MEMBER_NUMBER = "member_number"
    """The member number, exactly. That of a merged-away member finds the survivor."""
    EMAIL = "email"
    """Any of the member's email addresses."""
    NATIONAL_ID = "national_id"
    """The national id, whatever its letter case, spaces, dots and hyphens."""


class OnExisting(StrEnum):
    """What happens to a row whose member exists already."""

    REJECT = "REJECT"
    """It fails as DUPLICATE."""
    SKIP = "SKIP"
    """It is skipped."""
    UPDATE = "UPDATE"
    """Its filled cells replace the stored values; blank cells and absent columns keep them."""
    FILL_BLANKS = "FILL_BLANKS"
    """Its filled cells go only where nothing is stored."""


class OnError(StrEnum):
    """What a bad row means for the others."""

    SKIP_ROW = "SKIP_ROW"
    """The good rows go in."""
    REJECT_ALL = "REJECT_ALL"
    """Nothing goes in: the job fails, and lists the bad rows."""


class DateOrder(StrEnum):
    """How to read a date such as 05/11/1980."""

    DAY_FIRST = "DAY_FIRST"
    """As 5 November."""
    MONTH_FIRST = "MONTH_FIRST"
    """As May 11."""


class RecordPart(StrEnum):
    """What a column holds of the whole record, beyond a member's fields."""

    EMAIL = "email"
    """An email address. The first one is primary if no column fills the field."""
    PHONE = "phone"
    """A phone number. The first one is primary if no column fills the field."""
    LINK = "link"
    """A web address."""
    STREET = "street"
    """An address's street and number. Several such columns are joined."""
    CITY = "city"
    """An address's town."""
    REGION = "region"
    """An address's province, state or county."""
    POSTCODE = "postcode"
    """An address's postal code."""
    COUNTRY = "country"
    """An address's country."""
    GROUPS = "groups"
    """The titles of listed groups, parted by commas or semicolons. Missing ones are made."""


@dataclass(frozen=True, slots=True)
class Column:
    """Where a file's column goes. With no `field`, `other_key` or `part`, it is ignored."""

    header: str
    field: MemberField | None = None
    other_key: str | None = None
    part: RecordPart | None = None
    label: str | None = None
    """Columns with one label make one address. For an email, phone or link, the entry's label."""
    report_header: str | None = None
    """Its header in an error report, if under `header` a few rows might be read another way."""


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """How to read a file, where it cannot tell by itself."""

    columns: tuple[Column, ...] = ()
    date_order: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
    whole_record: bool = False


@dataclass(frozen=True, slots=True)
class WriteOptions:
    """What to do with the rows."""

    match_on: MatchField = MatchField.MEMBER_NUMBER
    on_existing: OnExisting = OnExisting.REJECT
    on_error: OnError = OnError.SKIP_ROW
    group_key: int | None = None
