import asyncio
import ssl
import stat
import subprocess
from datetime import timedelta
from email import message_from_bytes, policy
from unittest import mock

import pytest
from pydantic import SecretStr

from app.db.keys import now
from app.db.tables.mail import Mail
from app.mail import outbox, relay
from app.settings import Settings
from tests.support.client import eventually, http
from tests.support.mail import Mailbox
from tests.support.processes import one_line
from tests.support.server import Server
from tests.support.tenants import key_in, mail_to, new_email, role


@pytest.fixture
def mailbox():
    with Mailbox() as smtp:
        yield smtp


@pytest.fixture(scope="module")
def idle(new_database, tmp_path_factory):
    """A server that sends only when a test says so."""
    with new_database() as url:
        folder = tmp_path_factory.mktemp("data")
        settings = Settings(data_dir=folder, database_url=url, metrics_token="open")
        with Server(settings, with_worker=False) as server:
            yield server


def invite(api, *emails):
    for email in emails:
        api.ok("inviteUser", organizationId=api.org, email=email, roleId=role(api, "Canvasser"))


def send(server, url, senders=1, **changes):
    settings = server.settings.model_copy(update={"smtp_url": url, **changes})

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


@pytest.mark.parametrize(
    ("about", "answer"),
    [
        ("recipient", "530 5.7.0 Must issue a STARTTLS command first"),
        ("recipient", "554 5.7.1 <ana@example.org>: Relay access denied"),
        ("recipient", "504 5.5.2 <rollbook@localhost>: Sender address rejected: need a full one"),
        ("recipient", "550 5.1.0 <rollbook@localhost>: Sender address rejected: User unknown"),
        ("recipient", "553 5.1.8 <rollbook@localhost>: Sender address rejected: Domain not found"),
        ("recipient", "550 relay not permitted"),
        ("recipient", "550 Unrouteable address. Sender verify failed"),
        ("recipient", "552 5.2.2 Mailbox full"),
        ("recipient", "450 4.1.1 <ana@example.org>: Recipient address rejected: unverified"),
        ("sender", "550 5.1.1 No such user"),
        ("text", "550 5.4.5 Daily user sending quota exceeded"),
        ("text", "554 Message rejected: Email address is not verified"),
        ("text", "550 This user may not send"),
    ],
)
def test_a_relay_that_is_set_up_wrongly_loses_nothing(idle, mailbox, about, answer):
    invite(idle.customer(), "ana@example.org")
    if about == "text":
        mailbox.verdict = answer
    else:
        mailbox.answers = {"rollbook@localhost" if about == "sender" else "ana@example.org": answer}
    send(idle, mailbox.url)
    assert waiting(idle) == ["ana@example.org"]
    mailbox.answers, mailbox.verdict = {}, "250 OK"
    send(idle, mailbox.url)
    assert (mailbox.recipients, waiting(idle)) == (["ana@example.org"], [])


def test_mail_whose_recipient_is_refused_is_dropped(idle, mailbox):
    mailbox.answers = {
        "a@example.org": "550 5.1.1 <a@example.org>: User unknown in relay recipient table",
        "b@example.org": "556 5.1.10 Domain example.org does not accept mail (nullMX)",
        "c@example.org": "550 5.2.1 The account is disabled",
        "d@example.org": "550 Unrouteable address",
        "sender@example.org": "550 sender@example.org: no such user here",
    }
    invite(idle.customer(), *mailbox.answers)
    send(idle, mailbox.url)
    assert (mailbox.received, waiting(idle)) == ([], [])


def test_the_metrics_show_what_waits(idle, mailbox):
    def gauges():
        text = http.get(f"{idle.url}/metrics", headers={"Authorization": "Bearer open"}).text
        found = dict(line.rsplit(" ", 1) for line in text.splitlines())
        names = ("rollbook_outbox_messages", "rollbook_oldest_message_seconds")
        return [float(found[name]) for name in names]

    invite(idle.customer(), new_email(), new_email())
    with mock.patch.object(outbox, "now", lambda: now() + timedelta(hours=1)):
        assert gauges() == [2, pytest.approx(3660, abs=60)]
    send(idle, mailbox.url)
    assert gauges() == [0, 0]


def test_only_a_relay_on_this_machine_may_sign_its_own_certificate(idle, tmp_path):
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=relay -keyout key -out cert"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    invite(idle.customer(), "ana@example.org")
    with Mailbox(tls_context=context, require_starttls=True) as mailbox:
        url = SecretStr(mailbox.url.get_secret_value().replace("127.0.0.1", "localhost"))
        with mock.patch.object(relay, "_THIS_MACHINE", ()):
            send(idle, url)
        assert mailbox.recipients == []
        send(idle, url)
        assert mailbox.recipients == ["ana@example.org"]


@pytest.mark.parametrize(
    ("given", "name", "address"),
    [
        ("Club Foo, Inc. <info@example.org>", "Club Foo, Inc.", "info@example.org"),
        ('"Club \\"Foo\\", Inc." <info@example.org>', 'Club "Foo", Inc.', "info@example.org"),
        ("Bücher, e.V. <info@bücher.example>", "Bücher, e.V.", "info@xn--bcher-kva.example"),
        ("=?utf-8?q?B=C3=BCcher?= <root@localhost>", "Bücher", "root@localhost"),
        ("info@example.org (Club)", "Club", "info@example.org"),
        (" info@example.org", "", "info@example.org"),
    ],
)
def test_the_sender_arrives_as_it_was_meant(idle, mailbox, given, name, address):
    invite(idle.customer(), new_email())
    send(idle, mailbox.url, mail_from=Settings(mail_from=given).mail_from)
    [envelope] = mailbox.received
    [author] = message_from_bytes(envelope.content, policy=policy.default)["From"].addresses
    assert (envelope.mail_from, author.addr_spec, author.display_name) == (address, address, name)


def test_the_operator_can_try_the_settings(alone, mailbox):
    url = {"ROLLBOOK_SMTP_URL": mailbox.url.get_secret_value()}
    done = alone.run("test-mail", "Ana@example.org", **url)
    assert (done.returncode, mailbox.recipients) == (0, ["ana@example.org"])
    mailbox.answers = {"ana@example.org": "554 5.7.1 Relay access denied"}
    assert "Relay access denied" in one_line(alone.run("test-mail", "ana@example.org", **url))
    assert "ROLLBOOK_SMTP_URL is not set" in one_line(alone.run("test-mail", "ana@example.org"))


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
