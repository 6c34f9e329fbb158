"""Which members are meant, for lists, views, groups, exports and deletes.

`db.query.logic` has the rules of `and`, `or` and `not`, and the limits on a filter's size, which
here count the filters of the groups that it refers to.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from typing import Any, Self

import sqlalchemy as sa

from app import ids
from app.db.enums import MemberType
from app.db.query import sql
from app.db.query.logic import Filter, FilterWalk, parts
from app.db.query.sql import Condition
from app.db.session import ReadSession, cached_statement
from app.db.tables.groups import Group, Listing
from app.db.tables.members import Member
from app.db.tables.organizations import Organization
from app.errors import Refusal, not_found
from app.ids import Kind
from app.members import conditions, probing, ranges
from app.members.custom import along, definitions
from app.members.custom import conditions as typed
from app.members.custom.conditions import Entries
from app.members.custom.definitions import Definitions
from app.members.reasons import MemberReason

CONDITIONS_PER_STATEMENT = 2000
"""Where many filters meet: a condition takes several of a statement's 32,766 parameters."""

LIVE = Member.c.archived_at.is_(None)

_TEXT_COLUMNS = {
    "memberNumber": (Member.c.member_number, Member.c.number_key),
    "name": (Member.c.name, Member.c.name_key),
    "surname": (Member.c.surname, Member.c.surname_key),
    "nationalId": (Member.c.national_id, Member.c.national_id_key),
}


@cached_statement
def members_in(organization_key: int, archived: bool = False) -> sa.Select[Any]:
    return Member.shown().where(
        Member.c.organization_id == organization_key, ~LIVE if archived else LIVE
    )


async def members_matching(
    session: ReadSession, organization_key: int, filter: Filter | None, archived: bool = False
) -> sa.Select[Any]:
    """The organization's members that a filter means. This checks no permission."""
    rows = members_in(organization_key, archived)
    if not filter:
        return rows
    compiler = await Compiler.load(session, [organization_key], [filter])
    await compiler.probe(session, organization_key, filter)
    return rows.where(compiler.condition(organization_key, filter))


async def checked(session: ReadSession, organization_key: int, filter: Filter) -> Condition | None:
    """The condition for a filter that is to be saved or acted on, or None if it asks nothing."""
    compiler = await Compiler.load(session, [organization_key], [filter])
    await compiler.probe(session, organization_key, filter)
    walk = _Walk(compiler, organization_key, strict=True)
    condition = walk.all_of(filter)
    return condition if walk.tests_a_field else None


def is_listed(group: Group) -> bool:
    return group.filter is None and not group.include_all_members


def both(one: Filter | None, other: Filter | None) -> Filter | None:
    return {"and": [one, other]} if one and other else one or other


def group_keys_in(filter: Filter | None) -> set[int]:
    named = (part["groupId"] for part in parts(filter) if part.get("groupId") is not None)
    return {ids.decode(Kind.GROUP, group_id) for group_id in named}


