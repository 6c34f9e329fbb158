"""Making, changing and ending memberships, by invitation too."""

from typing import Any

import strawberry
from strawberry import UNSET

from app.access.callers import Caller
from app.api.context import Info
from app.api.core.fields import mutation
from app.api.core.inputs import given, key_of
from app.api.core.nodes import DeletePayload, Payload
from app.api.types.memberships import Membership
from app.api.types.sessions import SessionPayload, account_page, peer_of, session_payload
from app.api.types.users import HASHING
from app.db.enums import MembershipStatus
from app.db.session import ReadSession
from app.db.tables.users import Membership as MembershipRow
from app.ids import Kind
from app.memberships import invitations, lists, password_changes, records


@strawberry.input
class NotificationsInput:
    """The mail that a user gets. What is left out is kept."""

    daily_summary: bool | None = UNSET
    """A count of the day's changes. On by default."""


@strawberry.input
class CreateMembershipInput:
    """A new membership."""

    user_id: strawberry.ID
    """A user who belongs where the caller manages memberships; from the top, any user."""
    role_id: strawberry.ID
    """One of the organization's `roles`."""
    status: MembershipStatus = MembershipStatus.UNCONFIRMED
    """INVITED mails an invitation."""
    notifications: NotificationsInput | None = UNSET
    """The mail that the user gets."""


@strawberry.input
class UpdateMembershipInput:
    """Changes to a membership. A field that is left out is kept."""

    status: MembershipStatus | None = UNSET
    """Changing it to INVITED mails an invitation, and from INVITED voids that."""
    notifications: NotificationsInput | None = UNSET
    """The mail that the user gets."""


@strawberry.type
class MembershipPayload(Payload):
    """The result of changing a membership."""

    membership: Membership | None = None
    """As it is now. Of another user's that existed before, null without MEMBERSHIPS_READ."""


def _flat(input: CreateMembershipInput | UpdateMembershipInput) -> dict[str, Any]:
    values = given(input, user_id=Kind.USER, role_id=Kind.ROLE)
    notifications = values.pop("notifications", None)
    return values | (given(notifications) if notifications else {})


async def _readable(session: ReadSession, caller: Caller, key: int) -> MembershipRow | None:
    return (await lists.membership_by_key(session, caller, [key])).get(key)


@mutation(MembershipPayload)
async def create_membership(
    info: Info, organization_id: strawberry.ID, input: CreateMembershipInput
) -> MembershipRow:
    """Give a user a role. Needs MEMBERSHIPS_WRITE, and each of the role's permissions."""
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    async with info.context.db.write() as session:
        return await records.create(session, caller, key, _flat(input), account_page(info))


@mutation(MembershipPayload)
async def update_membership(
    info: Info, id: strawberry.ID, input: UpdateMembershipInput, etag: str | None = None
) -> MembershipRow | None:
    """Change a status or notifications. Anyone may set their own notifications.

    The rest needs MEMBERSHIPS_WRITE, and each permission that the user holds there.
    """
    caller, key = info.context.caller, key_of(Kind.MEMBERSHIP, id)
    async with info.context.db.write() as session:
        await records.update(session, caller, key, _flat(input), etag, account_page(info))
        return await _readable(session, caller, key)


@mutation(MembershipPayload)
async def change_membership_role(
    info: Info, id: strawberry.ID, role_id: strawberry.ID, etag: str | None = None
) -> MembershipRow | None:
    """Give a membership another role. Needs MEMBERSHIPS_WRITE, and the permissions of both.

    Args:
        role_id: One of the organization's `roles`.
    """
    caller, key = info.context.caller, key_of(Kind.MEMBERSHIP, id)
    async with info.context.db.write() as session:
        await records.change_role(session, caller, key, key_of(Kind.ROLE, role_id), etag)
        return await _readable(session, caller, key)


@mutation(DeletePayload)
async def delete_membership(
    info: Info, id: strawberry.ID, etag: str | None = None
) -> strawberry.ID:
    """End a membership. The user's member record there becomes a CONTACT. Anyone may leave.

    Removing another needs MEMBERSHIPS_WRITE, and each permission that they hold there.
    """
    caller = info.context.caller
    async with info.context.db.write() as session:
        await records.delete(session, caller, key_of(Kind.MEMBERSHIP, id), etag)
    return id


@mutation(MembershipPayload, cost=HASHING)
async def reset_member_password(
    info: Info, membership_id: strawberry.ID, password: str, context_password: str
) -> MembershipRow | None:
    """Set another user's password, end their sessions, and tell them by mail.

    Needs a signed-in user with MEMBERSHIPS_WRITE. Each of the other's memberships must be beneath
    the caller's organization, or in it with strictly fewer permissions.

    Args:
        membership_id: One of the user's memberships.
        password: Their new password: 10 to 1,000 characters.
        context_password: The caller's own password.
    """
    caller, key = info.context.caller, key_of(Kind.MEMBERSHIP, membership_id)
    await password_changes.reset(info.context.db, caller, key, password, context_password)
    async with info.context.read() as session:
        return await _readable(session, caller, key)


@mutation(MembershipPayload)
async def invite_user(
    info: Info, organization_id: strawberry.ID, email: str, role_id: strawberry.ID
) -> MembershipRow:
    """Make an INVITED membership, and mail a code that works once within 7 days.

    Inviting again replaces the code. Needs MEMBERSHIPS_WRITE, and each of the role's permissions.

    Args:
        email: Whom to invite. If the customer has no such user, one is made.
        role_id: One of the organization's `roles`.
    """
    caller, key = info.context.caller, key_of(Kind.ORGANIZATION, organization_id)
    role_key = key_of(Kind.ROLE, role_id)
    async with info.context.db.write() as session:
        return await invitations.invite(session, caller, key, email, role_key, account_page(info))


@mutation(SessionPayload, cost=HASHING)
async def accept_invitation(
    info: Info, code: str, password: str | None = None, id_token: str | None = None
) -> SessionPayload:
    """Activate an invited membership, and sign its user in. Needs no credential.

    Args:
        code: The code from the invitation's mail.
        password: 10 to 1,000 characters, for a user who has none, or one chosen by someone who
            lacks the access that this invitation gives. Otherwise it is ignored. A user who
            signs in at an outside provider needs none.
        id_token: An OpenID Connect ID token, whose identity is then linked to the user.
    """
    signed_in = await invitations.accept(info.context.db, code, password, id_token, peer_of(info))
    return session_payload(info, signed_in)


@mutation(MembershipPayload)
async def join_organization(info: Info, join_token: str) -> MembershipRow:
    """Become a Canvasser: UNCONFIRMED while the organization requires confirmation.

    So is someone who was disabled there, and left.

    Args:
        join_token: The `joinToken` of one of the organizations of the signed-in user's customer.
    """
    caller = info.context.caller
    async with info.context.db.write() as session:
        return await records.join(session, caller, join_token)
