from app.db.tables.users import ApiKey
from tests.support.tenants import expire, key_in, managed, own_key, permissions

VIEWER = "{ viewer { apiKey { name prefix scopes expiresAt } } }"


def test_a_key_is_shown_once_and_expires(server, api):
    values = {"name": "Kiosk", "scopes": ["MEMBERS_READ"], "expiresAt": "2100-01-01T00:00:00+00:00"}
    payload = api.ok("createApiKey", "secret apiKey { id }", organizationId=api.org, input=values)
    kiosk, its = api.using(payload["secret"]), ApiKey.c.id == key_in(payload["apiKey"]["id"])
    assert kiosk(VIEWER)["viewer"]["apiKey"] == values | {"prefix": kiosk.secret[:10]}
    assert permissions(kiosk.within(managed(api).org)) == ["MEMBERS_READ"]
    stored = server.write(lambda session: session.first(ApiKey.select().where(its)))
    assert kiosk.secret not in repr(stored)
    expire(server, ApiKey, its)
    assert kiosk.error(VIEWER) == "UNAUTHENTICATED"


def test_revoking(api):
    key = own_key(api)
    member = key.add(name="Ana")
    api.ok("revokeApiKey", id=key.key)
    assert key.error(VIEWER) == "UNAUTHENTICATED"
    assert api.listed("apiKeys", "nodes { name }", first=5)["nodes"] == [{"name": "First key"}]
    assert api.refused("revokeApiKey", id=key.key) == [("NOT_FOUND", "id")]
    assert api.member(member["id"], "createdBy { id }") == {"createdBy": {"id": key.key}}


def test_a_key_is_no_wider_than_its_maker(api):
    narrow = own_key(api, "ORGANIZATION_WRITE", "MEMBERS_READ")
    values = {"name": " ", "scopes": ["MEMBERS_WRITE"], "expiresAt": "2020-01-01T00:00:00Z"}
    assert narrow.refused("createApiKey", organizationId=api.org, input=values) == [
        ("REQUIRED", "input.name"),
        ("ROLE_TOO_HIGH", "input.scopes"),
        ("INVALID", "input.expiresAt"),
    ]
    empty = narrow.refused(
        "createApiKey", organizationId=api.org, input={"name": "K", "scopes": []}
    )
    assert empty == [("REQUIRED", "input.scopes")]
    assert narrow.refused("revokeApiKey", id=own_key(api).key) == [("ROLE_TOO_HIGH", "id")]
    narrow.ok("revokeApiKey", id=own_key(narrow, "MEMBERS_READ").key)


def test_a_key_expires_no_later_than_the_key_that_made_it(api):
    def make(maker, year):
        values = {"name": "K", "scopes": ["ORGANIZATION_WRITE"]}
        values["expiresAt"] = year and f"{year}-01-01T00:00:00Z"
        payload = maker.ok("createApiKey", "secret", organizationId=api.org, input=values)
        return api.using(payload["secret"])

    maker = make(api, 2100)
    children = [make(maker, year) for year in (None, 2200, 2090)]
    years = [child(VIEWER)["viewer"]["apiKey"]["expiresAt"][:4] for child in children]
    assert years == ["2100", "2100", "2090"]
