"""Keeping the sizes of lists, the counts of keys and defined fields' indexes in step with members.

Whatever adds, archives, restores or deletes members, or changes their `other`, tells this module
in the same transaction. The members of one call are of one organization.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from app.db.query.sql import among
from app.db.query.versions import differ
from app.db.session import ReadSession, Session
from app.db.tables.custom_fields import DefinitionState, FieldDefinition
from app.db.tables.members import Member
from app.members import custom_fields, sizes
from app.members.custom import definitions, index, usage
from app.members.custom.definitions import Definition

Other = dict[str, Any]

_MEMBERS = sa.select(Member.c.id, Member.c.organization_id, Member.c.other, Member.c.archived_at)


async def added(
    session: Session, organization_key: int, keys: Sequence[int], others: Sequence[Other]
) -> None:
    await _enter_all(session, organization_key, keys, others)
    # Last, since others who add members wait for this count.
    await sizes.shift_roll(session, organization_key, len(keys))


async def anonymising(session: Session, organization_key: int, keys: Sequence[int]) -> None:
    """Comes before members lose all their values. Each is entered afresh, so no index keeps any."""
    await _forget(session, keys)
    await _enter_all(session, organization_key, keys, [{}] * len(keys))


async def changed(
    session: Session, organization_key: int, changes: Iterable[tuple[Member, Other]]
) -> None:
    """Each member as it was, with the custom fields that it has now."""
    changes = [(member, other) for member, other in changes if differ(member.other, other)]
    if not changes:
        return
    live = [(member, other) for member, other in changes if member.archived_at is None]
    await usage.note(
        session,
        organization_key,
        gained=[(m.id, [key for key in other if key not in m.other]) for m, other in live],
        lost=[member.other.keys() - other.keys() for member, other in live],
    )
    for field in await definitions.rows_of(session, organization_key):
        values = {
            member.id: other.get(field.key)
            for member, other in changes
            if differ(member.other.get(field.key), other.get(field.key))
        }
        if values and field.state is DefinitionState.CONVERTING:
            # Those who get the value that the definition's job worked out are entered already.
            due = await index.converted_values(session, field.id, values)
            values = {k: new for k, new in values.items() if k not in due or differ(due[k], new)}
        if values and field.state is not DefinitionState.RETIRED:
            await index.remove(session, field.id, values)
            await _enter(session, field, list(values), list(values.values()))


async def archived(session: Session, organization_key: int, members: Sequence[Member]) -> None:
    await usage.note(session, organization_key, lost=[member.other for member in members])
    await sizes.shift(session, organization_key, [member.id for member in members], -1)


async def restored(session: Session, organization_key: int, members: Sequence[Member]) -> None:
    await usage.note(session, organization_key, gained=[(m.id, m.other) for m in members])
    await sizes.shift(session, organization_key, [member.id for member in members], 1)


async def deleting(session: Session, keys: Sequence[int]) -> None:
    """Comes before members are deleted, and with them the records that were merged into them."""
    if live := await _forget(session, keys):
        await sizes.shift(session, live[0].organization_id, [member.id for member in live], -1)


async def current(
    session: ReadSession, organization_key: int, members: Sequence[Member]
) -> list[Other]:
    """The members' custom fields as the definitions have them, though a job is still converting."""
    others = {member.id: member.other for member in members}
    for field in await definitions.rows_of(session, organization_key):
        if field.state is DefinitionState.CONVERTING:
            for key, value in (await index.converted_values(session, field.id, others)).items():
                others[key] = custom_fields.merged(others[key], {field.key: value})
    return list(others.values())


async def _enter(
    session: Session, field: FieldDefinition, keys: Sequence[int], values: Sequence[Any]
) -> None:
    if field.state is DefinitionState.PENDING:
        await index.add(session, field.id, keys, [index.UNREAD] * len(keys))
    elif field.state is not DefinitionState.RETIRED:
        definition = Definition.of(field)
        await index.add(session, field.id, keys, [index.sort_key(definition, v) for v in values])


async def _enter_all(
    session: Session, organization_key: int, keys: Sequence[int], others: Sequence[Other]
) -> None:
    await usage.note(session, organization_key, gained=list(zip(keys, others, strict=True)))
    for field in await definitions.rows_of(session, organization_key):
        await _enter(session, field, keys, [other.get(field.key) for other in others])


async def _forget(session: Session, keys: Sequence[int]) -> list[Any]:
    """Their custom fields, and those of the records merged into them. Returns who is live."""
    found = (_MEMBERS.where(among(each, keys)) for each in (Member.c.id, Member.c.merged_into_id))
    if not (members := await session.all(sa.union_all(*found))):
        return []
    organization_key = members[0].organization_id
    live = [member for member in members if member.archived_at is None]
    await usage.note(session, organization_key, lost=(member.other for member in live))
    for field in await definitions.rows_of(session, organization_key):
        await index.remove(session, field.id, [member.id for member in members])
    return live
