"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class AccessReason(Reason):
    """Passwords and ID tokens"""

    TOO_MANY_ATTEMPTS = (
        ErrorCode.LIMIT_EXCEEDED,
        "Too many wrong passwords. Try again in {minutes} minutes.",
    )
    PASSWORD_LENGTH = (ErrorCode.INVALID, "A password has {min} to {max:,} characters.")
    TOO_MANY_RESETS = (
        ErrorCode.LIMIT_EXCEEDED,
        "Too many resets were asked for. Look for the mail, or try again in {minutes} minutes.",
    )
    ID_TOKEN_INVALID = (
        ErrorCode.INVALID_CREDENTIALS,
        "This is not an ID token with its provider's public-key signature and the required claims.",
    )
    ID_TOKEN_STALE = (
        ErrorCode.INVALID_CREDENTIALS,
        "This ID token has expired, or is more than {minutes} minutes old. Get a new one.",
    )
    ID_TOKEN_USED = (ErrorCode.INVALID_CREDENTIALS, "This ID token has been used. Get a new one.")
    PROVIDER_UNKNOWN = (
        ErrorCode.INVALID_CREDENTIALS,
        "This ID token's issuer and audience are not those of a provider of this organization.",
    )
    PROVIDER_UNAVAILABLE = (
        ErrorCode.INVALID_STATE,
        "The identity provider does not answer, so this ID token cannot be checked. Try again.",
    )
