"""Users, and signing in."""

from collections.abc import Awaitable
from dataclasses import replace
from datetime import datetime

import strawberry
from strawberry import UNSET, Parent

from app import ids
from app.access.callers import Caller
from app.api.context import Info
from app.api.core.connections import Connection, connection
from app.api.core.fields import field_of, mutation, query
from app.api.core.inputs import given
from app.api.core.nodes import DeletePayload, Node, Payload, load, node
from app.api.core.rows import shown_as
from app.api.types.members import Member
from app.api.types.organizations import ORDER, Organization
from app.db.query.paging import PageArgs
from app.db.tables.members import Member as MemberRow
from app.db.tables.users import User as UserRow
from app.ids import Kind
from app.memberships import password_changes, sessions, users
from app.organizations import records as organizations

HASHING = 500_000
"""The cost of a mutation that hashes a password: an operation has room for three."""


@node(Kind.USER, UserRow, users.user_by_key)
@strawberry.type
class User(Node):
    """Someone who can sign in. A user belongs to one customer."""

    email: str
    """In lower case, and unique among the customer's users."""
    name: str | None
    """The given name; null for a caller who has only invited them."""
    surname: str | None
    """The family name; null for a caller who has only invited them."""


@strawberry.type
class Viewer:
    """The caller: a user or an API key."""


@strawberry.input
class CreateUserInput:
    """A new user."""

    email: str
    """What they sign in with."""
    password: str | None = UNSET
    """10 to 1,000 characters. Without one, they choose theirs when they accept an invitation."""
    name: str | None = UNSET
    """Up to 200 characters."""
    surname: str | None = UNSET
    """Up to 200 characters."""


@strawberry.type
class UserPayload(Payload):
    """The result of changing a user."""

    user: User | None = None
    """The user as they are now."""


@strawberry.type
class SessionPayload(Payload):
    """The result of signing in."""

    token: str | None = None
    """The credential to send as `Authorization: Bearer …`. It is not shown again."""
    expires_at: datetime | None = None
    """When the token stops working."""
    user: User | None = None
    """Who is signed in."""


def session_payload(info: Info, signed_in: sessions.SignedIn) -> SessionPayload:
    """An operation that came without a credential goes on with this one, to read the payload."""
    context = info.context
    context.client = replace(context.client, caller=context.client.caller or signed_in.caller)
    user = shown_as(User, signed_in.user)
    return SessionPayload(token=signed_in.token, expires_at=signed_in.expires_at, user=user)


@field_of(Member)
def user(member: Parent[MemberRow], info: Info) -> Awaitable[User | None]:
    """The user whose record this is. Of anyone but the caller, null without MEMBERSHIPS_READ."""
    return load(info, User, member.user_id)


@field_of(Viewer, name="user")
def viewer_user(caller: Parent[Caller], info: Info) -> Awaitable[User | None]:
    """The signed-in user; null for an API key."""
    return load(info, User, caller.user_key)


@field_of(Viewer, name="organizations")
async def viewer_organizations(
    caller: Parent[Caller], info: Info, page_args: PageArgs
) -> Connection[Organization]:
    """Where it belongs, and with MANAGED_READ all beneath, the oldest first."""
    return await connection(info, Organization, organizations.listed_for(caller), ORDER, page_args)


@query
def viewer(info: Info) -> Viewer:
    """Who is calling."""
    return shown_as(Viewer, info.context.caller)


@mutation(SessionPayload, cost=HASHING)
async def sign_in(
    info: Info, email: str, password: str, organization_address: str | None = None
) -> SessionPayload:
    """Start a session of 12 hours. Needs no credential.

    After 10 wrong passwords within 15 minutes, the account's attempts are LIMIT_EXCEEDED.

    Args:
        email: The user's email, in any letter case.
        password: Their password.
        organization_address: The address of any of the customer's organizations. It may be left
            out where the server has one customer.
    """
    signed_in = await sessions.sign_in(info.context.db, email, password, organization_address)
    return session_payload(info, signed_in)


@mutation(DeletePayload)
async def sign_out(info: Info) -> str:
    """End the calling session. The user's other sessions go on."""
    caller = info.context.caller
    async with info.context.db.write() as session:
        await sessions.sign_out(session, caller)
    return ids.encode(Kind.SESSION, caller.credential_key)


@mutation(UserPayload, cost=HASHING)
async def create_user(info: Info, input: CreateUserInput) -> UserRow:
    """Add a user, with no membership yet. Needs MEMBERSHIPS_WRITE in the top-level organization."""
    return await users.create(info.context.db, info.context.caller, given(input))


@mutation(UserPayload, cost=HASHING)
async def change_password(info: Info, current_password: str, new_password: str) -> UserRow:
    """Change the signed-in user's password, and end their other sessions.

    Args:
        current_password: The one that they have now.
        new_password: 10 to 1,000 characters.
    """
    context = info.context
    return await password_changes.change(context.db, context.caller, current_password, new_password)
