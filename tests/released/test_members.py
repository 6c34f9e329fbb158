"""What the upgrade makes of the members of release 1."""

from collections import Counter

from app.db.tables.members import Member
from app.members import columns
from tests.released.test_released import RELEASES, put_in_place
from tests.support.client import Api
from tests.support.custom_fields import by_field, define, fields, values_of
from tests.support.server import Server


def test_they_can_be_found_in_every_new_way(settings):
    client = put_in_place(RELEASES[0], settings)
    with Server(settings) as server:
        api = Api(server.url, client["secret"], client["org"])
        members = server.write(lambda session: session.all(Member.select()))
        assert any(member.address_keys for member in members)
        for member in members:
            expected = columns.stored(columns.record_of(member))
            assert {name: getattr(member, name) for name in expected} == expected

        used = Counter(key for member in api.members("other") for key in member["other"])
        assert [(each["key"], each["memberCount"]) for each in fields(api)] == [*used.items()] != []
        for field, word in (("groups", "BOARD"), ("managedOrganizations", "branch")):
            assert api.listed(field, "totalCount", search=word) == {"totalCount": 1}
        define(api, "a", "BOOLEAN")
        assert values_of(api, "a", sort=by_field("a"))[:2] == [True, None]
