"""An organization that has one of everything, each made when it is first asked for."""

import asyncio
import secrets
from functools import cached_property

from app import work
from app.changes.webhooks import deliveries
from app.db.tables.changes import Webhook
from app.jobs.runs import run_job
from tests.support import tenants
from tests.support.client import File
from tests.support.tenants import key_in, made

UNUSED_URL = "http://127.0.0.1/hook"
"""Nothing is sent there, since no worker runs."""


class Place:
    """`api` has its customer's all-powerful key. The server must run no worker of its own."""

    def __init__(self, server, api):
        self.server, self.api, self.org = server, api, api.org
        self.here = {"organizationId": api.org}

    @cached_property
    def member(self):
        return self.api.add(name=secrets.token_hex(4))["id"]

    @cached_property
    def other_member(self):
        return self.api.add(name=secrets.token_hex(4))["id"]

    @cached_property
    def archived(self):
        self.api.ok("deleteMembers", ids=[self.other_member], **self.here)
        return self.other_member

    @cached_property
    def detail(self):
        detail = {"link": {"url": "https://example.org"}}
        payload = self.api.ok(
            "addContactDetail", "member { links { id } }", memberId=self.member, detail=detail
        )
        return payload["member"]["links"][0]["id"]

    @cached_property
    def relationship(self):
        self.api.ok("addRelationship", memberId=self.member, relatedMemberId=self.other_member)
        return self._first("relationships")

    @cached_property
    def attachment(self):
        self.api.ok("addAttachment", memberId=self.member, file=File(b"private"))
        return self._first("attachments")

    @cached_property
    def view(self):
        return made(
            self.api, "createView", "view", input={"name": "V", "shared": True}, **self.here
        )

    @cached_property
    def group(self):
        return self.api.add_group(memberIds=[self.member])

    @cached_property
    def queued_job(self):
        return self.api.start_import([{"name": "Imported"}, {"email": "private"}], dryRun=True)

    @cached_property
    def job(self):
        id = self.api.start_import([{"name": "Imported"}, {"email": "private"}])
        self.finish(id)
        return id

    @cached_property
    def role(self):
        return tenants.new_role(self.api)

    @cached_property
    def other_role(self):
        return tenants.new_role(self.api)

    @cached_property
    def person(self):
        return tenants.staff(self.server, self.api, self.other_role)

    @property
    def user(self):
        return self.person.user

    @property
    def membership(self):
        return self.person.membership

    @cached_property
    def branch(self):
        return tenants.managed(self.api).org

    @cached_property
    def api_key(self):
        return tenants.own_key(self.api, "ORGANIZATION_WRITE").key

    @cached_property
    def census(self):
        return tenants.census(self.api, self.group)

    @cached_property
    def election(self):
        return made(self.api, "createElection", "election", censusId=self.census, title="Board")

    @cached_property
    def audit_event(self):
        subject = self.member
        return self.api.listed("auditEvents", "nodes { id }", subjectId=subject)["nodes"][0]["id"]

    @cached_property
    def webhook(self):
        values = {"url": UNUSED_URL, "types": ["member.created"]}
        return made(self.api, "createWebhook", "webhook", input=values, **self.here)

    @cached_property
    def delivery(self):
        key = key_in(self.webhook)
        self.api.add(name="Announced")
        webhook = self.server.write(lambda session: session.get(Webhook, key))
        self.server.run(deliveries.queue_next(self.server.db, webhook))
        found = self.api.get(self.webhook, "Webhook", "deliveries { nodes { id } }")
        return found["deliveries"]["nodes"][0]["id"]

    def finish(self, job):
        self.server.run(run_job(self.server.db, work.HANDLERS, key_in(job), asyncio.Event()))

    def _first(self, field):
        return self.api.member(self.member, f"{field} {{ nodes {{ id }} }}")[field]["nodes"][0][
            "id"
        ]
