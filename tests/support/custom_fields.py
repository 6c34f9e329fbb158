"""Shortcuts for defined custom fields."""

JOB = """status progress total updated skipped failed failure { reason field details }
    errors(first: 500) { nodes { field reason member { name } } }"""


def ended(api, payload):
    return api.get(api.finished(payload["job"]["id"])["id"], "Job", JOB)


def start_defining(api, key, type, dry_run=False, **input):
    input["type"] = type
    return api.ok(
        "defineCustomField",
        "job { id }",
        organizationId=api.org,
        key=key,
        input=input,
        dryRun=dry_run,
    )


def try_defining(api, key, type, **input):
    return ended(api, start_defining(api, key, type, **input))


def define(api, key, type, **input):
    job = try_defining(api, key, type, **input)
    assert job["status"] == "COMPLETED", job
    return job


def undefine(api, key, **arguments):
    payload = api.ok(
        "deleteCustomField", "job { id }", organizationId=api.org, key=key, **arguments
    )
    job = ended(api, payload)
    assert job["status"] == "COMPLETED", job
    return job


def update_all(api, other, **selection):
    payload = api.ok(
        "updateMembers",
        "job { id }",
        organizationId=api.org,
        input={"set": {"other": other}},
        **selection or {"all": True},
    )
    return api.finished(payload["job"]["id"])


def with_values(api, key, *values):
    """Adds a member for each value, named by its place, and returns the ids of all members."""
    people = [{"name": str(place), "other": {key: value}} for place, value in enumerate(values)]
    assert api.imported(people)["added"] == len(values)
    return [member["id"] for member in api.members("id")]


def values_of(api, key, **arguments):
    return [member["other"].get(key) for member in api.members("other", **arguments)]


def by_field(key, direction="ASC"):
    return {"field": "CUSTOM_FIELD", "key": key, "direction": direction}


def typed(key, **test):
    return {"customField": {"key": key, **test}}


def fields(api, select="key label type options memberCount"):
    query = "query($org: ID!) { organization(id: $org) { customFields { %s } } }"
    return api(query % select, org=api.org)["organization"]["customFields"]


def field(api, key, select):
    return next((each[select] for each in fields(api, f"key {select}") if each["key"] == key), None)


def reasons(api, mutation, **arguments):
    errors = api.mutate(mutation, "errors { reason }", **arguments)["errors"]
    return [(error["reason"], ".".join(error["field"] or ())) for error in errors]
