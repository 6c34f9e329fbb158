"""The language files are data, so a slip in them raises nothing by itself."""

import pytest

from app.imports.reading import meanings, vocabulary
from app.imports.reading.roles import ROLES

LANGUAGES = vocabulary.languages()


@pytest.mark.parametrize("code", LANGUAGES)
def test_a_language_has_only_keys_that_are_read(code):
    for section in LANGUAGES[code].keys() - {"name_is_surname"}:
        known = ROLES if section == "headers" else LANGUAGES["en"][section]
        assert LANGUAGES[code][section].keys() <= known.keys()
    dates = LANGUAGES[code]["dates"]
    assert (dates["months"].count(","), dates["letters"].count(",")) == (11, 2)


def test_no_header_is_hidden_by_that_of_another_language():
    for code, role, names in vocabulary.entries("headers"):
        for name in names:
            assert role in [meaning.role for meaning in meanings.of(name)], (code, name)


@pytest.mark.parametrize("keys", [("yes", "no"), ("active", "inactive"), ("yes", "inactive")])
def test_no_word_means_two_opposites(keys):
    assert not vocabulary.words("cells", keys[0]) & vocabulary.words("cells", keys[1])
