"""A dry run tells what the real run does, and an undo takes exactly that back."""

import sqlalchemy as sa
from hypothesis import example, given, settings
from hypothesis import strategies as st

from app import ids
from app.db.tables.users import Membership
from tests.support.client import counts, row_errors
from tests.support.imports import (
    NO_SHRINKING,
    add_email,
    as_csv,
    batches_of,
    in_group,
    merge,
    state,
)

HEADERS = ["memberNumber", "email", "nationalId", "name", "birthDate", "weight", "Team"]

# So few values that rows keep meeting each other, and the members of `populated`.
rows = st.tuples(
    st.sampled_from(["", "1", "2", "3", "merged", "archived", "8", "9"]),
    st.sampled_from(["", "a@x.org", "second@x.org", "b@x.org", "family@x.org", "new@x.org"]),
    st.sampled_from(["", "A", "a", "B", "twice", "new"]),
    st.sampled_from(["Ona", "Anna"]),
    st.sampled_from(["", "1980-11-23"]),
    st.sampled_from(["", "", "0", "2.5", "2.5", "heavy"]),
    st.sampled_from(["", "Blue", "Red"]),
)
options = st.fixed_dictionaries(
    {
        "matchOn": st.sampled_from(["EMAIL", "MEMBER_NUMBER", "NATIONAL_ID"]),
        "onExisting": st.sampled_from(["UPDATE", "UPDATE", "FILL_BLANKS", "SKIP", "REJECT"]),
        "onError": st.sampled_from(["SKIP_ROW", "SKIP_ROW", "SKIP_ROW", "REJECT_ALL"]),
    }
)
BY_EMAIL = {"matchOn": "EMAIL", "onExisting": "UPDATE"}


def populated(api):
    first = api.add(memberNumber="1", email="a@x.org", nationalId="A", name="Ona")
    add_email(api, first, "second@x.org")
    merge(api, first, api.add(memberNumber="merged"))
    api.add(memberNumber="2", email="b@x.org", nationalId="B", name="B", other={"Team": "Blue"})
    api.add(memberNumber="3", email="family@x.org", nationalId="twice", birthDate="1975-01-02")
    api.add(email="family@x.org", nationalId="twice", name="Child")
    api.ok("deleteMembers", organizationId=api.org, ids=[api.add(memberNumber="archived")["id"]])
    return api.add_group(memberIds=[first["id"]])


def outcome(job):
    told = ("status", "total", "failure", "errors", "warnings", "columns")
    return counts(job), {name: job[name] for name in told}


def test_a_dry_run_foretells_the_real_one_and_an_undo_reverses_it(api):
    group = populated(api)
    before = state(api), in_group(api, group)
    seen = set()

    @settings(max_examples=12, phases=NO_SHRINKING)
    @given(st.lists(rows, min_size=2, max_size=7), options, st.integers(1, 3))
    @example([("8", "a@x.org"), ("1", "b@x.org")], BY_EMAIL, 1)
    @example([("8", "a@x.org"), ("1", "new@x.org")], BY_EMAIL, 1)
    @example([("8", "a@x.org"), ("9", "second@x.org")], BY_EMAIL, 1)
    @example([("1", "second@x.org"), ("2", "new@x.org"), ("9",)], {"onExisting": "UPDATE"}, 2)
    @example([("3", "family@x.org"), ("2", "b@x.org"), ("9", "bad")], BY_EMAIL, 2)
    @example([("8",), ("merged",)], {"onError": "REJECT_ALL"}, 1)
    def check(rows, options, batch):
        source, options = as_csv([HEADERS, *rows]), options | {"groupId": group}
        untouched = api.members("id etag")
        with batches_of(batch):
            dry = api.imported(source, dryRun=True, **options)
        assert api.members("id etag") == untouched
        # Where the batches end must make no difference either.
        with batches_of(batch if len(rows) % 2 else 1000):
            real = api.imported(source, **options)
            assert outcome(dry) == outcome(real)
            assert api.count() == len(untouched) + real["added"]
            undone = api.undo(real["id"])
        if real["status"] == "COMPLETED":
            assert sum(counts(real).values()) == real["total"] == len(rows)
        assert (undone["removed"], undone["updated"]) == (real["added"], real["updated"])
        assert (state(api), in_group(api, group)) == before
        seen.update(counts(real), [real["status"]], (code for *_, code in row_errors(real)))

    check()
    assert seen >= {"added", "updated", "skipped", "FAILED", "DUPLICATE", "AMBIGUOUS", "INVALID"}


def test_a_user_untied_by_one_row_is_not_free_for_a_later_one(server, api):
    organization_key = ids.decode(ids.Kind.ORGANIZATION, api.org)
    admin = sa.select(Membership.c.user_id).where(Membership.c.organization_id == organization_key)
    user = ids.encode(ids.Kind.USER, server.write(lambda session: session.scalar(admin)))
    api.add(memberNumber="1", userId=user)
    before = state(api)
    members = [{"memberNumber": "1", "type": "CONTACT"}, {"memberNumber": "2", "userId": user}]
    with batches_of(1):
        dry, real = (api.imported(members, onExisting="UPDATE", dryRun=it) for it in (True, False))
    assert outcome(dry) == outcome(real)
    assert row_errors(real) == [(2, "userId", "DUPLICATE")]
    assert counts(api.undo(real["id"])) == {"updated": 1}
    assert state(api) == before
