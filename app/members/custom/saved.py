"""The groups and views that name a custom field, when that field changes.

A group decides who may vote, so no change to a field may silently change who is in one.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any, NamedTuple

from app import ids
from app.db.query import logic
from app.db.query.logic import Filter
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group
from app.db.tables.members import View
from app.errors import Refusal
from app.ids import Kind
from app.members import views
from app.members.conditions import trimmed
from app.members.custom.definitions import SELECTS, Definition, option_key
from app.members.custom.reasons import CustomFieldReason
from app.members.custom_fields import as_text
from app.members.ranges import Test
from app.text import fold

Renames = Mapping[str, str]
"""New names of options, by the `option_key` of the old ones."""


class Saved(NamedTuple):
    table: type[Group | View]
    row: Any

    def refusal(self) -> Refusal:
        if self.table is Group:
            return Refusal.of(CustomFieldReason.FIELD_USED_BY_GROUP, "key", title=self.row.title)
        # A private view's name is its owner's business.
        view_id = ids.encode(Kind.VIEW, self.row.id)
        return Refusal.of(CustomFieldReason.FIELD_USED_BY_VIEW, "key", viewId=view_id)


class TextTest(NamedTuple):
    """What a filter asks of a field's text with `other`, now and after options are renamed."""

    saved: Saved
    before: Test
    after: Test

    def require_same_verdict(self, before: Any, after: Any) -> None:
        """For a value that is converted."""
        if _passes(self.before, before) != _passes(self.after, after):
            raise self.saved.refusal()


async def require_typed_tests_kept(
    session: ReadSession,
    organization_key: int,
    old: Definition,
    new: Definition | None,
    renames: Renames,
) -> None:
    for saved in await _all(session, organization_key):
        for test in _tests(saved.row.filter, "customField", old.key):
            if new is None or not (new.type is old.type or {new.type, old.type} == set(SELECTS)):
                raise saved.refusal()
            if new.type in SELECTS and not _names_the_same(test, old, new, renames):
                raise saved.refusal()


async def text_tests(
    session: ReadSession, organization_key: int, key: str, renames: Renames
) -> list[TextTest]:
    return [
        TextTest(saved, test["value"], _with_new_names(test["value"], renames))
        for saved in await _all(session, organization_key)
        for test in _tests(saved.row.filter, "other", key)
    ]


async def follow_renames(
    session: Session, actor_key: int | None, organization_key: int, key: str, renames: Renames
) -> None:
    for saved in await _all(session, organization_key):
        filter = deepcopy(saved.row.filter)
        for test in _tests(filter, "customField", key):
            test |= _with_new_names(test, renames)
        for test in _tests(filter, "other", key):
            test["value"] = _with_new_names(test["value"], renames)
        if filter != saved.row.filter:
            await _change(session, actor_key, saved, "filter", filter)


async def drop_sorts(
    session: Session, actor_key: int | None, organization_key: int, key: str
) -> None:
    """A view that was sorted by a field shows the same members in the default order."""
    for view in await session.all(View.of(organization_key).where(View.c.sort.is_not(None))):
        if trimmed(view.sort.get("key") or "") == key:
            await _change(session, actor_key, Saved(View, view), "sort", None)


def renamed(option: Any, renames: Renames) -> Any:
    return renames.get(option_key(option), option)


async def _all(session: ReadSession, organization_key: int) -> list[Saved]:
    return [
        Saved(table, row)
        for table in (Group, View)
        for row in await session.all(table.of(organization_key).where(table.c.filter.is_not(None)))
    ]


def _tests(filter: Filter | None, name: str, key: str) -> Iterator[dict[str, Any]]:
    tests = (part[name] for part in logic.parts(filter) if part.get(name))
    return (test for test in tests if trimmed(test["key"]) == key)


def _names_the_same(test: Test, old: Definition, new: Definition, renames: Renames) -> bool:
    """Whether the options that it names remain, and no other one is renamed to be one of them."""
    named = set(map(option_key, test.get("anyOf") or ()))
    now_named = {option_key(renamed(each, renames)) for each in named}
    others = (each for each in old.options if option_key(each) not in named)
    return all(map(new.offers, now_named)) and now_named.isdisjoint(
        option_key(renamed(each, renames)) for each in others
    )


def _with_new_names(test: Test, renames: Renames) -> dict[str, Any]:
    new = dict(test)
    if test.get("eq") is not None:
        new["eq"] = renamed(test["eq"], renames)
    for name in ("in", "anyOf"):
        if test.get(name):
            new[name] = [renamed(each, renames) for each in test[name]]
    return new


def _passes(test: Test, value: Any) -> bool:
    """What `members.conditions.custom_field` has the database say."""
    text = None if value is None else as_text(value)
    part, start = (fold(test.get(name) or "") for name in ("contains", "startsWith"))
    return (
        (test.get("eq") is None or text == trimmed(test["eq"]))
        and (test.get("in") is None or text in set(map(trimmed, test["in"])))
        and part in fold(text or "")
        and fold(text or "").startswith(start)
        and test.get("isBlank") in (None, text is None)
    )


async def _change(
    session: Session, actor_key: int | None, saved: Saved, field: str, value: Any
) -> None:
    table, row = saved
    await views.rewrite(session, actor_key, table, row, **{field: value})
