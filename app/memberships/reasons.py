"""Why the rules of this package say no."""

from app.errors import ErrorCode, Reason


class MembershipReason(Reason):
    """Users, memberships, roles and API keys"""

    PASSWORD_NEEDED = (ErrorCode.REQUIRED, "Choose a password: you have none of your own yet.")
    INVITATION_CODE_WRONG = (
        ErrorCode.INVALID_CREDENTIALS,
        "This code is wrong, used, expired or withdrawn. Ask for a new invitation.",
    )
    SCOPES_MISSING = (ErrorCode.REQUIRED, "Give the key at least one scope.")
    EXPIRY_IN_PAST = (ErrorCode.INVALID, "This moment has passed. Give one in the future, or none.")
    PASSWORD_WRONG = (ErrorCode.INVALID_CREDENTIALS, "This is not your password.")
    INVITATION_NOT_ACCEPTED = (
        ErrorCode.INVALID_STATE,
        "This user has not accepted the invitation. Invite them again instead.",
    )
    USER_OUT_OF_REACH = (
        ErrorCode.ROLE_TOO_HIGH,
        "This user has a membership that is not beneath yours. Ask someone who is above all of "
        "their memberships.",
    )
    PERMISSIONS_LACKING = (
        ErrorCode.ROLE_TOO_HIGH,
        "This involves permissions that you lack: {permissions}. Ask someone who holds them.",
    )
    JOIN_TOKEN_WRONG = (ErrorCode.NOT_FOUND, "No organization has this token. Check it.")
    PASSWORD_NOT_OWN = (
        ErrorCode.INVALID_STATE,
        "Someone else chose your password. Change it before you join.",
    )
    ONLY_INVITEE_ACCEPTS = (
        ErrorCode.INVALID_STATE,
        "Only the invited user can accept. To withdraw an invitation, delete it.",
    )
    MEMBERSHIP_EXISTS = (
        ErrorCode.DUPLICATE,
        "This user has a membership in the organization already. Change that one.",
    )
    LAST_ADMIN = (
        ErrorCode.LAST_ADMIN,
        "This is the organization's last active admin. Make someone else an admin first.",
    )
    TOO_MANY_ROLES = (
        ErrorCode.LIMIT_EXCEEDED,
        "An organization can have {max} roles. Delete one that is not in use.",
    )
    ROLE_IN_USE = (
        ErrorCode.INVALID_STATE,
        "Memberships have this role. Give them another one first.",
    )
    ROLE_BUILT_IN = (
        ErrorCode.INVALID_STATE,
        "A built-in role cannot be changed or deleted. Create one of your own.",
    )
    ROLE_NAME_TAKEN = (ErrorCode.DUPLICATE, "Another role has this name.")
    SIGN_IN_WRONG = (
        ErrorCode.INVALID_CREDENTIALS,
        "The email, the password or the organization's address is wrong.",
    )
    ORGANIZATION_ADDRESS_NEEDED = (
        ErrorCode.REQUIRED,
        "This server has several customers. Give the address of your organization.",
    )
    EMAIL_TAKEN = (ErrorCode.DUPLICATE, "A user has this email already. Invite them instead.")
    RESET_CODE_WRONG = (
        ErrorCode.INVALID_CREDENTIALS,
        "This code is wrong, used or expired. Ask for a new one.",
    )
    CUSTOMER_SUSPENDED = (
        ErrorCode.INVALID_STATE,
        "This organization is suspended. Ask the server's operator.",
    )
    IDENTITY_UNKNOWN = (
        ErrorCode.INVALID_CREDENTIALS,
        "No user has this identity. Accept an invitation with it, or sign in and link it.",
    )
    IDENTITY_TAKEN = (ErrorCode.DUPLICATE, "This identity is linked to another user.")
    PROVIDER_LINKED = (
        ErrorCode.DUPLICATE,
        "You have another identity at this provider. Unlink that one first.",
    )
