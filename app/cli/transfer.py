"""Moving members in and out, through the API of a server that may be anywhere."""

import json
import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import files

commands = typer.Typer()

DEFAULT_URL = "http://127.0.0.1:8000"

ENUMS = {
    "MatchField": ("MEMBER_NUMBER", "EMAIL", "NATIONAL_ID"),
    "OnExisting": ("REJECT", "SKIP", "UPDATE", "FILL_BLANKS"),
    "OnError": ("SKIP_ROW", "REJECT_ALL"),
    "DateOrder": ("DAY_FIRST", "MONTH_FIRST"),
    "ExportFormat": ("CSV", "XLSX"),
    "MemberSortField": (
        *("NAME", "SURNAME", "MEMBER_NUMBER", "TYPE", "CREATED_AT", "UPDATED_AT", "EMAIL"),
        *("BIRTH_DATE", "WEIGHT", "MEMBER_NUMBER_NATURAL", "CUSTOM_FIELD"),
    ),
    "RecordPart": (
        *("EMAIL", "PHONE", "LINK", "STREET", "CITY", "REGION", "POSTCODE", "COUNTRY", "GROUPS"),
    ),
    "MemberField": (
        *("TYPE", "MEMBER_NUMBER", "NAME", "SURNAME", "DESCRIPTION", "EMAIL", "PHONE"),
        *("NATIONAL_ID", "BIRTH_DATE", "WEIGHT", "IS_ACTIVE"),
    ),
}
"""The API's enums. Importing the originals would take longer than a small import does."""

_IMPORT_ONLY = (".xls", ".ods", ".tsv", ".json", ".jsonl", ".vcf", ".vcard")

_IMPORT = """mutation($organization: ID!, $file: Upload, $options: ImportOptions) {
    importMembers(organizationId: $organization, file: $file, options: $options) {
        job { id } errors { message }
    }
}"""
_UNDO = "mutation($job: ID!) { undoJob(id: $job) { job { id } errors { message } } }"
_EXPORT = """mutation(
    $organization: ID!, $filter: MemberFilter, $sort: MemberSort, $view: ID, $format: ExportFormat!,
    $whole: Boolean!
) {
    exportMembers(
        organizationId: $organization, filter: $filter, sort: $sort, viewId: $view, format: $format,
        wholeRecord: $whole
    ) { url errors { message } }
}"""


def _listed(enum: str) -> str:
    return ", ".join(value.lower().replace("_", "-") for value in ENUMS[enum])


def _value_of(enum: str, text: str) -> str:
    """`birth-date`, `birthDate` and `BIRTH_DATE` are all the same."""
    for value in ENUMS[enum]:
        if value.replace("_", "") == text.upper().replace("_", "").replace("-", ""):
            return value
    raise typer.BadParameter(f"{text!r} is not one of {_listed(enum)}.")


def _choice(enum: str, help: str) -> Any:
    def parse(text: str) -> str:
        return _value_of(enum, text)

    return typer.Option(parser=parse, metavar="CHOICE", help=f"{help}: {_listed(enum)}.")


def _column(text: str) -> dict[str, str]:
    before, custom, key = text.partition("=other.")
    if custom:
        return {"header": before, "otherKey": key}
    before, of_record, named = text.partition("=record.")
    if of_record:
        part, _, label = named.partition(".")
        labelled = {"label": label} if label else {}
        return {"header": before, "part": _value_of("RecordPart", part)} | labelled
    header, equals, field = text.rpartition("=")
    if not equals:
        raise typer.BadParameter(
            "Write HEADER=FIELD, HEADER=other.KEY, HEADER=record.PART, or HEADER= to ignore it."
        )
    return {"header": header} | ({"field": _value_of("MemberField", field)} if field else {})


def _filter(text: str) -> dict[str, Any]:
    try:
        if isinstance(found := json.loads(text), dict):
            return found
    except (ValueError, RecursionError):
        pass
    raise typer.BadParameter("""Write a JSON object, such as '{"isActive": true}'.""")


def _server_option(variable: str, metavar: str, help: str) -> Any:
    return typer.Option(envvar=variable, metavar=metavar, help=help, rich_help_panel="Server")


