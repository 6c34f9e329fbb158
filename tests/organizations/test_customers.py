"""A customer as a whole: suspended, exported and deleted."""

import stat
from unittest import mock

import pytest

from app.db import copying, ownership
from app.db.tables.mail import Mail
from app.errors import OperatorError
from app.jobs import records as jobs
from app.jobs import runs
from app.mail import outbox
from app.memberships import password_resets, providers
from app.organizations import customers, removal
from tests.support.accounts import actions, reasons
from tests.support.client import eventually, http, numbered_csv
from tests.support.everything import assert_usable, populate
from tests.support.server import PASSWORD, Server
from tests.support.sqlite import jobs_held, sqlite_server
from tests.support.tenants import (
    code_for,
    key_in,
    mail_to,
    managed,
    new_email,
    own_key,
    person,
    role,
    sign_in,
    staff,
)

VIEWER = "{ viewer { user { id } } }"


@pytest.fixture(autouse=True)
def _prompt_answers(monkeypatch):
    monkeypatch.setattr(password_resets, "ANSWER_SECONDS", 0)


def suspend(server, api, suspended=True):
    server.write(lambda session: customers.set_suspended(session, key_in(api.org), suspended))


def invite(api, email):
    api.ok("inviteUser", organizationId=api.org, email=email, roleId=role(api, "Canvasser"))


def busy_customer(server, name):
    """One with rows in as many tables as can be."""
    api = server.customer(name)
    populate(api)
    key, issuer = key_in(api.org), "https://login.example.org"
    server.write(lambda session: providers.add(session, key, issuer, "web", False))
    user = person(server, api)
    sign_in(api, user.email, "a wrong guess")
    api.using(None).ok("requestPasswordReset", email=user.email, organizationAddress=api.address)
    eventually(lambda: not server.write(lambda session: session.first(Mail.select())))
    return api


def customers_rows(server):
    names = {table.name for table in ownership.customers_tables()}
    return {name: rows for name, rows in server.dump().items() if name in names}


def test_a_suspended_customers_credentials_are_refused_until_it_resumes(server, api):
    branch, other, email = managed(api), server.customer(), new_email()
    admin, user = staff(server, api, "Admin"), staff(server, branch, "Manager")
    callers = [api, own_key(branch), user]
    link = api.ok("exportMembers", "url", organizationId=api.org)["url"]
    invite(admin, email)
    accept = {"code": code_for(server, email), "password": PASSWORD}

    suspend(server, api)
    suspend(server, api)
    assert [caller.error(VIEWER) for caller in callers] == ["UNAUTHENTICATED"] * 3
    assert http.get(link).is_client_error
    assert sign_in(api, user.email) == ["INVALID_STATE"]
    assert sign_in(api, user.email, "a wrong guess") == ["INVALID_CREDENTIALS"]
    assert reasons(api.using(None), "acceptInvitation", **accept) == ["CUSTOMER_SUSPENDED"]
    other.add(name="Unaffected")

    suspend(server, api, False)
    assert all(caller(VIEWER) for caller in callers) and http.get(link).is_success
    api.using(None).ok("acceptInvitation", **accept)
    assert actions(api, api.org) == ["exportMembers", "suspendCustomer", "resumeCustomer"]


def test_a_suspended_customers_jobs_and_mail_wait(server, api):
    branch, other, user = managed(api), server.customer(), person(server, api)

    def stored(job):
        return server.write(lambda session: session.get(jobs.Job, key_in(job)))

    with (
        mock.patch.object(runs, "_take", wraps=runs._take) as taken,
        jobs_held(server, after_rows=0) as release,
    ):
        running, queued = (branch.start_import(numbered_csv(3, start=n)) for n in (0, 3))
        eventually(lambda: stored(running).status == "RUNNING")
        suspend(server, api)
        release()
        api.using(None).ok(
            "requestPasswordReset", email=user.email, organizationAddress=api.address
        )
        assert other.imported(numbered_csv(3))["added"] == 3
        server.run(outbox.send_due(server.db, server.settings))
        assert (stored(running).added, stored(queued).status) == (0, "QUEUED")
        assert mail_to(server, user.email) == []
        assert taken.call_count <= 3, "the worker keeps trying"

    suspend(server, api, False)
    assert [branch.finished(job)["added"] for job in (running, queued)] == [3, 3]
    eventually(lambda: mail_to(server, user.email))


def test_an_export_is_the_whole_customer_and_nothing_else(settings, tmp_path):
    folder = tmp_path / "taken away"
    with Server(settings) as server:
        api = busy_customer(server, "Leaving")
        suspend(server, api)
        alone = customers_rows(server) | {"suspended_customers": []}
        busy_customer(server, "Staying")

        export = copying.export_customer(server.db, key_in(api.org), folder)
        assert server.run(export) == sum(map(len, alone.values()))
        with pytest.raises(OperatorError, match="not empty"):
            server.run(copying.export_customer(server.db, key_in(api.org), folder))
        signing_key = server.db.signing_key

    [file] = folder.iterdir()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert b"Staying" not in file.read_bytes() and signing_key.encode() not in file.read_bytes()
    with sqlite_server(folder, with_worker=False) as server:
        api.url = server.url
        assert customers_rows(server) == alone
    with sqlite_server(folder) as server:
        api.url = server.url
        assert sign_in(api, api.email) == []
        assert_usable(api)


def test_deleting_a_customer_leaves_no_row_of_it_and_every_row_of_the_others(settings):
    with Server(settings) as server:
        busy_customer(server, "Staying")
        before = customers_rows(server)
        api = busy_customer(server, "Leaving")
        suspend(server, api)
        api.using(None).ok("requestPasswordReset", email=api.email, organizationAddress=api.address)
        server.run(customers.delete(server.db, api.address))
        assert customers_rows(server) == before
        assert api.error(VIEWER) == "UNAUTHENTICATED"
        if settings.database_url is None:
            files = settings.data_dir.glob("rollbook.db*")
            assert not any(b"Leaving" in file.read_bytes() for file in files)


def test_an_export_leaves_out_an_organization_that_is_half_deleted(tmp_path):
    with sqlite_server(tmp_path / "data", with_worker=False) as server:
        api = server.customer()
        branch = managed(api)
        branch.add(name="Doomed")
        server.write(lambda session: removal.begin(session, key_in(branch.org)))
        server.run(copying.export_customer(server.db, key_in(api.org), tmp_path / "away"))
    assert b"Doomed" not in (tmp_path / "away/rollbook.db").read_bytes()
