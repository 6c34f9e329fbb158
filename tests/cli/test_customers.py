import json
import re
from unittest import mock

import pytest

from app.access import passwords
from app.cli.main import main
from tests.support.client import Api
from tests.support.tenants import (
    CHEAP_HASHER,
    EVERYTHING,
    first_admin,
    managed,
    new_email,
    permissions,
    sign_in,
)


@pytest.fixture
def rollbook(server, monkeypatch, capsys):
    """Runs a command on the shared server's database. It gives the output, or else the error."""
    monkeypatch.setenv("ROLLBOOK_DATA_DIR", str(server.settings.data_dir))
    monkeypatch.setenv("ROLLBOOK_DATABASE_URL", server.settings.database_url or "")
    monkeypatch.setattr(passwords, "_hasher", CHEAP_HASHER)

    def run(*arguments):
        capsys.readouterr()
        with mock.patch("sys.argv", ["rollbook", *arguments]), pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code or capsys.readouterr().out.strip()

    return run


def test_init_makes_another_customer_each_time(server, rollbook):
    for name in ("One", "Two"):
        made = json.loads(
            rollbook(
                "init", "--name", name, "--email", "A@example.org", "--country", "es", "--json"
            )
        )
        assert list(made) == ["organizationId", "address", "apiKey", "email", "password"]
        api = Api(server.url, made["apiKey"], made["organizationId"])
        api.address = made["address"]
        assert permissions(api) == EVERYTHING
        assert sign_in(api, made["email"], made["password"]) == []
        query = "{ integrator { enabled organization { name country } quota { votes { limit } } } }"
        assert api(query)["integrator"] == {
            "enabled": True,
            "organization": {"name": name, "country": "ES"},
            "quota": {"votes": {"limit": None}},
        }


def test_init_names_all_that_is_wrong(rollbook):
    error = rollbook("init", "--name", " ", "--email", "nobody", "--country", "Spain")
    assert re.findall(r"^rollbook: (\w+):", error, re.MULTILINE) == ["name", "country", "email"]


def test_quota(api, rollbook):
    branch = managed(api)
    options = "--managed-organizations 1 --elections 2 --votes 3 --sms 0 --emails 5 --disable"
    assert re.search(
        "managed organizations +1 of 1\n", rollbook("quota", api.address, *options.split())
    )
    query = """{ integrator { enabled
        quota { elections { limit } votes { limit } sms { limit } emails { limit } } } }"""

    def standing():
        found = api(query)["integrator"]
        return [found["enabled"], *(each["limit"] for each in found["quota"].values())]

    assert standing() == [False, 2, 3, 0, 5]
    rollbook("quota", api.address.upper(), "--votes", "unlimited", "--enable")
    assert standing() == [True, 2, None, 0, 5]
    assert api.refused("createManagedOrganization", input={"name": "X"}) == [("QUOTA_EXCEEDED", "")]

    assert "customer's address" in rollbook("quota", branch.address)
    assert rollbook("quota", "0x0") == "rollbook: No organization has this address."
    for bad in ("-1", "many", str(2**31)):
        assert "--sms takes a number" in rollbook("quota", api.address, f"--sms={bad}")


def test_issuing_a_key(api, rollbook):
    branch = managed(api)
    assert permissions(api.using(rollbook("issue-key", api.address))) == EVERYTHING
    key = branch.using(
        rollbook("issue-key", branch.address, "--scope", "members_read", "--days", "1")
    )
    assert (permissions(key), permissions(key.within(api.org))) == (["MEMBERS_READ"], None)
    assert key("{ viewer { apiKey { expiresAt } } }")["viewer"]["apiKey"]["expiresAt"]
    assert "A scope is one of" in rollbook("issue-key", api.address, "--scope", "ALL")


def test_resetting_a_password(server, rollbook):
    api = server.customer(email=new_email())
    admin = first_admin(server, api)
    password = rollbook("reset-password", api.address, "--email", api.email.upper())
    assert sign_in(api, api.email, password) == []
    assert admin.error("{ viewer { user { id } } }") == "UNAUTHENTICATED"
    assert "no user with this email" in rollbook(
        "reset-password", api.address, "--email", new_email()
    )
