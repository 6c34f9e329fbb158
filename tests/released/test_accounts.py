"""What the upgrade makes of the users of release 1."""

from datetime import timedelta
from unittest import mock

from app.db.keys import now
from app.memberships import user_changes
from tests.released.test_released import RELEASES, put_in_place
from tests.support.client import Api
from tests.support.server import Server


def test_they_are_found_by_name_and_only_the_invited_go_a_week_later(settings):
    client = put_in_place(RELEASES[0], settings)
    with Server(settings, with_worker=False) as server:
        api = Api(server.url, client["secret"], client["org"])

        def emails_after(days):
            with mock.patch.object(user_changes, "now", lambda: now() + timedelta(days)):
                server.run(user_changes.delete_strangers(server.db))
            return {
                user["email"] for user in api("{ users { nodes { email } } }")["users"]["nodes"]
            }

        stored = server.dump()["users"]
        assert any("'Ada', None" in row and "'ada'" in row for row in stored)
        assert emails_after(days=6) - emails_after(days=8) == {"new@example.org"}
