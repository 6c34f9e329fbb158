import asyncio
import stat
from datetime import timedelta
from email import message_from_bytes, policy
from unittest import mock

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from pydantic import SecretStr

from app.db.keys import now
from app.db.tables.mail import Mail
from app.mail import outbox
from app.settings import Settings
from tests.support.client import eventually
from tests.support.postgres import free_port
from tests.support.server import Server
from tests.support.tenants import key_in, mail_to, new_email, role


class Mailbox(Controller):
    """A real SMTP server, which answers for an address as `answers` says."""

    def __init__(self):
        super().__init__(
            self,
            hostname="127.0.0.1",
            port=free_port(),
            server_hostname="localhost",
            ready_timeout=60,
            authenticator=self.authenticate,
            auth_require_tls=False,
        )
        self.url = SecretStr(f"smtp://post:p%40ss@127.0.0.1:{self.port}")
        self.answers, self.received = {}, []

    def authenticate(self, server, session, envelope, mechanism, given):
        return AuthResult(
            success=(given.login, given.password) == (b"post", b"p@ss"), handled=False
        )

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK") if session.authenticated else "530 Who are you?"

    async def handle_DATA(self, server, session, envelope):
        self.received.append(envelope)
        return "250 OK"

    @property
    def recipients(self):
        return sorted(address for envelope in self.received for address in envelope.rcpt_tos)


@pytest.fixture
def mailbox():
    smtp = Mailbox()
    smtp.start()
    yield smtp
    smtp.stop()


@pytest.fixture(scope="module")
def idle(new_database, tmp_path_factory):
    """A server that sends only when a test says so."""
    with new_database() as url:
        settings = Settings(data_dir=tmp_path_factory.mktemp("data"), database_url=url)
        with Server(settings, with_worker=False) as server:
            yield server


def invite(api, *emails):
    for email in emails:
        api.ok("inviteUser", organizationId=api.org, email=email, roleId=role(api, "Canvasser"))


def send(server, url, senders=1):
    settings = server.settings.model_copy(update={"smtp_url": url})

    async def run():
        await asyncio.gather(*(outbox.send_due(server.db, settings) for _ in range(senders)))

    server.run(run())


def waiting(server):
    return server.write(
        lambda session: session.scalars(Mail.select().with_only_columns(Mail.c.recipient))
    )


def test_a_running_server_sends_by_smtp_at_once(tmp_path, mailbox):
    settings = Settings(
        data_dir=tmp_path, smtp_url=mailbox.url, mail_from="Club <club@example.org>"
    )
    with Server(settings) as server:
        invite(server.customer(), "ana@example.org")
        [envelope] = eventually(lambda: mailbox.received, seconds=30)
        eventually(lambda: not waiting(server))
    message = message_from_bytes(envelope.content, policy=policy.default)
    assert (envelope.mail_from, envelope.rcpt_tos) == ("club@example.org", ["ana@example.org"])
    assert (message["From"], message["Subject"]) == (settings.mail_from, "Invitation to Test club")
    assert "\r\nrbi_" in message.get_content()
    assert not (tmp_path / "mail").exists()


def test_several_senders_send_each_message_once(idle, mailbox):
    invite(idle.customer(), "a@example.org", "b@bücher.example", "zoë@example.org")
    send(idle, mailbox.url, senders=4)
    assert mailbox.recipients == ["a@example.org", "b@xn--bcher-kva.example", "zoë@example.org"]
    assert waiting(idle) == []


def test_mail_is_tried_again_unless_it_is_rejected_for_good(idle, mailbox, caplog):
    invite(idle.customer(), "busy@example.org", "gone@example.org", "fine@example.org")
    mailbox.answers = {
        "busy@example.org": "451 busy@example.org",
        "gone@example.org": "550 gone@example.org",
    }
    send(idle, SecretStr(mailbox.url.get_secret_value().replace("p%40ss", "wrong")))
    assert len(waiting(idle)) == 3
    send(idle, mailbox.url)
    assert (mailbox.recipients, waiting(idle)) == (["fine@example.org"], ["busy@example.org"])

    mailbox.answers = {}
    send(idle, mailbox.url)
    assert waiting(idle) == ["busy@example.org"]
    with mock.patch.object(outbox, "now", lambda: now() + timedelta(minutes=2)):
        send(idle, mailbox.url)
    assert mailbox.recipients == ["busy@example.org", "fine@example.org"]
    logged = " ".join(each.message for each in caplog.records if each.name == outbox.__name__)
    assert "SMTP status 550" in logged
    assert "example.org" not in logged


def test_mail_that_cannot_be_sent_for_a_week_is_dropped(idle, caplog):
    invite(idle.customer(), new_email())
    send(idle, SecretStr("not a URL"))
    assert len(waiting(idle)) == 1
    assert "ROLLBOOK_SMTP_URL" in caplog.text
    with mock.patch.object(outbox, "now", lambda: now() + timedelta(days=8)):
        send(idle, SecretStr("not a URL"))
    assert waiting(idle) == []


def test_mail_is_undone_with_its_cause(idle):
    key = key_in(idle.customer().org)

    async def refused():
        async with idle.db.rehearse() as session:
            await outbox.queue(session, key, ["a@example.org"], "Subject", "Body")

    idle.run(refused())
    assert waiting(idle) == []


@pytest.mark.parametrize(
    "name",
    [
        "Club\r\nBcc: spy@example.org\n\nBody",
        "=?utf-8?q?x=0D=0ABcc:_spy@example.org?=",
        "Société\u2028\x85d'échecs {code} " + "長" * 150,
        "Long " * 39 + "name",
    ],
    ids=["line breaks", "encoded word", "other alphabets", "long"],
)
def test_names_stay_text_in_files_that_only_the_owner_reads(idle, name):
    email = new_email()
    invite(idle.customer(name), email)
    send(idle, None)
    [message] = mail_to(idle, email)
    assert message["Subject"] == "Invitation to " + " ".join(name.split())
    assert (message["Bcc"], message.defects) == (None, [])
    assert f"join {' '.join(name.split())} on" in message.get_content()
    files = (idle.settings.data_dir / "mail").iterdir()
    assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o600}
