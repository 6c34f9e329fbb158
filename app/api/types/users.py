"""Users, and the caller."""

from collections.abc import Awaitable

import strawberry
from strawberry import UNSET, Parent

from app.access.callers import Caller
from app.api.context import Info
from app.api.core.connections import Connection, connection
from app.api.core.fields import field_of, mutation, query
from app.api.core.inputs import given, key_of
from app.api.core.nodes import DeletePayload, Node, Payload, load, node
from app.api.core.rows import shown_as
from app.api.types.members import Member
from app.api.types.organizations import ORDER, Organization
from app.db.query.paging import PageArgs, oldest_first
from app.db.tables.members import Member as MemberRow
from app.db.tables.users import User as UserRow
from app.ids import Kind
from app.memberships import lists, user_changes, users
from app.organizations import records as organizations

HASHING = 500_000
"""The cost of a mutation that checks a password or a token: an operation has room for three."""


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


@strawberry.input
class UpdateUserInput:
    """Changes to a user. A field that is left out is kept, and null clears it."""

    name: str | None = UNSET
    """Up to 200 characters."""
    surname: str | None = UNSET
    """Up to 200 characters."""


@strawberry.type
class UserPayload(Payload):
    """The result of changing a user."""

    user: User | None = None
    """As they are now. After `updateUser` of another, null without MEMBERSHIPS_READ."""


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


@query(name="users")
async def all_users(
    info: Info, page_args: PageArgs, search: str | None = None
) -> Connection[User] | None:
    """The signed-in user, and all wherever the caller holds MEMBERSHIPS_READ, the oldest first.

    Args:
        search: Words that must each be in the email or the name. A name's accents do not matter.
    """
    caller = info.context.caller
    async with info.context.read() as session:
        await lists.require_reader(session, caller)
    rows = users.readable(caller, search)
    return await connection(info, User, rows, oldest_first(UserRow), page_args)


@mutation(UserPayload, cost=HASHING)
async def create_user(info: Info, input: CreateUserInput) -> UserRow:
    """Add a user, with no membership yet. Needs MEMBERSHIPS_WRITE in the top-level organization."""
    return await users.create(info.context.db, info.context.caller, given(input))


@mutation(UserPayload)
async def update_user(info: Info, id: strawberry.ID, input: UpdateUserInput) -> UserRow | None:
    """Change a user's name. Anyone may change their own.

    Another's needs MEMBERSHIPS_WRITE, and each of their memberships must be beneath the caller's
    organization, or in it with strictly fewer permissions.
    """
    caller, key = info.context.caller, key_of(Kind.USER, id)
    async with info.context.db.write() as session:
        await user_changes.rename(session, caller, key, given(input))
        return (await users.user_by_key(session, caller, [key])).get(key)


@mutation(DeletePayload)
async def delete_user(info: Info, id: strawberry.ID) -> strawberry.ID:
    """Erase a user for good, with their memberships. Their member records become CONTACTs.

    Anyone may delete themselves. Deleting another needs MEMBERSHIPS_WRITE in the top-level
    organization, and each permission that they hold. An organization's last admin cannot go.
    """
    caller = info.context.caller
    async with info.context.db.write() as session:
        await user_changes.delete(session, caller, key_of(Kind.USER, id))
    return id
