"""The listed groups that a file names by their titles, which an import makes if they are missing.

A job remembers the groups that it made by a digest of their titles, since a cell may hold anything.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Self

import sqlalchemy as sa

from app.changes import feed
from app.db.keys import new_key
from app.db.query import versions
from app.db.query.sql import among
from app.db.session import ReadSession, Session
from app.db.tables.groups import Group, Listing
from app.db.tables.jobs import Job
from app.db.tables.members import View
from app.db.tables.voting import Census
from app.errors import Refusal, under
from app.groups.records import MAX_TITLE
from app.ids import Kind
from app.imports.reasons import ImportReason
from app.members import filters
from app.text import clean, fold

MAX_MADE = 500
"""By one import. More than that is a column of something else, taken for groups."""


@dataclass
class NamedGroups:
    made: dict[str, int]
    """The keys of those that the job has made, or in a dry run would have, by their digests."""
    by_title: dict[str, int] = field(default_factory=dict)
    by_digest: dict[str, int | None] = field(default_factory=dict)
    """For titles that are written a little differently. None stands for a group with a rule."""
    missing: dict[int, str] = field(default_factory=dict)
    """The titles of those to make, by their keys."""

    @classmethod
    async def load(cls, session: ReadSession, job: Job) -> Self:
        groups = await session.all(Group.of(job.organization_id).order_by(Group.c.id.desc()))
        listed = list(filter(filters.is_listed, groups))
        return cls(
            dict(job.made_groups),
            {group.title: group.id for group in listed},
            {_digest(group.title): None for group in groups}
            | {_digest(group.title): group.id for group in listed},
        )

    def keys(self, titles: Sequence[str]) -> list[int | None]:
        """The groups with these titles. Those that are missing are noted as to be made."""
        with under("groups"):
            titles = [title for each in titles if (title := clean(each, MAX_TITLE))]
        unknown = {_digest(title): title for title in reversed(titles) if not self._has(title)}
        if len(self.made.keys() | unknown.keys()) > MAX_MADE:
            raise Refusal.of(ImportReason.TOO_MANY_NEW_GROUPS, "groups", max=MAX_MADE)
        for digest, title in reversed(unknown.items()):
            self.made[digest] = self.by_digest[digest] = self.by_title[title] = key = new_key()
            self.missing[key] = title
        return [self.by_title.get(title) or self.by_digest[_digest(title)] for title in titles]

    def _has(self, title: str) -> bool:
        return title in self.by_title or _digest(title) in self.by_digest


async def make(session: Session, job: Job, titles: dict[int, str]) -> None:
    listed = {"organization_id": job.organization_id, "include_all_members": False}
    rows = [
        listed | {"title": title, "title_key": fold(title)} | versions.created(job.created_by, key)
        for key, title in titles.items()
    ]
    await session.insert_many(Group, rows)
    feed.add_for_job(session, job, "group.created", Kind.GROUP, list(titles), ["title"])


async def unmake(session: Session, undoing: Job, job: Job) -> None:
    """Delete the groups that a job made, unless somebody has filled, edited or used them since."""
    if not job.made_groups:
        return
    unused = Group.select().where(
        among(Group.c.id, job.made_groups.values()),
        Group.c.description.is_(None),
        ~sa.exists().where(Listing.c.group_id == Group.c.id),
        ~sa.exists().where(Census.c.group_id == Group.c.id),
    )
    groups = await session.all(unused)
    keys = {group.id for group in groups if job.made_groups.get(_digest(group.title)) == group.id}
    for table in (Group, View):
        for saved in await session.all(table.of(job.organization_id)):
            keys -= filters.group_keys_in(saved.filter)
    await session.delete_many(Group, list(keys))
    feed.add_for_job(session, undoing, "group.deleted", Kind.GROUP, list(keys))


async def titles_of(session: ReadSession, keys: Iterable[int]) -> dict[int, str]:
    rows = sa.select(Group.c.id, Group.c.title).where(among(Group.c.id, keys))
    return dict(await session.all(rows))


def _digest(title: str) -> str:
    """The same whatever the title's case and accents."""
    return blake2b(fold(title).encode(), digest_size=8).hexdigest()