@dataclass(eq=False)
class Compiler:
    """All that some filters refer to, read beforehand so that compiling them needs no query."""

    groups: dict[int, Group]
    countries: dict[int, str | None]
    defined: dict[int, Definitions]
    few: frozenset[Entries] = frozenset()
    """What is asked of defined fields, and known to match few members."""
    searches: dict[str, bool] = field(default_factory=dict)
    """For some searches, whether they find few."""
    now: datetime = field(default_factory=ranges.present_quarter_hour)
    sizes: list[int] = field(default_factory=list)
    """How many conditions each of the filters had that were compiled so far."""

    @classmethod
    async def load(
        cls,
        session: ReadSession,
        organization_keys: Collection[int],
        filters: Iterable[Filter | None],
        groups: Iterable[Group] = (),
        defined: dict[int, Definitions] | None = None,
    ) -> Self:
        """`groups` and `defined` are at hand already. The groups' filters are compiled too."""
        known = {group.id: group for group in groups}
        filters = [*filters, *(group.filter for group in known.values())]
        asked = set(known)
        while missing := set().union(*map(group_keys_in, filters)) - asked:
            asked |= missing
            for group in await session.all(Group.select().where(sql.among(Group.c.id, missing))):
                if group.organization_id in organization_keys:
                    known[group.id] = group
                    filters.append(group.filter)
        named = {name for filter in filters for part in parts(filter) for name in part}
        countries = {}
        if "phone" in named:
            rows = sa.select(Organization.c.id, Organization.c.country)
            found = await session.all(rows.where(sql.among(Organization.c.id, organization_keys)))
            countries = dict(found)
        if defined is None and "customField" in named:
            defined = await definitions.by_organization(session, organization_keys)
        return cls(known, countries, defined or {})

    def entries_in(self, organization_key: int, parts: Iterable[Filter]) -> list[Entries]:
        """What these parts of filters ask of defined fields. Faults are left for compiling."""
        asked = []
        for test in (part["customField"] for part in parts if part.get("customField")):
            with suppress(Refusal):
                asked.append(typed.entries(self.defined[organization_key], test, self.now))
        return [entries for entries in dict.fromkeys(asked) if entries]

    async def probe(
        self,
        session: ReadSession,
        organization_key: int,
        filter: Filter | None,
        but: Collection[Entries] = (),
    ) -> None:
        """Find out what matches few: worth it before searching a roll, not for a few members."""
        groups = (each for each in self.groups.values() if each.organization_id == organization_key)
        filters = (filter, *(group.filter for group in groups))
        every_part = list(chain.from_iterable(map(parts, filters)))
        asked = self.entries_in(organization_key, every_part)
        self.few |= await typed.with_few_members(session, [e for e in asked if e not in but])
        # Outside an `or`, the planners do as well by themselves.
        if any(part.get("or") for part in every_part):
            texts = dict.fromkeys(part["search"] for part in every_part if part.get("search"))
            with suppress(Refusal):
                self.searches |= await probing.find_few(session, conditions.candidates, [*texts])

    def __eq__(self, other: object) -> bool:
        """Equal compilers make the same SQL, which can therefore be built once."""
        return isinstance(other, Compiler) and self._state() == other._state()

    def __hash__(self) -> int:
        return hash(self._state())

    def _state(self) -> tuple[object, ...]:
        revisions = ((key, group.revision) for key, group in self.groups.items())
        defined = (each for by_key in self.defined.values() for each in by_key.values())
        probed = self.few, *self.searches.items()
        return self.now, probed, *revisions, *self.countries.items(), *defined

    def condition(
        self, organization_key: int, filter: Filter | None, taken_over: Collection[Entries] = ()
    ) -> Condition:
        """`taken_over` are the tests that pages answer on their way: see `custom.along`."""
        walk = _Walk(self, organization_key, taken_over=taken_over)
        condition = walk.condition(filter)
        self.sizes.append(walk.size)
        return condition

    def belongs_to(self, group: Group) -> Condition:
        """Whether a live member of the group's organization is in the group."""
        walk = _Walk(self, group.organization_id)
        condition = walk.group(group, depth=0)
        self.sizes.append(walk.size)
        return condition


@dataclass
class _Walk(FilterWalk):
    compiler: Compiler
    organization_key: int
    strict: bool = False
    """Whether a group that does not exist is an error, rather than a group of nobody."""
    taken_over: Collection[Entries] = ()
    open_groups: list[int] = field(default_factory=list)

    def group(self, group: Group, depth: int) -> Condition:
        if is_listed(group):
            listed = sa.select(Listing.c.member_id).where(Listing.c.group_id == group.id)
            return Member.c.id.in_(listed.correlate(None))
        if group.id in self.open_groups:
            raise Refusal.of(MemberReason.GROUPS_IN_A_CIRCLE)
        self.open_groups.append(group.id)
        condition = self.condition(group.filter, depth + 1)
        self.open_groups.pop()
        return condition

    def conditions(self, name: str, test: Any, depth: int) -> Iterable[Condition]:
        match name:
            case "search":
                return conditions.words(test, self.compiler.searches.get(test))
            case "type":
                return [Member.c.type == MemberType(test)]
            case "isActive":
                return [Member.c.is_active == test]
            case "groupId":
                return [self._named_group(test, depth)]
            case "email":
                return conditions.emails(self.organization_key, test)
            case "phone":
                country = self.compiler.countries.get(self.organization_key)
                return conditions.phones(self.organization_key, country, test)
            case "birthDate":
                return conditions.birth_date(test, self.compiler.now)
            case "weight":
                return conditions.weight(test)
            case "ids":
                return conditions.named(test)
            case "address":
                return conditions.address(test)
            case "createdAt":
                return conditions.moments(Member.c.id, test)
            case "updatedAt":
                return conditions.moments(Member.c.revision, test)
            case "other":
                return conditions.custom_field(test["key"], test["value"])
            case "customField":
                return self._defined_field(test)
        return conditions.text(*_TEXT_COLUMNS[name], test)

    def _defined_field(self, test: Any) -> list[Condition]:
        defined = self.compiler.defined[self.organization_key]
        if (entries := typed.entries(defined, test, self.compiler.now)) is None:
            return []
        if entries in self.taken_over:
            found = along.taken_over(entries)
        else:
            found = entries.fetched() if entries in self.compiler.few else entries.checked()
        return [found, *typed.beyond_the_index(defined, test)]

    def _named_group(self, group_id: str, depth: int) -> Condition:
        group = self.compiler.groups.get(ids.decode(Kind.GROUP, group_id))
        if group is None or group.organization_id != self.organization_key:
            if self.strict:
                raise not_found("group")
            return sa.false()
        try:
            return self.group(group, depth)
        except Refusal as refusal:
            # A path into another group's filter would mean nothing to the caller.
            raise refusal.without_paths() from None
