"""One untidy cell does not lose the member, and one that is simply wrong does."""

import pytest

from tests.imports.reading.sources import members, notices, source

ADA, NUMBER = "ada@example.org", "+34600000101"


@pytest.mark.parametrize(
    ("header", "cell", "value", "rest"),
    [
        ("email", f"{ADA}, dad@example.org", ADA, "dad@example.org"),
        ("email", f"{ADA} / dad@example.org", ADA, "dad@example.org"),
        ("email", f"{ADA}\ndad@example.org", ADA, "dad@example.org"),
        ("email", f"{ADA} or dad@example.org", ADA, "or dad@example.org"),
        ("email", f"Lind, Ada <{ADA}>", ADA, "Lind, Ada"),
        ("email", f"{ADA} (work)", ADA, "(work)"),
        ("email", f"Ada Lind {ADA}", ADA, "Ada Lind"),
        ("email", f"{ADA} dad", ADA, "dad"),
        ("email", f"<{ADA}>", ADA, None),
        ("email", f"mailto:{ADA}", ADA, None),
        ("email", f"{ADA};", ADA, None),
        ("phone", "600000101 (madre)", NUMBER, "(madre)"),
        ("phone", "Móvil: 600 000 101", NUMBER, "Móvil"),
        ("phone", "600000101 / 600000102", NUMBER, "600000102"),
        ("phone", "600 000 101 - 930 000 102", NUMBER, "930 000 102"),
        ("phone", "600000101 600000102", NUMBER, "600000102"),
        ("phone", "+34600000101, +34600000102", NUMBER, "+34600000102"),
        ("phone", "600000101/02", NUMBER, "02"),
        ("phone", "600000101 ext. 12", NUMBER, "ext. 12"),
        ("phone", "600000101x12", NUMBER, "x12"),
        ("phone", "600000101?", NUMBER, "?"),
        ("weight", "2 (by proxy)", "2", "(by proxy)"),
        ("weight", "N/A", None, "N/A"),
        ("weight", "onbekend", None, "onbekend"),
        ("birthDate", "23/11/1980 (approx.)", "1980-11-23", "(approx.)"),
        ("isActive", "?", None, "?"),
    ],
)
def test_what_is_certain_is_taken_and_the_rest_set_aside(header, cell, value, rest):
    text = f'name\t{header}\nAda\t"{cell}"'
    (member,) = members(text)
    assert member.pop("other", None) == (rest and {f"{header} (other)": rest})
    assert list(member.values()) == ["Ada", value][: 1 + (value is not None)]
    assert len(notices(text)) == bool(rest)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("email", "not-an-email"),
        ("email", f"lind {ADA}"),
        ("email", f"lind,{ADA}"),
        ("email", "ada@example.co,uk"),
        ("email", "ada@exam ple.org"),
        ("email", f"ada@; {ADA}"),
        ("email", "ada@mail.example com"),
        ("phone", "123 (madre)"),
        ("phone", "600000101 2"),
        ("phone", "60000O101"),
        ("phone", "6000001012a"),
        ("phone", "123 / 600000101"),
        ("weight", "-2"),
        ("weight", "many (12)"),
        ("birthDate", "31/04/1980 (approx.)"),
        ("birthDate", "23/11/1980 (?)"),
    ],
)
def test_what_is_wrong_or_uncertain_fails(header, cell):
    (reason,) = members(f'name\t{header}\nAda\t"{cell}"')
    assert isinstance(reason, str)


@pytest.mark.timeout(60)
@pytest.mark.parametrize("cell", ["1", "a", "1 ", "a@", "( "])
def test_a_very_long_cell_takes_no_time_to_fail(cell):
    long = cell * 60_000 + ")"
    (reason,) = members(f"name;email;phone;weight;birthDate;x\nAda{f';{long}' * 5}")
    assert isinstance(reason, str)


def test_the_notice_counts_the_cells_and_names_their_place():
    rows = [f"Ada,{ADA}"] * 3000 + [f"Bo,Bo <{ADA}>"] * 2
    (notice,) = source("\n".join(["Name,Email", *rows])).notices
    assert (notice.header, notice.row) == ("Email", 3002)
    assert notice.details == {"count": 2, "key": "Email (other)"}


def test_what_is_set_aside_joins_a_column_of_that_name():
    (member,) = members("Name,Votes,Votes (other)\nAda,N/A,see minutes")
    assert member["other"] == {"Votes (other)": "see minutes; N/A"}
