"""The types of the feed's entries, and who may read each."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_

from app.changes.reasons import ChangeReason
from app.db.enums import ALL_PERMISSIONS, NO_PERMISSION, Permission
from app.errors import Refusal
from app.ids import Kind

_USUAL = "created updated deleted"
_MEMBERS = Permission.MEMBERS_READ

TO_READ = {
    f"{noun}.{verb}": permission
    for noun, verbs, permission in (
        ("member", f"{_USUAL} archived restored merged anonymised", _MEMBERS),
        ("group", f"{_USUAL} members_added members_removed", _MEMBERS),
        ("view", _USUAL, _MEMBERS),
        ("custom_field", _USUAL, _MEMBERS),
        ("job", "created finished", _MEMBERS | Permission.MEMBERS_WRITE),
        ("census", "created", _MEMBERS | Permission.VOTING_WRITE),
        ("election", "created updated", _MEMBERS | Permission.VOTING_WRITE),
        ("membership", _USUAL, Permission.MEMBERSHIPS_READ),
        ("user", _USUAL, Permission.MEMBERSHIPS_READ),
        ("role", _USUAL, Permission.MEMBERSHIPS_READ | Permission.MEMBERSHIPS_WRITE),
        ("organization", "updated", ALL_PERMISSIONS),
        ("organization", "created deleted", Permission.MANAGED_READ),
        ("quota", "updated", Permission.QUOTA_READ),
        ("api_key", "created deleted", Permission.ORGANIZATION_WRITE),
        ("webhook", _USUAL, Permission.ORGANIZATION_WRITE),
        ("session", "created deleted refused", Permission.AUDIT_READ),
        ("export", "created", Permission.AUDIT_READ),
    )
    for verb in verbs.split()
}
"""Of several permissions, any one will do."""

JOB_CREATED, JOB_FINISHED = "job.created", "job.finished"

_BY_ACTION = {
    "archiveMembers": "member.archived",
    "restoreMember": "member.restored",
    "restoreMembers": "member.restored",
    "anonymiseMember": "member.anonymised",
    "publishCensus": "census.created",
    "inviteUser": "membership.created",
    "joinOrganization": "membership.created",
    "recordUsage": "quota.updated",
    "setQuota": "quota.updated",
    "revokeApiKey": "api_key.deleted",
    "signIn": "session.created",
    "signOut": "session.deleted",
    "signInWithIdToken": "session.created",
    "refreshSession": "session.created",
    "lockOut": "session.refused",
    "exportMembers": "export.created",
}


def of_action(action: str, kind: Kind) -> str:
    """The type that goes with an audit event. Most follow from the mutation's first word."""
    verb = {"create": "created", "delete": "deleted"}.get(action[:6], "updated")
    return _BY_ACTION.get(action) or f"{kind.name.lower()}.{verb}"


def checked(given: Iterable[str]) -> list[str]:
    """A misspelt type would silently match nothing."""
    types = list(dict.fromkeys(given))
    for name in types:
        if name not in TO_READ:
            raise Refusal.of(ChangeReason.CHANGE_TYPE_UNKNOWN, type=name[:100])
    return types


def opening(types: Iterable[str]) -> Permission:
    """The permissions of which each opens at least one of the types."""
    return reduce(or_, (TO_READ[name] for name in types), NO_PERMISSION)


def readable_with(held: Permission) -> Sequence[str]:
    return [name for name, permissions in TO_READ.items() if held & permissions]
