import sys
from datetime import datetime
from decimal import Decimal
from unittest import mock

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from app import emails
from app.errors import Refusal
from app.members import fields, values
from app.text import clean, fold

# Near the edges of the fast path: dots, hyphens, lengths, and domains that are special.
local_parts = st.lists(
    st.text("ab0_+-Z", max_size=3) | st.integers(29, 34).map(lambda n: "a" * n),
    min_size=1,
    max_size=3,
).map(".".join)
labels = st.text("ab1-", max_size=4) | st.sampled_from(
    ["example", "org", "test", "local", "invalid", "xn--bcher-kva", "xn--a", "a" * 63, "a" * 64]
)
domains = st.just("example.org") | st.lists(labels, min_size=1, max_size=3).map(".".join)


@settings(max_examples=300)
@given(local_parts, domains)
@example("postmaster", "example.org")
@example("ona", "xn--bcher-kva.org")
@example("núria", "bücher.org")
def test_the_fast_path_for_emails_agrees_with_the_library(local_part, domain):
    address = f"{local_part}@{domain}"
    try:
        stored = emails.optional(address)
    except Refusal:
        stored = None
    assert stored == emails.by_the_library(address.lower())


@given(st.decimals(0, 10**9, places=18))
def test_a_weight_keeps_its_exact_value(weight):
    assert Decimal(values.normalise({"weight": f"{weight:f}"}, None)["weight"]) == weight


@pytest.mark.parametrize(
    ("text", "folded"),
    [
        ("NÚRIA Peña", "nuria pena"),
        ("Nu\u0301ria", "nuria"),
        ("Straße", "strasse"),
        ("Łukasz Ørsted", "lukasz orsted"),
        ("İpek Işık", "ipek isik"),
        ("O’Brien", "o'brien"),
        ("ΟΔΥΣΣΈΑΣ", "οδυσσεασ"),
        ("김민준", "김민준"),
    ],
)
def test_folding_drops_case_and_accents(text, folded):
    assert fold(text) == folded


def test_no_printable_character_is_padding_or_unstorable():
    """`clean` spares printable text those two checks."""
    for character in filter(str.isprintable, map(chr, range(ord("!"), sys.maxunicode + 1))):
        assert clean(f"\t{character}\t", 20) == clean(character, 20) is not None


@pytest.mark.parametrize(("moment", "today"), [("09:59:59", "02-28"), ("10:00:00", "03-01")])
def test_today_is_the_date_in_the_earliest_time_zone(moment, today):
    with mock.patch("time.time", datetime.fromisoformat(f"2026-02-28T{moment}Z").timestamp):
        assert str(fields.latest_today()) == f"2026-{today}"
