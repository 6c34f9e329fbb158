"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class CustomFieldReason(Reason):
    """Defined custom fields"""

    NOT_A_TEXT = (ErrorCode.INVALID, "This field holds one text, not a list or an object.")
    NOT_A_BOOLEAN = (ErrorCode.INVALID, "This field is either true or false.")
    NOT_A_DAY = (
        ErrorCode.INVALID,
        "Write a day of the calendar as year, month and day: 2019-04-23.",
    )
    NOT_AN_OPTION = (ErrorCode.INVALID, "This is not one of the field's options.")
    FIELD_NOT_DEFINED = (
        ErrorCode.NOT_FOUND,
        "No custom field with this key is defined. Check the key, or define it first.",
    )
    FIELD_OF_OTHER_TYPE = (
        ErrorCode.INVALID,
        "This field is of type {type}, which is filtered with `{test}`.",
    )
    TOO_MANY_DEFINED_FIELDS = (
        ErrorCode.LIMIT_EXCEEDED,
        "An organization can define {max} custom fields.",
    )
    TOO_MANY_OPTIONS = (ErrorCode.LIMIT_EXCEEDED, "A field can have {max} options.")
    OPTION_REPEATED = (ErrorCode.DUPLICATE, "Two options are the same, but for their case at most.")
    OPTIONS_UNWANTED = (ErrorCode.INVALID, "Only a SELECT or a MULTI_SELECT has options.")
    RENAMES_MALFORMED = (ErrorCode.INVALID, 'Give the new names as {{"old": "new"}}.')
    FIELD_USED_BY_GROUP = (
        ErrorCode.INVALID_STATE,
        'The filter of the group "{title}" would lose its meaning. Change it first.',
    )
    FIELD_USED_BY_VIEW = (
        ErrorCode.INVALID_STATE,
        "The filter of the view {viewId} would lose its meaning. It must be changed first, by "
        "its owner if it is private.",
    )
    VALUES_DO_NOT_FIT = (
        ErrorCode.INVALID,
        "The values of {failed:,} members do not fit, so nothing was changed. The job's errors "
        "name them.",
    )
    FIELD_BEING_CONVERTED = (
        ErrorCode.INVALID_STATE,
        'The values of the custom field "{key}" are being converted, so a filter may find the '
        "wrong members. Wait for its job to end; or if that has failed, define the field again.",
    )
    DAY_AMBIGUOUS = (
        ErrorCode.AMBIGUOUS,
        "This date could have the day or the month first. Set `dateOrder`.",
    )
