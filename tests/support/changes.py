"""Reading the change feed."""

ENTRY = "id cursor type subjectId fields organizationId actor { id } job { id } createdAt"
FOLLOW = """subscription($org: ID!, $after: String, $types: [String!], $all: Boolean! = false) {
    changes(organizationId: $org, after: $after, types: $types, includeManaged: $all) {
        cursor type subjectId } }"""


def now(api):
    return api.get(api.org, "Organization", "changesCursor")["changesCursor"]


def since(api, after, select=ENTRY, **arguments):
    """All the entries after a cursor."""
    found = []
    while True:
        wanted = f"nodes {{ {select} }} pageInfo {{ hasNextPage endCursor }}"
        page = api.listed("changes", wanted, after=after, **{"first": 500} | arguments)
        found += page["nodes"]
        after = page["pageInfo"]["endCursor"]
        if not page["pageInfo"]["hasNextPage"]:
            return found


def told(api, after, **arguments):
    return [(each["type"], each["subjectId"]) for each in since(api, after, **arguments)]
