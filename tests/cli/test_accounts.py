import json
from functools import partial

import pytest

from app.errors import OperatorError
from tests.support.accounts import command
from tests.support.server import Server
from tests.support.sqlite import sqlite_server
from tests.support.tenants import managed

VIEWER = "{ viewer { apiKey { name } } }"


def test_a_customers_way_out_beside_a_running_server(settings, tmp_path):
    customers = partial(command, settings, "customers")
    with Server(settings) as server:
        api, other = server.customer("Harbour\nClub"), server.customer("Staying")
        branch = managed(api)
        branch.add(name="Ona")
        with pytest.raises(OperatorError, match=f"Its customer is {api.address}"):
            customers("delete", branch.address, "--name", "Branch")
        for each in (api, other):
            customers("suspend", each.address)
        customers("resume", other.address)
        assert api.error(VIEWER) == "UNAUTHENTICATED"
        listed = json.loads(customers("list", "--json").stdout)
        assert [(each["status"], each["organizations"], each["members"]) for each in listed] == [
            ("suspended", 2, 1),
            ("active", 1, 0),
        ]
        assert len(customers("list").stdout.splitlines()) == 3
        customers("export", api.address, tmp_path / "away")

        with pytest.raises(OperatorError, match="Nothing was deleted"):
            customers("delete", api.address, typed="Staying\n")
        customers("delete", api.address, typed="Harbour Club\n")
        _, line = customers("list").stdout.splitlines()
        assert line.startswith(other.address) and other(VIEWER)

    with sqlite_server(tmp_path / "away") as server:
        branch.url = server.url
        assert branch.names() == ["Ona"]
