"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class OrganizationReason(Reason):
    """Organizations and quota"""

    COUNTRY_UNKNOWN = (
        ErrorCode.INVALID,
        "Give the country as its two-letter ISO 3166 code, such as ES.",
    )
    META_NOT_AN_OBJECT = (ErrorCode.INVALID, 'This is an object, such as {{"plan": "basic"}}.')
    META_TOO_LARGE = (ErrorCode.LIMIT_EXCEEDED, "Keep it within {kilobytes} KB.")
    ORGANIZATION_TOO_DEEP = (
        ErrorCode.LIMIT_EXCEEDED,
        "Organizations can be nested {max} levels beneath the top.",
    )
    ORGANIZATION_NOT_MANAGED = (
        ErrorCode.INVALID,
        "This is a top-level organization, not a managed one.",
    )
    ELECTION_ACTIVE = (
        ErrorCode.ACTIVE_ELECTIONS,
        "An election here or beneath is READY or PAUSED. End or cancel it first.",
    )
    PARENT_NEEDED = (
        ErrorCode.REQUIRED,
        "You belong to several organizations. Say beneath which one.",
    )
    NO_SUCH_OWNER = (
        ErrorCode.NOT_FOUND,
        "No user has this email. Leave it out, and invite them afterwards.",
    )
    INTEGRATOR_DISABLED = (
        ErrorCode.INTEGRATOR_DISABLED,
        "Integrator features are off for this customer. Ask the server's operator.",
    )
    QUOTA_EXCEEDED = (
        ErrorCode.QUOTA_EXCEEDED,
        "The quota of {counter} does not cover this. Ask for a higher one.",
    )
    AMOUNT_NOT_POSITIVE = (ErrorCode.INVALID, "An amount is 1 or more.")
    IDEMPOTENCY_KEY_REUSED = (
        ErrorCode.DUPLICATE,
        "This key was used for another counter or amount. Give each report its own.",
    )
