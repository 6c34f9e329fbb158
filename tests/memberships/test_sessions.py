from tests.support.server import PASSWORD


def test_signing_in_and_out(api):
    payload = api.using(None).ok(
        "signIn",
        "token expiresAt user { email }",
        email=" Admin@Example.ORG",
        password=PASSWORD,
        organizationAddress=api.address.upper(),
    )
    admin = api.using(payload["token"])
    query = """{ viewer { user { email } apiKey { name } organizations { totalCount
        nodes { id viewerPermissions managedOrganizations { totalCount } } } } }"""
    viewer = admin(query)["viewer"]
    assert (viewer["user"], viewer["apiKey"]) == ({"email": api.email}, None)
    [organization] = viewer["organizations"]["nodes"]
    assert organization["id"] == api.org
    assert len(organization["viewerPermissions"]) == 11
    assert api(query)["viewer"]["apiKey"] == {"name": "First key"}

    admin.ok("signOut")
    assert admin.error(query) == "UNAUTHENTICATED"
