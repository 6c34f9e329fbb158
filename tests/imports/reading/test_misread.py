"""The lists in samples/misread, through the API."""

import json

import pytest

from tests.imports.reading.sources import SAMPLES
from tests.support.client import row_errors

FOLDER = SAMPLES / "misread"
EXPECTED = json.loads((FOLDER / "expected.json").read_bytes())
SELECT = """memberNumber name surname email phone birthDate weight isActive other
    emails { address } phones { number } addresses { postcode } groups { nodes { title } }"""


def flattened(member):
    return member | {
        "emails": [each["address"] for each in member["emails"]],
        "phones": [each["number"] for each in member["phones"]],
        "postcodes": [each["postcode"] for each in member["addresses"]],
        "groups": sorted(each["title"] for each in member["groups"]["nodes"]),
    }


@pytest.mark.parametrize("name", EXPECTED)
def test_a_list_gives_its_members(server, name):
    expected = EXPECTED[name]
    api = server.customer(country=expected.get("country", "ES"))
    if "before" in expected:
        api.imported(expected["before"])
    job = api.imported((FOLDER / name).read_bytes(), **expected.get("options", {}))

    assert job["status"] == "COMPLETED"
    assert [row for row, _, _ in row_errors(job)] == expected.get("rejected", [])
    assert job["warnings"] or not expected.get("warns")
    for member, wanted in zip(api.members(SELECT), expected["members"], strict=True):
        assert {field: flattened(member)[field] for field in wanted} == wanted
