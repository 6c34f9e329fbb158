"""Shortcuts for tests of organizations, their staff and their mail."""

import re
import secrets
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from email import message_from_bytes, policy

from argon2 import PasswordHasher

from app import ids
from app.db.enums import Permission
from app.db.keys import now
from app.db.tables.users import User
from app.memberships import sessions, users
from app.organizations import quota
from tests.support.client import eventually
from tests.support.server import PASSWORD

EVERYTHING = list(Permission.__members__)
CHEAP_HASHER = PasswordHasher(time_cost=1, memory_cost=32, parallelism=1)


def key_in(global_id):
    return ids.decode(ids.kind_of(global_id), global_id)


def made(api, mutation, noun, /, **arguments):
    """The id of what a mutation returns."""
    return api.ok(mutation, f"{noun} {{ id }}", **arguments)[noun]["id"]


def managed(api, name="Branch", **arguments):
    """The same credential, acting on a new organization beneath `api.org`."""
    payload = api.ok(
        "createManagedOrganization",
        "organization { id address }",
        input={"name": name},
        parentId=api.org,
        **arguments,
    )
    child = api.within(payload["organization"]["id"])
    child.address = payload["organization"]["address"]
    return child


def own_key(api, *scopes):
    """A client with a new key of `api.org`."""
    values = {"name": "Key", "scopes": list(scopes or EVERYTHING)}
    payload = api.ok("createApiKey", "secret apiKey { id }", organizationId=api.org, input=values)
    client = api.using(payload["secret"])
    client.key = payload["apiKey"]["id"]
    return client


def role(api, name):
    roles = api.get(api.org, "Organization", "roles { id name }")["roles"]
    return next(each["id"] for each in roles if each["name"] == name)


def new_role(api, *permissions):
    values = {"name": secrets.token_hex(4), "permissions": list(permissions)}
    return made(api, "createRole", "role", organizationId=api.org, input=values)


def new_email():
    return f"{secrets.token_hex(6)}@example.org"


def person(server, api, user=None):
    """A signed-in user with `PASSWORD`, which is hashed cheaply so that tests can have many."""
    user = user or made(api, "createUser", "user", input={"email": new_email(), "name": "Ada"})

    async def sign_in(session):
        row = await session.get(User, key_in(user))
        await users.set_password(session, row, CHEAP_HASHER.hash(PASSWORD))
        return await sessions.start(session, row)

    signed_in = server.write(sign_in)
    client = api.using(signed_in.token)
    client.user, client.email = user, signed_in.user.email
    return client


def enrol(api, user, role_id, status="ACTIVE", **values):
    """`role_id` may be the name of a built-in role."""
    role_id = role_id if ids.kind_of(role_id) else role(api, role_id)
    values |= {"userId": user, "roleId": role_id, "status": status}
    return made(api, "createMembership", "membership", organizationId=api.org, input=values)


def staff(server, api, role_id, status="ACTIVE", **values):
    """A signed-in user with a membership in `api.org`."""
    client = person(server, api)
    client.membership = enrol(api, client.user, role_id, status, **values)
    return client


def first_admin(server, api):
    [first, *_] = api.listed("memberships", "nodes { id user { id } }", first=1)["nodes"]
    client = person(server, api, first["user"]["id"])
    client.membership = first["id"]
    return client


def permissions(api):
    found = api.get(api.org, "Organization", "viewerPermissions")
    return found and found["viewerPermissions"]


def sign_in(api, email, password=PASSWORD):
    """The codes of the errors: none if it worked."""
    arguments = {"email": email, "password": password, "organizationAddress": api.address}
    return [code for code, _ in api.using(None).refused("signIn", **arguments)]


def set_quota(server, api, **changes):
    server.write(lambda session: quota.change(session, api.address, changes))


def expire(server, table, condition):
    past = table.update().where(condition).values(expires_at=now() - timedelta(seconds=1))
    assert server.write(lambda session: session.execute(past))


def census(api, group=None, **values):
    group = group or api.add_group(includeAllMembers=True)
    return made(api, "publishCensus", "census", groupId=group, input=values)


def election(api):
    api.add(name="Voter")
    return made(api, "createElection", "election", censusId=census(api), title="Board")


def at_once(*calls):
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: call(), calls))


def mail_to(server, email):
    files = sorted((server.settings.data_dir / "mail").glob("*.eml"))
    contents = (file.read_bytes() for file in files)
    wanted = f"To: {email}\r\n".encode()
    return [message_from_bytes(each, policy=policy.default) for each in contents if wanted in each]


def code_for(server, email, nth=1):
    letters = eventually(lambda: mail_to(server, email)[nth - 1 :])
    return re.search(r"rbi_\S+", letters[0].get_content())[0]
