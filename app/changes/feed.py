"""Writing the change feed: what happened to which object, in the order in which it was committed.

Keys cannot give that order, since they are taken before their commit, and from several clocks. So
each transaction takes its entries' positions from its customer's `Feed` row. It does so last, and
holds that row until it commits: others wait only for a moment, and no position can appear behind
a reader.

One row stands for up to 1,000 entries that differ only in their subjects, so that an import pays
next to nothing for them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.changes import types
from app.db.keys import new_key, new_keys
from app.db.query import sql
from app.db.session import Session, cached_statement
from app.db.tables.changes import Change, Feed, Webhook
from app.db.tables.jobs import Job
from app.db.tables.organizations import Organization
from app.ids import NOWHERE, Kind
from app.text import camel

WEBHOOKS = "webhooks"
"""The topic that is announced when a webhook may have something to send."""

_SUBJECTS_PER_ROW = 1000


def topic(customer_key: int) -> str:
    return f"changes:{customer_key}"


class _Happening(NamedTuple):
    organization_id: int
    type: str
    kind: Kind
    fields: tuple[str, ...]
    actor_id: int | None
    job_id: int | None


_Pending = tuple[_Happening, Collection[int]]


def add(
    session: Session,
    organization_key: int,
    type: str,
    kind: Kind,
    keys: Sequence[int],
    fields: Iterable[str] = (),
    *,
    actor_key: int | None,
    job_key: int | None = None,
) -> None:
    """An entry for each of the objects. For what a mutation does, `audit.record` calls this."""
    assert type in types.TO_READ, f"{type} is not listed in changes/types.py"
    named = tuple(map(camel, fields))
    if keys and (named or not type.endswith(".updated")):
        happening = _Happening(organization_key, type, kind, named, actor_key, job_key)
        session.before_commit(_write, (happening, keys))


def add_for_job(
    session: Session,
    job: Job,
    type: str,
    kind: Kind,
    keys: Sequence[int],
    fields: Iterable[str] = (),
) -> None:
    add(
        session,
        job.organization_id,
        type,
        kind,
        keys,
        fields,
        actor_key=job.created_by,
        job_key=job.id,
    )


async def _write(session: Session, pending: list[_Pending]) -> None:
    advance = _advance(session.dialect)
    for organization_key, its in groupby(_rows(pending), lambda row: row["organization_id"]):
        rows = list(its)
        asked = {"organization": organization_key, "count": len(rows), "now": new_key()}
        # There is no row for an organization that this transaction has deleted.
        for customer_key, last, has_webhooks in await session.returned(advance, asked):
            positions = range(last - len(rows) + 1, last + 1)
            for row, key, position in zip(rows, new_keys(len(rows)), positions, strict=True):
                row |= {"id": key, "customer_id": customer_key, "position": position}
            await session.insert_many(Change, rows)
            session.announce(topic(customer_key))
            if has_webhooks:
                session.announce(WEBHOOKS)


def _once_for_each_member(pending: list[_Pending]) -> list[_Pending]:
    """A job changes a member's values and its groups in separate steps, but that is one change."""
    others: list[_Pending] = []
    updated: defaultdict[_Happening, set[int]] = defaultdict(set)
    for happening, keys in pending:
        if happening.job_id and happening.type == "member.updated":
            updated[happening].update(keys)
        else:
            others.append((happening, keys))
    # The job may also have added or removed a member.
    told = set[int]().union(*(keys for _, keys in others)) if updated else set()
    once: list[tuple[_Happening, set[int]]] = []
    for happening, subjects in updated.items():
        subjects -= told
        for earlier, its in list(once):
            if both := its & subjects:
                its -= both
                subjects -= both
                fields = tuple(dict.fromkeys(earlier.fields + happening.fields))
                once.append((happening._replace(fields=fields), both))
        once.append((happening, subjects))
    return [*others, *once]


def _rows(pending: list[_Pending]) -> Iterator[dict[str, Any]]:
    """A job's parts are joined and sorted, so that the rows' ranges of keys hardly overlap."""
    joined: dict[tuple[_Happening, int], set[int]] = {}
    for place, (happening, keys) in enumerate(_once_for_each_member(pending)):
        joined.setdefault((happening, 0 if happening.job_id else place), set()).update(keys)
    for (happening, _), subjects in joined.items():
        in_order = sorted(subjects)
        for start in range(0, len(in_order), _SUBJECTS_PER_ROW):
            some = in_order[start : start + _SUBJECTS_PER_ROW]
            yield happening._asdict() | {"subjects": some, "lowest": some[0], "highest": some[-1]}


@cached_statement
def _advance(dialect: str) -> sa.Executable:
    """Positions keep up with the clock, so that their gaps say nothing of a sibling's activity."""
    count, now_key = (sa.bindparam(name, type_=sa.BigInteger) for name in ("count", "now"))
    first = sa.select(Organization.c.customer_id, now_key + count).where(
        Organization.c.id == sa.bindparam("organization"), Organization.c.customer_id != NOWHERE
    )
    latest = sa.case((Feed.c.position > now_key, Feed.c.position), else_=now_key)
    watched = sa.exists().where(Webhook.c.customer_id == sa.literal_column("feeds.customer_id"))
    upsert: sa.Insert = (
        sql.insert_in(dialect, Feed.__table__)
        .from_select(["customer_id", "position"], first)
        .on_conflict_do_update(index_elements=["customer_id"], set_={"position": latest + count})
    )
    return sql.lookup(upsert.returning(Feed.c.customer_id, Feed.c.position, watched))
