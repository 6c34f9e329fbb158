"""The type that a custom field's values look like."""

import asyncio
import re
from collections.abc import Sequence
from typing import Any

from app.access.callers import Caller
from app.db.session import ReadSession
from app.db.tables.custom_fields import CustomFieldType
from app.errors import ErrorCode
from app.imports.reading import group_titles
from app.imports.stored_values import Conversion, Survey
from app.members.custom import usage
from app.members.custom.changes import MAX_OPTION, Request
from app.members.custom.definitions import Definition, option_key
from app.members.custom.usage import Listed
from app.members.custom_fields import as_text

_MOST_OPTIONS = 30
_MOST_TRIED = 100
_CODE = re.compile(r"\+|0[0-9]")
"""How a postcode or a phone number may begin, but no quantity."""


async def type_by_field(
    session: ReadSession, caller: Caller, fields: Sequence[Listed], organization_key: int
) -> dict[Listed, CustomFieldType]:
    """The fields are those of one organization, which the caller has been shown already."""
    untyped = [each for each in fields if each.type in (None, CustomFieldType.TEXT)]
    samples = await usage.samples(session, organization_key, untyped)
    suggested = await asyncio.to_thread(lambda: {k: suggest(each) for k, each in samples.items()})
    return {each: suggested.get(each.key) or CustomFieldType(each.type or "") for each in fields}


def suggest(values: Sequence[Any]) -> CustomFieldType:
    if not values:
        return CustomFieldType.TEXT
    different = list({as_text(value): value for value in values}.values())[:_MOST_TRIED]
    texts = [as_text(value) for value in different]
    if any(isinstance(value, list) for value in values):
        items = [item for value in values for item in (value if type(value) is list else [value])]
        is_plain = not any(isinstance(item, list | dict) for item in items)
        return CustomFieldType.MULTI_SELECT if is_plain else CustomFieldType.TEXT
    # Digits alone may be read as a day or as yes and no, but most likely are a number.
    if _all_fit(CustomFieldType.NUMBER, different):
        if not any(map(_CODE.match, texts)):
            return CustomFieldType.NUMBER
    else:
        for kind in (CustomFieldType.BOOLEAN, CustomFieldType.DATE):
            if _all_fit(kind, different):
                return kind
    if any(";" in text or "|" in text for text in texts):
        names = [name for value in values for name in group_titles.split(as_text(value))]
        return CustomFieldType.MULTI_SELECT if _are_options(names) else CustomFieldType.TEXT
    return CustomFieldType.SELECT if _are_options(values) else CustomFieldType.TEXT


def _all_fit(kind: CustomFieldType, values: Sequence[Any]) -> bool:
    """A value that could be read in two ways is of the type all the same."""
    survey = Survey(kind, Request(""), takes_options=False, country=None)
    survey.hear(values)
    style, _ = survey.settle()
    _, misfits = Conversion(Definition(0, "", kind), style).read_all(dict(enumerate(values)))
    return all(problems[0].code is ErrorCode.AMBIGUOUS for problems in misfits.values())


def _are_options(names: Sequence[Any]) -> bool:
    """Few, short, and each used twice on average."""
    different = set(map(option_key, names))
    are_short = all(len(name) <= MAX_OPTION and name[0] != "{" for name in different)
    return are_short and len(different) <= min(_MOST_OPTIONS, len(names) / 2)
