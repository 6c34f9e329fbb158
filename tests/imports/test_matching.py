import pytest

from tests.support.client import counts, row_errors
from tests.support.imports import add_email, batches_of, in_group, merge, state

KEYS = {
    "MEMBER_NUMBER": ("memberNumber", "0042", " 0042 ", "42"),
    "EMAIL": ("email", "ona@example.org", "ONA@Example.org", "pau@example.org"),
    "NATIONAL_ID": ("nationalId", "12345678Z", "12345678z", "12345678Y"),
}
STORED = {"name": "Ona", "surname": None, "other": {"Team": "Blue"}}
OUTCOMES = {
    "REJECT": ("failed", STORED),
    "SKIP": ("skipped", STORED),
    "UPDATE": (
        "updated",
        {"name": "Anna", "surname": "Puig", "other": {"Team": "Red", "Seat": "7"}},
    ),
    "FILL_BLANKS": (
        "updated",
        {"name": "Ona", "surname": "Puig", "other": {"Team": "Blue", "Seat": "7"}},
    ),
}


@pytest.mark.parametrize("on_existing", OUTCOMES)
@pytest.mark.parametrize("match_on", KEYS)
def test_each_way_to_match_with_each_thing_to_do(server, api, match_on, on_existing):
    field, stored, same, different = KEYS[match_on]
    stranger = server.customer()
    theirs = stranger.add(**{field: different})
    ona = api.add(**STORED, **{field: stored})
    job = api.imported(
        f"{field},name,surname,Team,Seat\n{same},Anna,Puig,Red,7\n{different},Pau\n,Keyless\n",
        matchOn=match_on,
        onExisting=on_existing,
    )
    count, expected = OUTCOMES[on_existing]
    assert counts(job) == {"added": 2, count: 1}
    assert row_errors(job) == ([(2, field, "DUPLICATE")] if count == "failed" else [])
    after = api.member(ona["id"])
    assert (after["etag"] != ona["etag"]) == (count == "updated")
    assert after == ona | expected | {"etag": after["etag"]}
    assert api.names()[1:] == ["Pau", "Keyless"]
    assert stranger.members() == [theirs]


def test_blank_cells_and_absent_columns_keep_what_is_stored(api):
    ona = api.add(
        memberNumber="1", name="Ona", phone="600000101", weight="0", type="VENUE", isActive=False,
        other={"Team": "Blue", "Seat": "7"},
    )  # fmt: skip
    job = api.imported("memberNumber,name,surname,weight,Team\n1, ,Puig,,\n", onExisting="UPDATE")
    assert counts(job) == {"updated": 1}
    after = api.member(ona["id"])
    assert after == ona | {"surname": "Puig", "etag": after["etag"]}
    assert api.names(filter={"search": "puig"}) == ["Ona"]


@pytest.mark.parametrize(
    "source",
    [
        "memberNumber,email,phone,weight,Age,Paid\n1,ONA@example.org,600 00 01 01,2.50,5,true\n",
        [{"memberNumber": "1", "name": None, "surname": "", "other": {"Age": 5, "Paid": None}}],
    ],
    ids=["file", "inline"],
)
def test_a_row_that_changes_nothing_is_skipped(api, source):
    ona = api.add(
        memberNumber="1", name="Ona", email="ona@example.org", phone="+34600000101", weight="2.5",
        other={"Age": 5, "Paid": True},
    )  # fmt: skip
    assert counts(api.imported(source, onExisting="UPDATE")) == {"skipped": 1}
    assert api.members() == [ona]


@pytest.mark.parametrize("match_on", ["EMAIL", "NATIONAL_ID"])
def test_a_key_that_fits_several_members_is_ambiguous(api, match_on):
    field, stored, same, _ = KEYS[match_on]
    family = [api.add(name=name, **{field: stored}) for name in ("Ona", "Pau")]
    job = api.imported(f"{field},name\n{same},Who\n", matchOn=match_on, onExisting="UPDATE")
    assert row_errors(job) == [(2, field, "AMBIGUOUS")]
    assert api.members() == family


def test_a_second_address_finds_its_member_and_stays_second(api):
    ona = api.add(name="Ona", email="ona@example.org")
    add_email(api, ona, "work@example.org")
    job = api.imported("email,name\nwork@example.org,Anna\n", matchOn="EMAIL", onExisting="UPDATE")
    assert counts(job) == {"updated": 1}
    assert api.members("name email") == [{"name": "Anna", "email": "ona@example.org"}]