Url = Annotated[str, _server_option("ROLLBOOK_URL", "URL", "The server's address.")]
ApiKey = Annotated[str | None, _server_option("ROLLBOOK_API_KEY", "KEY", "An API key.")]
Organization = Annotated[
    str | None,
    _server_option("ROLLBOOK_ORGANIZATION", "ID", "An id or address; by default the key's own."),
]
WholeRecord = Annotated[
    bool,
    typer.Option(
        "--whole-record", help="With addresses, more emails and phones, links, groups and status."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the job as JSON, for a program.")]


@commands.command("import")
def import_(
    file: Annotated[
        Path, typer.Argument(help="CSV, TSV, XLSX, XLS, ODS, vCard or JSON; - for stdin.")
    ],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")
    ] = False,
    whole_record: WholeRecord = False,
    match_on: Annotated[str, _choice("MatchField", "How a row finds its member")] = "member-number",
    on_existing: Annotated[str, _choice("OnExisting", "What to do if it finds one")] = "reject",
    on_error: Annotated[str, _choice("OnError", "What to do about a bad row")] = "skip-row",
    group: Annotated[
        str | None, typer.Option(metavar="ID", help="A group to add the rows' members to.")
    ] = None,
    idempotency_key: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The same key again shows the first import.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER=FIELD",
            help="Where a column goes: a field such as surname, other.KEY, a part of the whole "
            "record such as record.city or record.email.LABEL, or nothing. Repeatable.",
        ),
    ] = None,
    date_order: Annotated[str | None, _choice("DateOrder", "How to read 05/11/1980")] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A text file's, such as windows-1250.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    error_report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the rejected rows here, as CSV.")
    ] = None,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
    api_key: ApiKey = None,
    organization: Organization = None,
) -> None:
    """Import members from a file. Exits with 1 if the import, or any row, failed."""
    from app.cli import progress
    from app.cli.remote import Remote

    options = {
        "matchOn": match_on,
        "onExisting": on_existing,
        "onError": on_error,
        "dryRun": dry_run,
        "groupId": group,
        "idempotencyKey": idempotency_key,
        "columns": [_column(text) for text in column or ()],
        "dateOrder": date_order,
        "encoding": encoding,
        "sheet": sheet,
        "wholeRecord": whole_record,
    }
    name = "standard input" if file == files.STANDARD else file.name
    # A name that is not valid Unicode could not be sent.
    name = name.encode(errors="replace").decode()
    with closing(Remote(url, api_key)) as remote:
        with files.reading(file) as content:
            if error_report and files.is_at(error_report, content):
                raise typer.BadParameter("The error report needs another name than the file.")
            target = remote.organization(organization)
            started = progress.upload(
                remote, _IMPORT, content, name, organization=target["id"], options=options
            )
        job = progress.follow(remote, started["job"]["id"], "Checking" if dry_run else "Importing")
        _show(job, f"{'Dry run' if dry_run else 'Import'} into {target['name']}", as_json)
        if job["errorReportUrl"] and error_report:
            progress.download(remote, job["errorReportUrl"], error_report)
            print(f"The rejected rows are in {error_report}.", file=sys.stderr)
        elif error_report:
            files.remove(error_report)  # An earlier run's would pass for this one's.
        elif job["errorReportUrl"] and not as_json:
            print(f"The rejected rows, for 15 minutes: {job['errorReportUrl']}")
    raise typer.Exit(_status(job))


@commands.command()
def undo(
    job: Annotated[str, typer.Argument(help="The job's id, as `rollbook import` showed it.")],
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
    api_key: ApiKey = None,
) -> None:
    """Take an import or a bulk change back. Exits with 1 if any member had to be left alone."""
    from app.cli import progress
    from app.cli.remote import Remote

    with closing(Remote(url, api_key)) as remote:
        ended = progress.follow(remote, remote.change(_UNDO, job=job)["job"]["id"], "Undoing")
    _show(ended, "Undo", as_json)
    raise typer.Exit(_status(ended))


@commands.command()
def export(
    file: Annotated[Path, typer.Argument(help="Ends in .csv or .xlsx; - for stdout.")],
    format: Annotated[str | None, _choice("ExportFormat", "Whatever the file's name")] = None,
    whole_record: WholeRecord = False,
    search: Annotated[
        str | None, typer.Option(metavar="WORDS", help="Only members with these words.")
    ] = None,
    group: Annotated[
        str | None, typer.Option(metavar="ID", help="Only the members of this group.")
    ] = None,
    filter: Annotated[
        str | None, typer.Option(metavar="JSON", help="Only members that fit this MemberFilter.")
    ] = None,
    view: Annotated[str | None, typer.Option(metavar="ID", help="A saved view to apply.")] = None,
    sort: Annotated[str | None, _choice("MemberSortField", "What to sort by")] = None,
    sort_key: Annotated[
        str | None, typer.Option(metavar="KEY", help="A defined custom field to sort by.")
    ] = None,
    descending: Annotated[bool, typer.Option("--descending", help="Reverse the order.")] = False,
    url: Url = DEFAULT_URL,
    api_key: ApiKey = None,
    organization: Organization = None,
) -> None:
    """Export members to a file, with their custom fields."""
    from app.cli import progress
    from app.cli.remote import Remote

    suffix = file.suffix.lower()
    if format is None and suffix in _IMPORT_ONLY:
        raise typer.BadParameter(f"An export is CSV or XLSX, not {suffix}. Change the file's name.")
    conditions = [
        *([] if search is None else [{"search": search}]),
        *([] if group is None else [{"groupId": group}]),
        *([] if filter is None else [_filter(filter)]),
    ]
    sort = sort or (sort_key and "CUSTOM_FIELD")
    direction = "DESC" if descending else "ASC"
    order = {"field": sort or "CREATED_AT", "direction": direction, "key": sort_key}
    with closing(Remote(url, api_key)) as remote:
        source = remote.organization(organization)
        if group is not None:
            remote.require_group(source, group)
        link = remote.change(
            _EXPORT,
            organization=source["id"],
            filter={"and": conditions} if conditions else None,
            sort=order if sort or descending else None,
            view=view,
            whole=whole_record,
            format=format or ("XLSX" if suffix == ".xlsx" else "CSV"),
        )
        progress.download(remote, link["url"], file)
    if file != files.STANDARD:
        print(f"Exported from {source['name']} to {file}.", file=sys.stderr)


def _show(job: dict[str, Any], subject: str, as_json: bool) -> None:
    from app.cli import summary

    if as_json:
        print(json.dumps(job))
    else:
        summary.show(job, subject)


def _status(job: dict[str, Any]) -> int:
    return int(job["status"] != "COMPLETED" or job["errors"]["totalCount"] > 0)
