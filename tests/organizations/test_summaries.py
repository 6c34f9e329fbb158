import asyncio
from datetime import timedelta
from unittest import mock

from app.db.keys import now
from app.db.tables.mail import Mail
from app.organizations import summaries
from tests.support.server import Server
from tests.support.tenants import managed, new_role, staff


def queued_after(server, midnight):
    """The mail that three workers queue at once, when that is the last midnight."""

    async def run():
        await asyncio.gather(*(summaries.queue_due(server.db, server.settings) for _ in range(3)))
        async with server.db.write() as session:
            return await session.all(Mail.delete().returning(Mail.c.recipient, Mail.c.body))

    with mock.patch.object(summaries, "last_midnight", return_value=midnight):
        return server.run(run())


def counts(body):
    return dict(line.strip().split(": ") for line in body.splitlines() if line.startswith("  "))


def test_those_who_want_it_and_may_read_members_hear_once_of_each_change(settings):
    with Server(settings) as server:
        api = server.customer()
        api.imported([{"name": name} for name in "ABCDE"])
        api.undo(api.imported([{"name": name} for name in "XY"])["id"])
    with Server(settings, with_worker=False) as server:
        api.url = server.url
        reader = staff(server, api, "Canvasser")
        staff(server, api, "Canvasser", notifications={"dailySummary": False})
        staff(server, api, "Canvasser", "DISABLED")
        staff(server, api, new_role(api, "AUDIT_READ"))
        managed(api)
        first = now()
        mail = queued_after(server, first)
        assert sorted(to for to, _ in mail) == sorted([api.email, reader.email])
        assert counts(mail[0].body) == {
            "Members added": "5",
            "Members deleted": "2",
            "Memberships added, changed or deleted": "4",
        }

        ids = [member["id"] for member in api.members("id")]
        api.ok("updateMember", id=ids[0], input={"surname": "Puig"})
        api.ok("deleteMembers", organizationId=api.org, ids=ids[1:3])
        api.ok("deleteMembers", organizationId=api.org, ids=ids[3:4], permanent=True)
        api.add_group()
        assert queued_after(server, first) == []
        [(_, body), _] = queued_after(server, first + timedelta(days=3))
        assert counts(body) == {
            "Members changed": "1",
            "Members archived": "2",
            "Members deleted": "1",
            "Groups added, changed or deleted": "1",
        }
        assert "Puig" not in body
        assert queued_after(server, first + timedelta(days=4)) == []


def test_a_day_ends_at_midnight_utc():
    assert summaries.last_midnight().isoformat().endswith("T00:00:00+00:00")
    assert timedelta(0) <= now() - summaries.last_midnight() <= timedelta(days=1)
