"""The words of each language: a TOML file each, whose keys `en.toml` explains.

All languages apply to every file, since lists mix them. To add one, add its file.
"""

import tomllib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from app.text import fold


@cache
def languages() -> dict[str, dict[str, Any]]:
    """By code. English comes first, so that a word that others share keeps its English sense."""
    paths = {path.name.removesuffix(".toml"): path for path in files(__name__).iterdir()}
    codes = [code for code, path in paths.items() if path.name.endswith(".toml")]
    codes.sort(key=lambda code: (code != "en", code))
    return {code: tomllib.loads(paths[code].read_text("utf-8")) for code in codes}


def entries(section: str) -> Iterator[tuple[str, str, list[str]]]:
    """Each language's code, with each key of this section and its names."""
    for code, language in languages().items():
        for key, listed in language.get(section, {}).items():
            yield code, key, [name.strip() for name in listed.split(",")]


def lists(section: str, key: str) -> list[list[str]]:
    """The names under this key, for each language that has it."""
    return [names for _, each, names in entries(section) if each == key]


@cache
def words(section: str, *keys: str) -> frozenset[str]:
    """The names under these keys in all languages, without case and accents."""
    return frozenset(fold(name) for key in keys for names in lists(section, key) for name in names)