def test_an_archived_member_is_not_found(api):
    ona = api.add(memberNumber="1", name="Ona")
    api.ok("deleteMembers", organizationId=api.org, ids=[ona["id"]])
    assert counts(api.imported("memberNumber,name\n1,Pau\n", onExisting="UPDATE")) == {"added": 1}
    assert api.member(ona["id"], "name") == {"name": "Ona"}


def test_a_merged_away_number_finds_the_survivor_which_keeps_its_own(api):
    first, second, last = (api.add(memberNumber=number, name="Ona") for number in "123")
    merge(api, second, first)
    merge(api, last, second)
    assert row_errors(api.imported("memberNumber\n1\n")) == [(2, "memberNumber", "DUPLICATE")]
    assert counts(api.imported("memberNumber,name\n1,Anna\n", onExisting="UPDATE")) == {
        "updated": 1
    }
    assert api.members("id memberNumber name") == [
        {"id": last["id"], "memberNumber": "3", "name": "Anna"}
    ]

    api.add(memberNumber="1", name="Heir")
    api.imported("memberNumber,name\n1,Pau\n", onExisting="UPDATE")
    assert api.names() == ["Anna", "Pau"]


@pytest.mark.parametrize("batch", [1, 1000])
def test_two_rows_about_one_member_do_not_overwrite_each_other(api, batch):
    merge(api, api.add(memberNumber="1"), api.add(memberNumber="2"))
    with batches_of(batch):
        job = api.imported("memberNumber,name\n2,Ona\n1,Pau\n", onExisting="UPDATE")
    assert row_errors(job) == [(3, "memberNumber", "DUPLICATE")]
    assert "Row 2 " in job["errors"]["nodes"][0]["message"]
    assert api.names() == ["Ona"]


def test_no_row_takes_the_number_of_another_member(api):
    api.add(memberNumber="1", email="ona@example.org")
    api.add(memberNumber="2")
    api.add(memberNumber="3")
    before = state(api)
    job = api.imported(
        "email,memberNumber\nona@example.org,2\nnew@example.org,3\n",
        matchOn="EMAIL",
        onExisting="UPDATE",
    )
    assert row_errors(job) == [(2, "memberNumber", "DUPLICATE"), (3, "memberNumber", "DUPLICATE")]
    assert state(api) == before


def test_a_file_without_the_key_column_gets_a_warning(api):
    source = "name,email\nOna,ona@example.org\n"
    (warning,) = api.imported(source, onExisting="UPDATE", dryRun=True)["warnings"]
    assert "memberNumber" in warning
    assert api.imported(source, onExisting="UPDATE", matchOn="EMAIL")["warnings"] == []


def test_the_type_user_is_ignored_where_a_row_names_no_user(api):
    source = "type,memberNumber,name\nUSER,1,Ona\n"
    added, again = api.imported(source), api.imported(source, onExisting="UPDATE")
    assert (counts(added), counts(again)) == ({"added": 1}, {"skipped": 1})
    assert added["warnings"] == again["warnings"] != []
    assert api.members("type") == [{"type": "CONTACT"}]


def test_a_group_gets_the_members_of_all_rows_that_do_not_fail(api):
    names = ("Listed", "Updated", "Same", "Failed", "Absent")
    listed, *_ = (api.add(memberNumber=str(n), name=name) for n, name in enumerate(names))
    group = api.add_group(memberIds=[listed["id"]])
    etag = api.get(group, "Group", "etag")
    source = "memberNumber,name,weight\n0\n1,,2\n2\n3,,heavy\n5,Added\n"
    api.imported(source, onExisting="UPDATE", groupId=group, dryRun=True)
    assert (in_group(api, group), api.get(group, "Group", "etag")) == (["Listed"], etag)
    api.imported(source, onExisting="UPDATE", groupId=group)
    assert in_group(api, group) == ["Listed", "Updated", "Same", "Added"]
    assert api.get(group, "Group", "etag") != etag


def test_a_group_of_someone_else_is_not_found(server, api):
    for group in (server.customer().add_group(), api.org, "nonsense"):
        refused = api.refused(
            "importMembers", organizationId=api.org, members=[], options={"groupId": group}
        )
        assert refused == [("NOT_FOUND", "options.groupId")]
