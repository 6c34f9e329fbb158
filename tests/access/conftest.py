from functools import cache

import pytest

from app.settings import Settings
from tests.support.places import Place
from tests.support.receiver import LOOPBACK
from tests.support.server import Server
from tests.support.tenants import EVERYTHING, first_admin, managed, new_role, staff


class World:
    """Two customers. The first has `home`, with a `child` beneath it and a `sibling` beside it."""

    def __init__(self, server):
        self.server = server
        self.top, self.stranger = server.customer(), server.customer("Strangers")
        self.home, self.sibling = managed(self.top, "Home"), managed(self.top, "Sibling")
        self.child = managed(self.home, "Child")
        self.nobody = self.home.using(None)
        self.outsiders = {
            "a sibling's key": server.key(self.sibling, *EVERYTHING),
            "a sibling's admin": staff(server, self.sibling, "Admin"),
            "a child's key": server.key(self.child, *EVERYTHING),
            "a child's admin": staff(server, self.child, "Admin"),
            "another customer's key": self.stranger,
            "another customer's admin": first_admin(server, self.stranger),
            "a disabled admin": staff(server, self.home, "Admin", "DISABLED"),
        }
        self.foreign_places = {
            "sibling": Place(server, self.sibling),
            "stranger": Place(server, self.stranger),
        }
        self.key = cache(lambda *scopes: server.key(self.home, *scopes))

    def key_without(self, *scopes):
        return self.key(*(each for each in EVERYTHING if each not in scopes))

    def user_with(self, *permissions):
        return staff(self.server, self.home, new_role(self.home, *permissions))


@pytest.fixture(scope="package")
def world(new_database, tmp_path_factory):
    """On a server without a worker, so that only requests change the database."""
    with new_database() as url:
        settings = Settings(
            data_dir=tmp_path_factory.mktemp("data"),
            database_url=url,
            rate_limit=0,
            webhook_allowed_networks=LOOPBACK,
        )
        with Server(settings, with_worker=False) as server:
            yield World(server)
