"""Asking for a custom field to be defined, changed or deleted. `imports.converting` does it.

Jobs run in turn, so what is checked when one is asked for is checked again when it runs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from app import text
from app.access import guard
from app.access.callers import Caller
from app.changes import audit
from app.db.enums import JobKind, Permission
from app.db.session import ReadSession, Session
from app.db.tables.custom_fields import CustomFieldType
from app.db.tables.jobs import Job
from app.db.tables.organizations import Organization
from app.errors import Problems, Refusal, under
from app.ids import Kind
from app.jobs import records as jobs
from app.members import custom_fields
from app.members.custom import definitions, saved
from app.members.custom.definitions import SELECTS, Definition, option_key
from app.members.custom.reasons import CustomFieldReason

MAX_DEFINED = 50
"""Each one adds an entry to every member of the organization."""
MAX_LABEL = 200
MAX_OPTIONS = 500
MAX_OPTION = 200


@dataclass(frozen=True)
class Request:
    """A job's options. Without a `type`, the field is to be deleted."""

    key: str
    type: str | None = None
    label: str | None = None
    options: Sequence[str] | None = None
    renames: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    keep_values: bool = True

    def takes_options_from_values(self, old: Definition | None) -> bool:
        return self.type in SELECTS and self.options is None and not (old and old.type in SELECTS)


async def define(
    session: Session,
    caller: Caller,
    organization_key: int,
    key: str,
    given: Mapping[str, Any],
    dry_run: bool,
) -> Job:
    await guard.claim(
        session, caller, Organization, organization_key, Permission.MEMBERS_WRITE, "organizationId"
    )
    request = _request(_checked_key(key), given)
    await wanted(session, organization_key, request)
    return await _enqueue(session, caller, organization_key, "defineCustomField", request, dry_run)


async def delete(
    session: Session, caller: Caller, organization_key: int, key: str, keep_values: bool
) -> Job:
    needs = Permission.MEMBERS_WRITE
    if not keep_values:
        needs |= Permission.MEMBERS_DELETE
    await guard.claim(session, caller, Organization, organization_key, needs, "organizationId")
    request = Request(_checked_key(key), keep_values=keep_values)
    await require_deletable(session, organization_key, request)
    # A job that is still to run may define it. Values may be left in archived members alone.
    if keep_values and not await session.first(Job.of(organization_key).where(jobs.UNFINISHED)):
        definitions.named(await definitions.of(session, organization_key), request.key)
    return await _enqueue(session, caller, organization_key, "deleteCustomField", request, False)


async def wanted(
    session: ReadSession, organization_key: int, request: Request
) -> tuple[Definition | None, Definition]:
    """The definition in force, and the one that is asked for, which has no id yet."""
    assert request.type
    defined = await definitions.of(session, organization_key)
    old, type = defined.get(request.key), CustomFieldType(request.type)
    if old is None and len(defined) >= MAX_DEFINED:
        raise Refusal.of(CustomFieldReason.TOO_MANY_DEFINED_FIELDS, "key", max=MAX_DEFINED)
    options = request.options
    if old and old.type in SELECTS and type in SELECTS:
        with under("input", "renameOptions"):
            for name in request.renames:
                old.place_of(name)
        if options is None:
            # Options that get one name become one.
            names = [saved.renamed(option, request.renames) for option in old.options]
            options = list({option_key(name): name for name in names}.values())
    new = Definition(0, request.key, type, tuple(options or ()))
    if old:
        await saved.require_typed_tests_kept(session, organization_key, old, new, request.renames)
    return old, new


async def require_deletable(session: ReadSession, organization_key: int, request: Request) -> None:
    if old := (await definitions.of(session, organization_key)).get(request.key):
        await saved.require_typed_tests_kept(session, organization_key, old, None, {})
    if not request.keep_values:
        for test in await saved.text_tests(session, organization_key, request.key, {}):
            raise test.saved.refusal()


def _checked_key(key: str) -> str:
    with under("key"):
        return text.required(key, custom_fields.MAX_KEY)


def _request(key: str, given: Mapping[str, Any]) -> Request:
    problems = Problems()
    type, label, options, renames = given["type"], None, None, {}
    with problems.at("input", "label"):
        if "label" in given:
            label = text.clean(given["label"], MAX_LABEL) or key
    with problems.at("input", "options"):
        if given.get("options") is not None:
            options = _options(type, given["options"])
    with problems.at("input", "renameOptions"):
        if given.get("rename_options") is not None:
            renames = _renames(type, given["rename_options"], options)
    problems.refuse_if_any()
    return Request(key, type, label, options, renames, given.get("date_order"))


def _options(type: CustomFieldType, given: Sequence[str]) -> list[str]:
    if given and type not in SELECTS:
        raise Refusal.of(CustomFieldReason.OPTIONS_UNWANTED)
    if len(given) > MAX_OPTIONS:
        raise Refusal.of(CustomFieldReason.TOO_MANY_OPTIONS, max=MAX_OPTIONS)
    options: dict[str, str] = {}
    for place, each in enumerate(given):
        with under(str(place)):
            option = text.required(each, MAX_OPTION)
            if option_key(option) in options:
                raise Refusal.of(CustomFieldReason.OPTION_REPEATED)
            options[option_key(option)] = option
    return list(options.values())


def _renames(type: CustomFieldType, given: object, options: list[str] | None) -> dict[str, str]:
    if not isinstance(given, dict) or not all(isinstance(new, str) for new in given.values()):
        raise Refusal.of(CustomFieldReason.RENAMES_MALFORMED)
    renames = {}
    for old, new in zip(_options(type, list(given)), given.values(), strict=True):
        with under(old):
            name = text.required(new, MAX_OPTION)
            if options is not None:
                name = Definition(0, "", CustomFieldType.SELECT, tuple(options)).normalise(name)
            renames[option_key(old)] = name
    return renames


async def _enqueue(
    session: Session,
    caller: Caller,
    organization_key: int,
    action: str,
    request: Request,
    dry_run: bool,
) -> Job:
    job = await jobs.enqueue(
        session,
        caller,
        organization_key,
        JobKind.CHANGE_CUSTOM_FIELD,
        options={"request": asdict(request)},
        dry_run=dry_run,
    )
    await audit.record(session, caller, organization_key, action, Kind.JOB, job.id, ["other"])
    return job
