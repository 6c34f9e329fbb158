"""Whether a group's active members could each be told apart, and reached, as voters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple, Self

import sqlalchemy as sa

from app.access.callers import Caller
from app.db.query.paging import Lists, Rows, Separate
from app.db.query.sql import Expression, among
from app.db.session import ReadSession
from app.db.tables.members import Member
from app.groups import lists

_GROUPS_PER_STATEMENT = 100


class AuthField(StrEnum):
    """What voters type to say who they are."""

    MEMBER_NUMBER = "MEMBER_NUMBER"
    """Their member number."""
    NAME = "NAME"
    """Their given name."""
    SURNAME = "SURNAME"
    """Their family name."""
    NATIONAL_ID = "NATIONAL_ID"
    """The number of their identity document."""
    BIRTH_DATE = "BIRTH_DATE"
    """Their date of birth."""


class TwoFaField(StrEnum):
    """Where voters are sent a one-time code."""

    EMAIL = "EMAIL"
    """Their primary email address."""
    PHONE = "PHONE"
    """Their primary phone number."""


_FOLDED: dict[str, Expression] = {
    AuthField.MEMBER_NUMBER: Member.c.number_key,
    AuthField.NAME: Member.c.name_key,
    AuthField.SURNAME: Member.c.surname_key,
    AuthField.NATIONAL_ID: Member.c.national_id_key,
}
"""Without case and accents. The other fields have one spelling only."""


@dataclass(frozen=True)
class Fields:
    auth: tuple[AuthField, ...]
    two_fa: tuple[TwoFaField, ...]

    @classmethod
    def of(cls, auth: Iterable[AuthField], two_fa: Iterable[TwoFaField]) -> Self:
        return cls(tuple(dict.fromkeys(auth)), tuple(dict.fromkeys(two_fa)))

    @property
    def exact(self) -> list[Expression]:
        return [Member.c[field.lower()] for field in (*self.auth, *self.two_fa)]

    @property
    def folded(self) -> list[Expression]:
        return [_FOLDED.get(each.name.upper(), each) for each in self.exact]

    @property
    def missing(self) -> sa.ColumnElement[bool]:
        """One of the auth fields, or all of the second factors."""
        blank = [column.is_(None) for column in self.exact]
        auth, two_fa = blank[: len(self.auth)], blank[len(self.auth) :]
        return sa.or_(sa.false(), *auth, sa.and_(*two_fa) if two_fa else sa.false())


class Check(NamedTuple):
    """A group's validation, of which only what is asked for is worked out."""

    group_key: int
    fields: Fields


def lacking(voters: Rows, fields: Fields) -> Rows:
    return voters.where(fields.missing)


async def repeating(
    session: ReadSession, voters: Mapping[int, Rows], fields: Fields
) -> dict[int, Rows]:
    """Of each list, those who have all their fields, and share them with another.

    SQL finds those who are alike without case and accents. Accents do count, but only Python
    knows the case of every letter, so it says who stands alone after all.
    """
    if not fields.exact:
        return {key: rows.where(sa.false()) for key, rows in voters.items()}
    complete = {key: rows.where(~fields.missing) for key, rows in voters.items()}
    alone = await _told_apart_by_accents(session, complete, fields)
    found = {}
    for key, rows in complete.items():
        alike = sa.func.count().over(partition_by=fields.folded).label("alike")
        counted = rows.with_only_columns(Member.c.id, alike).correlate(None).subquery()
        repeated = sa.select(counted.c.id).where(counted.c.alike > 1)
        found[key] = Member.select().where(
            Member.c.id.in_(repeated), ~among(Member.c.id, alone.get(key, ()))
        )
    return found


async def missing_by_group(
    session: ReadSession, caller: Caller, keys: Sequence[int], fields: Fields
) -> Lists:
    return _missing(await _voters(session, caller, keys), fields)


async def duplicates_by_group(
    session: ReadSession, caller: Caller, keys: Sequence[int], fields: Fields
) -> Lists:
    return await _duplicates(session, await _voters(session, caller, keys), fields)


async def valid_by_group(
    session: ReadSession, caller: Caller, keys: Sequence[int], fields: Fields
) -> dict[int, bool]:
    voters = await _voters(session, caller, keys)
    lists_of_faults = (_missing(voters, fields), await _duplicates(session, voters, fields))
    faults = [await each.counts(session) for each in lists_of_faults]
    return {key: not any(counts[key] for counts in faults) for key in voters.rows_by_key}


async def _voters(session: ReadSession, caller: Caller, keys: Sequence[int]) -> Separate:
    return await lists.members_by_group(session, caller, keys, {"isActive": True})


def _missing(voters: Separate, fields: Fields) -> Separate:
    found = {key: lacking(rows, fields) for key, rows in voters.rows_by_key.items()}
    return replace(voters, rows_by_key=found)


async def _duplicates(session: ReadSession, voters: Separate, fields: Fields) -> Separate:
    return replace(voters, rows_by_key=await repeating(session, voters.rows_by_key, fields))


async def _told_apart_by_accents(
    session: ReadSession, voters: Mapping[int, Rows], fields: Fields
) -> dict[int, list[int]]:
    if _FOLDED.keys().isdisjoint(fields.auth):
        return {}
    queries = [_rival_spellings(key, rows, fields) for key, rows in voters.items()]
    only_holder: dict[tuple[Any, ...], int | None] = {}
    for start in range(0, len(queries), _GROUPS_PER_STATEMENT):
        together = sa.union_all(*queries[start : start + _GROUPS_PER_STATEMENT])
        for key, member_key, holders, _, *values in await session.all(together):
            caseless = (
                key,
                *(each.casefold() if isinstance(each, str) else each for each in values),
            )
            is_alone = holders == 1 and caseless not in only_holder
            only_holder[caseless] = member_key if is_alone else None
    alone: dict[int, list[int]] = {}
    for (key, *_), holder in only_holder.items():
        if holder:
            alone.setdefault(key, []).append(holder)
    return alone


def _rival_spellings(key: int, voters: Rows, fields: Fields) -> Rows:
    """Each exact spelling of the fields that another folds alike with, and who has it."""
    spellings = (
        voters.with_only_columns(
            sa.func.min(Member.c.id).label("member_id"),
            sa.func.count().label("holders"),
            sa.func.count().over(partition_by=fields.folded).label("spellings"),
            *fields.exact,
        )
        .group_by(*fields.folded, *fields.exact)
        .subquery()
    )
    return sa.select(sa.literal(key, sa.BigInteger), spellings).where(spellings.c.spellings > 1)
