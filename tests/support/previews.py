"""What a job shows beyond its counts, and jobs that change many members."""

from tests.support.client import File

PREVIEW = """preview { row action changes { field before after }
    result { displayName memberNumber name surname email birthDate weight isActive other } }"""


def preview(api, job):
    return api.get(job["id"], "Job", PREVIEW)["preview"]


def changes(row):
    return {each["field"]: (each["before"], each["after"]) for each in row["changes"]}


def samples(api, job):
    columns = api.get(job["id"], "Job", "columns { header samples }")["columns"]
    return {column["header"]: column["samples"] for column in columns}


def notices(api, job):
    """Their details and first rows, by reason."""
    found = api.get(job["id"], "Job", "notices { reason details row }")["notices"]
    return {each["reason"]: each["details"] | {"row": each["row"]} for each in found}


def faults(api, job):
    errors = api.get(job["id"], "Job", "errors { nodes { row field reason value } }")["errors"]
    return [tuple(each.values()) for each in errors["nodes"]]


def uploaded(api, name, text, **options):
    arguments = {"organizationId": api.org, "file": File(text.encode(), name), "options": options}
    return api.finished(api.ok("importMembers", "job { id }", **arguments)["job"]["id"])


def start_update(api, input, **arguments):
    payload = api.ok(
        "updateMembers", "job { id }", organizationId=api.org, input=input, **arguments
    )
    return payload["job"]["id"]


def updated(api, input, **arguments):
    return api.finished(start_update(api, input, **arguments))


def undone(api, job):
    return api.finished(api.ok("undoJob", "job { id }", id=job["id"])["job"]["id"])
