"""Outside sign-in, against npm's `oidc-provider`."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from joserfc.jwk import ECKey, OctKey, RSAKey
from joserfc.util import urlsafe_b64encode

from app.access import provider_keys
from app.errors import OperatorError
from tests.support import changes
from tests.support.accounts import actions, command, reasons, reset_code, tables_with
from tests.support.client import eventually
from tests.support.server import PASSWORD
from tests.support.tenants import (
    at_once,
    code_for,
    enrol,
    mail_to,
    managed,
    new_email,
    permissions,
    person,
    role,
    sign_in,
    staff,
)

GIVEN, OWN = "known to two people", "known to me alone"
VIEWER = "{ viewer { user { id } linkedIssuers } }"


def enter(api, token):
    """The id of the user who is signed in, or the reason why nobody is."""
    select = "user { id } why: errors { reason }"
    payload = api.using(None).mutate(
        "signInWithIdToken", select, idToken=token, organizationAddress=api.address
    )
    return payload["user"]["id"] if payload["user"] else payload["why"][0]["reason"]


def linked(server, api, issuer, subject="ada"):
    user = staff(server, api, "Canvasser")
    user.ok("linkIdentity", idToken=issuer.token(subject))
    return user


def invited(server, place, email, role_name="Canvasser"):
    place.ok("inviteUser", organizationId=place.org, email=email, roleId=role(place, role_name))

    def codes():
        words = " ".join(letter.get_content() for letter in mail_to(server, email)).split()
        return [word for word in words if word.startswith("rbi_")]

    return eventually(codes)[0]


def test_a_linked_identity_gets_an_ordinary_session(server, api, issuer):
    user, token = staff(server, api, "Canvasser"), issuer.token("ada")
    assert enter(api, token) == "IDENTITY_UNKNOWN"
    assert api.denied("linkIdentity", idToken=token) == "FORBIDDEN"
    user.ok("linkIdentity", idToken=token)  # The refusals did not use it up.

    arguments = {"idToken": issuer.token("ada"), "organizationAddress": managed(api).address}
    session = api.using(api.using(None).ok("signInWithIdToken", "token", **arguments)["token"])
    assert session(VIEWER)["viewer"] == {"user": {"id": user.user}, "linkedIssuers": [issuer.url]}
    assert permissions(session) == ["MEMBERS_READ"]
    assert actions(api, user.user)[-2:] == ["linkIdentity", "signInWithIdToken"]
    [letter] = eventually(lambda: mail_to(server, user.email))
    assert issuer.url in letter.get_content()

    assert user.refused("unlinkIdentity", issuer="\x00") == [("NOT_FOUND", "issuer")]
    user.ok("unlinkIdentity", issuer=issuer.url)
    assert enter(api, issuer.token("ada")) == "IDENTITY_UNKNOWN"
    assert session.error(VIEWER) == "UNAUTHENTICATED"
    types = [type for type, subject in changes.told(api, None) if subject == user.user][-3:]
    assert types == ["user.updated", "session.created", "user.updated"]


def test_a_token_works_once_however_it_is_written(server, api, issuer):
    user, token = linked(server, api, issuer), issuer.token("ada")
    answers = at_once(*[partial(enter, api, token)] * 6)
    assert sorted(answers) == ["ID_TOKEN_USED"] * 5 + [user.user]
    for respelled in (f" {token}\n", token + "==", token[:-1] + chr(ord(token[-1]) + 1)):
        assert enter(api, respelled) in ("ID_TOKEN_USED", "ID_TOKEN_INVALID")
    assert reasons(person(server, api), "linkIdentity", idToken=token) == ["ID_TOKEN_USED"]


def test_tokens_that_prove_nothing_are_refused(server, api, issuer):
    user, now, crafted = linked(server, api, issuer), int(time.time()), issuer.crafted
    _, claims, signature = issuer.token("ada").split(".")

    def part(value):
        return urlsafe_b64encode(json.dumps(value).encode()).decode()

    public = OctKey.import_key(issuer.key.as_dict()["n"])
    own = RSAKey.generate_key(2048)
    refused = {
        "ID_TOKEN_INVALID": [
            f"{part({'alg': 'none'})}.{claims}.",
            f"{part({'alg': 'RS256', 'kid': 'first'})}.{claims}.",
            f"{issuer.token('eve').split('.')[0]}.{crafted('ada').split('.')[1]}.{signature}",
            crafted("ada", {"alg": "HS256"}, public),
            crafted("ada", {"alg": "ES256"}, ECKey.generate_key()),
            crafted("ada", key=own),
            crafted("ada", {"kid": "mine", "jku": f"{issuer.url}/jwks"}, own),
            crafted("ada", {"typ": "at+jwt"}),
            crafted("ada", typ="Bearer"),
            crafted("ada", events={}),
            *(crafted("ada", **{name: None}) for name in ("iss", "aud", "exp", "iat")),
            crafted("ada", iat=now + 3600, exp=now + 7200),
            crafted("ada", nbf=now + 3600),
            crafted("ada", exp="never"),
            *(crafted(subject) for subject in (None, "", 7, "a\x00", "a" * 256)),
            *(f"{part(odd)}.{claims}.{signature}" for odd in ([], 1, {"alg": []}, {"kid": 1})),
            f"{part({'alg': 'RS256', 'kid': ['first']})}.{claims}.{signature}",
            *(f"{part({'alg': 'RS256'})}.{part(odd)}.{signature}" for odd in ([], 1, None)),
            *("", "a.b.c", "\ud800", "a.b.c.d.e"),
        ],
        "ID_TOKEN_STALE": [crafted("ada", exp=now - 120), crafted("ada", iat=now - 11 * 60)],
        "PROVIDER_UNKNOWN": [
            issuer.token("ada", client_id="other"),
            crafted("ada", aud=["web", "other"]),
            crafted("ada", aud=["web", "other"], azp="other"),
            crafted("ada", aud=["one", "other"], azp="web"),
            crafted("ada", iss=f"{issuer.url}/"),
            crafted("ada", iss=[issuer.url]),
        ],
    }
    for reason, tokens in refused.items():
        assert [enter(api, token) for token in tokens] == [reason] * len(tokens)
    for token in (
        crafted("ada", {"x-custom": 1}, aud=["web"], typ="ID"),
        crafted("ada", aud=["web", "other"], azp="web"),
    ):
        assert enter(api, token) == user.user


def test_an_identity_is_its_customer_its_issuer_and_its_subject(server, api, issuer, new_issuer):
    user, stranger, theirs = linked(server, api, issuer), server.customer(), new_issuer()
    theirs.serve(server, stranger, trust_email=True)
    claimed = {"email": user.email, "email_verified": True}
    assert enter(api, theirs.token("ada", **claimed)) == "PROVIDER_UNKNOWN"
    assert enter(stranger, theirs.token("ada", **claimed)) == "IDENTITY_UNKNOWN"
    assert enter(stranger, issuer.token("ada")) == "PROVIDER_UNKNOWN"

    issuer.serve(server, stranger)
    assert enter(stranger, issuer.token("ada")) == "IDENTITY_UNKNOWN"
    namesake, token = linked(server, stranger, issuer), issuer.token("ada")
    assert (enter(stranger, token), enter(api, token)) == (namesake.user, "ID_TOKEN_USED")
    theirs.serve(server, api)
    assert enter(api, theirs.token("ada")) == "IDENTITY_UNKNOWN"

    other = person(server, api)
    assert reasons(other, "linkIdentity", idToken=issuer.token("ada")) == ["IDENTITY_TAKEN"]
    assert reasons(user, "linkIdentity", idToken=issuer.token("bo")) == ["PROVIDER_LINKED"]
    assert reasons(user, "linkIdentity", idToken=issuer.token("ada")) == []


def test_an_email_counts_only_if_it_is_verified_and_trusted(server, api, issuer):
    user = api.ok("createUser", "user { id }", input={"email": "kim@example.org"})["user"]["id"]

    def as_kim(subject="kim", email="Kim@Example.org", email_verified=True):
        return enter(api, issuer.token(subject, email=email, email_verified=email_verified))

    assert as_kim() == "IDENTITY_UNKNOWN"
    issuer.serve(server, api, trust_email=True)
    for unverified in (False, None, "false", 1):
        assert as_kim(email_verified=unverified) == "IDENTITY_UNKNOWN"
    assert as_kim(email="\N{KELVIN SIGN}im@example.org") == "IDENTITY_UNKNOWN"
    assert as_kim(email="nobody@example.org") == "IDENTITY_UNKNOWN"
    assert as_kim() == as_kim(email="renamed@example.org") == user
    assert as_kim(subject="the next owner of the email") == "IDENTITY_UNKNOWN"
    counts = api("{ users { totalCount } memberships { totalCount } }")
    assert counts == {"users": {"totalCount": 2}, "memberships": {"totalCount": 1}}


def test_an_invitation_can_be_accepted_with_a_token_and_no_password(server, api, issuer):
    email, nobody = new_email(), api.using(None)
    code, taken = invited(server, api, email), linked(server, api, issuer, "taken")
    for token, reason in (("junk", "ID_TOKEN_INVALID"), (issuer.token("taken"), "IDENTITY_TAKEN")):
        assert reasons(nobody, "acceptInvitation", code=code, idToken=token) == [reason]
    payload = nobody.ok("acceptInvitation", "user { id }", code=code, idToken=issuer.token("ada"))
    assert enter(api, issuer.token("ada")) == payload["user"]["id"] != taken.user

    # Nor does the next invitation ask for one.
    branch = managed(api)
    api.ok("inviteUser", organizationId=branch.org, email=email, roleId=role(api, "Admin"))
    nobody.ok("acceptInvitation", code=code_for(server, email, 3))


@pytest.mark.parametrize("fate", ["promotion", "change", "reset", "invitation"])
def test_an_identity_linked_under_a_given_password_goes_with_it(server, api, issuer, fate):
    email, nobody = new_email(), api.using(None)
    staff(server, api, "Manager").ok("createUser", input={"email": email, "password": GIVEN})
    arguments = {"email": email, "password": GIVEN, "organizationAddress": api.address}
    chooser = api.using(nobody.ok("signIn", "token", **arguments)["token"])
    user = chooser.ok("linkIdentity", "user { id }", idToken=issuer.token("eve"))["user"]["id"]
    assert enter(api, issuer.token("eve")) == user
    match fate:
        case "promotion":
            enrol(api, user, "Admin")
        case "change":
            chooser.ok("changePassword", currentPassword=GIVEN, newPassword=OWN)
        case "reset":
            nobody.ok("resetPassword", code=reset_code(server, api, email), newPassword=OWN)
        case "invitation":
            code = invited(server, api, email, "Admin")
            assert reasons(nobody, "acceptInvitation", code=code) == ["PASSWORD_NEEDED"]
            nobody.ok("acceptInvitation", code=code, idToken=issuer.token("ada"))
            assert chooser.error(VIEWER) == "UNAUTHENTICATED"
    assert enter(api, issuer.token("eve")) == "IDENTITY_UNKNOWN"
    assert sign_in(api, email, GIVEN) == ["INVALID_CREDENTIALS"]


def test_an_identity_of_ones_own_outlasts_a_password_but_not_the_user(server, api, issuer):
    subject = new_email()
    user = linked(server, api, issuer, subject)
    user.ok("changePassword", currentPassword=PASSWORD, newPassword=OWN)
    assert enter(api, issuer.token(subject)) == user.user
    user.ok("deleteUser", id=user.user)
    assert tables_with(server, subject) == set()


def test_keys_are_cached_and_fetched_again_when_they_rotate(server, api, issuer, monkeypatch):
    monkeypatch.setattr(provider_keys, "PAUSE_SECONDS", 3600)
    user = linked(server, api, issuer)
    old = issuer.token("ada")
    issuer.use_keys("second")
    new = [issuer.token("ada") for _ in range(3)]
    assert [enter(api, token) for token in new] == ["ID_TOKEN_INVALID"] * 3
    assert issuer.set() == 1

    monkeypatch.setattr(provider_keys, "PAUSE_SECONDS", 0)
    assert at_once(*(partial(enter, api, token) for token in new)) == [user.user] * 3
    assert issuer.set() == 2
    assert enter(api, old) == "ID_TOKEN_INVALID"

    # A key that is withdrawn stops working even if no token names a new one.
    withdrawn = issuer.token("ada")
    issuer.use_keys("first")
    monkeypatch.setattr(provider_keys, "FRESH_SECONDS", 0)
    assert enter(api, withdrawn) == "ID_TOKEN_INVALID"


def test_known_keys_outlast_an_outage_for_a_while(server, api, issuer, monkeypatch):
    user = linked(server, api, issuer)
    issuer.set(state="down")
    monkeypatch.setattr(provider_keys, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(provider_keys, "FRESH_SECONDS", 0)
    assert enter(api, issuer.crafted("ada")) == user.user
    assert enter(api, issuer.crafted("ada", {"kid": "new"})) == "PROVIDER_UNAVAILABLE"
    monkeypatch.setattr(provider_keys, "USABLE_SECONDS", 0)
    assert enter(api, issuer.crafted("ada")) == "PROVIDER_UNAVAILABLE"
    issuer.set(state="up")
    assert enter(api, issuer.token("ada")) == user.user


def test_a_silent_provider_stalls_nobody_else(server, api, issuer):
    user, tokens = person(server, api), [issuer.crafted("ada") for _ in range(6)]
    issuer.set(state="silent")

    def link(token):
        return reasons(user, "linkIdentity", idToken=token)[0]

    with ThreadPoolExecutor(2 * len(tokens)) as pool:
        waiting = [
            pool.submit(use, token) for use in (link, partial(enter, api)) for token in tokens
        ]
        eventually(issuer.set)
        assert sign_in(api, user.email) == []
        api.add(name="Ona")
        assert not any(each.done() for each in waiting)
    assert {each.result() for each in waiting} == {"PROVIDER_UNAVAILABLE"}
    assert issuer.set() == 1


def test_the_operator_adds_and_removes_providers(server, api, new_issuer):
    issuer, claims = new_issuer(), {"email": api.email, "email_verified": True}
    run = partial(command, server.settings, "identity-provider", api.address, "--client-id", "web")
    with pytest.raises(OperatorError, match="https://"):
        run("--issuer", "http://127.0.0.2")
    assert f"calls itself '{issuer.url}'" in run("--issuer", f"{issuer.url}/").stderr
    added = run("--issuer", issuer.url, "--trust-email")
    assert added.stdout.splitlines()[1] == f"{issuer.url}  web  (emails trusted)"
    assert "does not work" not in added.stderr

    assert enter(api, issuer.token("admin", **claims)).startswith("usr_")
    assert run("--issuer", issuer.url, "--remove").stdout == f"{issuer.url}/  web\n"
    assert enter(api, issuer.token("admin", **claims)) == "PROVIDER_UNKNOWN"
