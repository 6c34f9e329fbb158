"""Signing in and out, with a password or at an outside provider, and what goes with that."""

from dataclasses import replace
from datetime import datetime

import strawberry
from strawberry import Parent

from app import ids
from app.access.callers import Caller
from app.api.context import Info
from app.api.core.fields import field_of, mutation
from app.api.core.nodes import DeletePayload, Payload
from app.api.core.rows import shown_as
from app.api.types.users import HASHING, User, UserPayload, Viewer
from app.db.tables.users import User as UserRow
from app.ids import Kind
from app.memberships import identities, password_changes, password_resets, sessions


@strawberry.type
class SessionPayload(Payload):
    """The result of signing in."""

    token: str | None = None
    """The credential to send as `Authorization: Bearer …`. It is not shown again."""
    expires_at: datetime | None = None
    """When the token stops working."""
    user: User | None = None
    """Who is signed in."""


@strawberry.type
class AcceptedPayload(Payload):
    """The result of a mutation that has nothing to show."""


def session_payload(info: Info, signed_in: sessions.SignedIn) -> SessionPayload:
    """An operation that came without a credential goes on with this one, to read the payload."""
    context = info.context
    context.client = replace(context.client, caller=context.client.caller or signed_in.caller)
    user = shown_as(User, signed_in.user)
    return SessionPayload(token=signed_in.token, expires_at=signed_in.expires_at, user=user)


def peer_of(info: Info) -> str:
    """The client's IP address, which behind a trusted proxy is that of `X-Forwarded-For`."""
    peer = info.context.client.connection.client
    return peer.host if peer else ""


def account_page(info: Info) -> str | None:
    return info.context.client.settings.account_page


@field_of(Viewer)
async def linked_issuers(caller: Parent[Caller], info: Info) -> list[str]:
    """The outside providers at which the signed-in user has an identity; none for an API key."""
    async with info.context.read() as session:
        return await identities.issuers_of(session, caller.user_key)


@mutation(SessionPayload, cost=HASHING)
async def sign_in(
    info: Info, email: str, password: str, organization_address: str | None = None
) -> SessionPayload:
    """Start a session of 12 hours. Needs no credential.

    After 10 wrong passwords from one IP address within 15 minutes, or 100 from anywhere, the
    account's attempts from there are LIMIT_EXCEEDED.

    Args:
        email: The user's email, in any letter case.
        password: Their password.
        organization_address: The address of any of the customer's organizations. It may be left
            out where the server has one customer.
    """
    db, peer = info.context.db, peer_of(info)
    signed_in = await sessions.sign_in(db, email, password, organization_address, peer)
    return session_payload(info, signed_in)


@mutation(SessionPayload, cost=HASHING)
async def sign_in_with_id_token(
    info: Info, id_token: str, organization_address: str | None = None
) -> SessionPayload:
    """Start a session of 12 hours for the user whom an outside provider vouches for.

    Needs no credential. It never creates a user, and never grants a role.

    Args:
        id_token: An OpenID Connect ID token from one of the customer's providers. It works once,
            within 10 minutes of being issued.
        organization_address: The address of any of the customer's organizations. It may be left
            out where the server has one customer.
    """
    db, peer = info.context.db, peer_of(info)
    return session_payload(info, await identities.sign_in(db, id_token, organization_address, peer))


@mutation(SessionPayload)
async def refresh_session(info: Info) -> SessionPayload:
    """Swap the calling session's token for a new one. The old one stops working at once.

    The new one lasts 12 hours, but never beyond 7 days after the user signed in.
    """
    caller = info.context.caller
    async with info.context.db.write() as session:
        signed_in = await sessions.refresh(session, caller)
    return session_payload(info, signed_in)


@mutation(DeletePayload)
async def sign_out(info: Info) -> str:
    """End the calling session. The user's other sessions go on."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await sessions.sign_out(session, caller)
    return ids.encode(Kind.SESSION, caller.credential_key)


@mutation(UserPayload, cost=HASHING)
async def change_password(info: Info, current_password: str, new_password: str) -> UserRow:
    """Change the signed-in user's password, and end their other sessions.

    Args:
        current_password: The one that they have now.
        new_password: 10 to 1,000 characters.
    """
    context = info.context
    return await password_changes.change(context.db, context.caller, current_password, new_password)


@mutation(AcceptedPayload, cost=HASHING)
async def request_password_reset(
    info: Info, email: str, organization_address: str | None = None
) -> None:
    """Mail a code for `resetPassword`, if a user has this email. Needs no credential.

    The answer is the same for any email. Within 15 minutes, more than 3 requests for one email, or
    30 from one IP address, are LIMIT_EXCEEDED.

    Args:
        email: The user's email, in any letter case.
        organization_address: The address of any of the customer's organizations. It may be left
            out where the server has one customer.
    """
    await password_resets.request(
        info.context.db, email, organization_address, peer_of(info), account_page(info)
    )


@mutation(AcceptedPayload, cost=HASHING)
async def reset_password(info: Info, code: str, new_password: str) -> None:
    """Set a password with a mailed code. Needs no credential, and signs nobody in.

    It ends the user's sessions, lifts a lock-out, and tells them by mail.

    Args:
        code: From the mail that `requestPasswordReset` sent. It works once, within an hour.
        new_password: 10 to 1,000 characters.
    """
    await password_resets.finish(info.context.db, code, new_password, peer_of(info))


@mutation(UserPayload, cost=HASHING)
async def link_identity(info: Info, id_token: str) -> UserRow:
    """Let the signed-in user sign in at an outside provider from now on, and tell them by mail.

    Args:
        id_token: Their OpenID Connect ID token from one of the customer's providers. It works
            once, within 10 minutes of being issued.
    """
    return await identities.link(info.context.db, info.context.caller, id_token)


@mutation(UserPayload)
async def unlink_identity(info: Info, issuer: str) -> UserRow:
    """Stop the signed-in user's identity at a provider from working, and end their other sessions.

    Args:
        issuer: One of `viewer.linkedIssuers`.
    """
    caller = info.context.caller
    async with info.context.db.write() as session:
        return await identities.unlink(session, caller, issuer)
