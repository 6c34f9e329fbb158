"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class MemberReason(Reason):
    """Members"""

    ATTACHMENT_TOO_LARGE = (
        ErrorCode.LIMIT_EXCEEDED,
        "An attachment can have {megabytes} MB at most.",
    )
    TOO_MANY_WORDS = (ErrorCode.LIMIT_EXCEEDED, "Search for {max} words at most.")
    TOO_MANY_VALUES = (ErrorCode.LIMIT_EXCEEDED, "List {max} values at most.")
    FILTER_TEXT_TOO_LONG = (ErrorCode.LIMIT_EXCEEDED, "Filter by {max} characters at most.")
    TOO_MANY_CONTACT_DETAILS = (ErrorCode.LIMIT_EXCEEDED, "A member can have {max} {kind} at most.")
    CONTACT_DETAIL_EXISTS = (ErrorCode.DUPLICATE, "The member has this contact detail already.")
    CONTACT_DETAIL_KIND_FIXED = (
        ErrorCode.INVALID,
        "A contact detail cannot change its kind. Add another one.",
    )
    LINK_MALFORMED = (
        ErrorCode.INVALID,
        "A link is a web address that starts with https:// or http://.",
    )
    CUSTOM_FIELDS_NOT_AN_OBJECT = (
        ErrorCode.INVALID,
        'Custom fields are an object, such as {{"Branch": "North"}}.',
    )
    CUSTOM_FIELD_UNNAMED = (ErrorCode.INVALID, "A custom field needs a name.")
    CUSTOM_FIELD_REPEATED = (ErrorCode.INVALID, "Two custom fields have the same name.")
    CUSTOM_FIELDS_TOO_LARGE = (
        ErrorCode.LIMIT_EXCEEDED,
        "A member can have {max} custom fields, of {kilobytes} KB in all.",
    )
    JSON_TOO_DEEP = (ErrorCode.LIMIT_EXCEEDED, "Nest values at most {max} levels deep.")
    NUMBER_TOO_LARGE = (
        ErrorCode.INVALID,
        "This number is too large to keep exactly. Send it as a string.",
    )
    NOT_JSON = (ErrorCode.INVALID, "This is not a JSON value.")
    SELECTION_UNCLEAR = (ErrorCode.INVALID, "Give exactly one of `ids`, `filter` and `all`.")
    FILTER_EMPTY = (
        ErrorCode.INVALID,
        "This filter has no condition. To mean every member, use `all`.",
    )
    OWN_RECORD = (
        ErrorCode.SELF_ANONYMISE,
        "You cannot anonymise your own record. Ask a colleague.",
    )
    GROUPS_IN_A_CIRCLE = (
        ErrorCode.INVALID,
        "Groups cannot refer to each other, or to themselves, in a circle.",
    )
    SAME_MEMBER = (ErrorCode.SELF_MERGE, "Choose two different members.")
    TYPES_DIFFER = (
        ErrorCode.TYPE_MISMATCH,
        "One is of type {primary}, the other {secondary}. Make them the same.",
    )
    PHONE_HAS_LETTERS = (
        ErrorCode.INVALID,
        "A phone number has digits only, and perhaps a prefix such as +34.",
    )
    PHONE_INVALID = (
        ErrorCode.INVALID,
        "This is not a valid phone number. Check its prefix and its digits.",
    )
    PHONE_INVALID_IN_COUNTRY = (
        ErrorCode.INVALID,
        "This is not a valid phone number in {country}. Check it, or add a prefix.",
    )
    PHONE_NEEDS_PREFIX = (
        ErrorCode.INVALID,
        "Add a prefix such as +34 to the phone number, or set the organization's country.",
    )
    NUMBER_TAKEN_SINCE = (
        ErrorCode.DUPLICATE,
        "Another member has this one's number now. Change that member's number first.",
    )
    USER_TAKEN_SINCE = (
        ErrorCode.DUPLICATE,
        "Another member is this user's record now. Archive that member first.",
    )
    MEMBER_ANONYMISED = (ErrorCode.INVALID_STATE, "An anonymised member cannot be changed.")
    MEMBER_ARCHIVED = (ErrorCode.INVALID_STATE, "This member is archived. Restore it first.")
    RELATED_TO_ITSELF = (ErrorCode.INVALID, "A member cannot be related to itself.")
    RELATIONSHIP_EXISTS = (
        ErrorCode.DUPLICATE,
        "These two members are related in this way already.",
    )
    TOO_MANY_IDS = (ErrorCode.LIMIT_EXCEEDED, "Give {max:,} ids at most at a time.")
    NO_SUCH_MEMBER = (ErrorCode.NOT_FOUND, "This organization has no such member.")
    IMPORT_MAY_HOLD_DATA = (
        ErrorCode.IMPORT_RUNNING,
        "An unfinished import may hold this data. Wait for its end, or cancel it.",
    )
    USER_NEEDS_USER_TYPE = (ErrorCode.INVALID, "Only a member of type USER can be tied to a user.")
    USER_MISSING = (ErrorCode.REQUIRED, "Say whose record this USER member is.")
    USER_HAS_NO_MEMBERSHIP = (
        ErrorCode.NOT_FOUND,
        "No such user has a membership in this organization.",
    )
    USER_HAS_A_RECORD = (ErrorCode.DUPLICATE, "This user has a member record already.")
    NUMBER_TAKEN = (ErrorCode.DUPLICATE, "Another member has this number. Choose a free one.")
    MEMBER_EMPTY = (
        ErrorCode.INVALID,
        "A member cannot be empty: give it a name, a number or some other detail.",
    )
    DATE_MALFORMED = (
        ErrorCode.INVALID,
        "Write the whole date of birth as year, month and day: 1980-11-23.",
    )
    NO_SUCH_DAY = (
        ErrorCode.INVALID,
        "There is no such day in the calendar. Check the date of birth.",
    )
    DATE_IN_FUTURE = (ErrorCode.INVALID, "A date of birth cannot be in the future.")
    WEIGHT_MALFORMED = (
        ErrorCode.INVALID,
        "A weight is a number such as 1 or 2.35: 0 or more, with at most 30 digits before the "
        "point and 18 after it.",
    )
    TOO_MANY_VIEW_COLUMNS = (ErrorCode.LIMIT_EXCEEDED, "A view can have {max} columns.")
    MERGED_FOR_GOOD = (ErrorCode.INVALID_STATE, "This member was merged into another, for good.")
    ANONYMISED_FOR_GOOD = (ErrorCode.INVALID_STATE, "This member was anonymised, for good.")
    NUMBER_MALFORMED = (
        ErrorCode.INVALID,
        "Write a number such as 25 or -2.35, with at most {whole} digits before the point and "
        "{fraction} after it.",
    )
    DURATION_MALFORMED = (
        ErrorCode.INVALID,
        "Write a duration in years, months, weeks and days, such as P0D, P1M15D or -P18Y.",
    )
    DURATION_TOO_LONG = (ErrorCode.INVALID, "This duration leads beyond the years 1 to 9999.")
    TIME_ZONE_UNKNOWN = (ErrorCode.INVALID, "Name a time zone such as Europe/Madrid.")
    KEY_MISSING = (ErrorCode.REQUIRED, "With CUSTOM_FIELD, give the field's `key`.")
    KEY_UNWANTED = (ErrorCode.INVALID, "A `key` goes with CUSTOM_FIELD only.")
    GROUPS_TOO_COMPLEX = (
        ErrorCode.LIMIT_EXCEEDED,
        "To be counted together, the groups' filters can have {max:,} conditions in all.",
    )
