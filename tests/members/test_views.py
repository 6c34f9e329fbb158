from tests.support.members import add_named, add_view

APPLY = """query($org: ID!, $view: ID) {
  organization(id: $org) { members(viewId: $view) { totalCount } }
}"""
VIEW = "name shared filter sort columns etag"


def view_names(api):
    return [view["name"] for view in api.listed("views", "nodes { name }")["nodes"]]


def test_a_filter_narrows_a_view_and_a_sort_replaces_its_sort(api):
    add_named(api, "Anna", "Pau", "Ona")
    add_named(api, "Arena", type="VENUE")
    view = add_view(api, filter={"type": "CONTACT"}, sort={"field": "NAME", "direction": "DESC"})
    assert api.names(viewId=view) == ["Pau", "Ona", "Anna"]
    assert api.names(viewId=view, filter={"search": "na"}) == ["Ona", "Anna"]
    assert api.names(viewId=view, filter={"type": "VENUE"}) == []
    assert api.names(viewId=view, sort={"field": "CREATED_AT"}) == ["Anna", "Pau", "Ona"]


def test_a_view_reads_back_as_variables_and_changes_field_by_field(api):
    saved = {
        "filter": {"not": {"name": {"in": ["a"]}}, "birthDate": {"gte": "1980-11-23"}},
        "sort": {"field": "SURNAME", "direction": "ASC"},
        "columns": ["name", "other.Branch"],
    }
    id = add_view(api, " Adults ", **saved)
    view = api.get(id, "View", VIEW)
    assert view == saved | {"name": "Adults", "shared": False, "etag": view["etag"]}
    api.ok("updateView", id=id, input={"filter": None, "shared": True}, etag=view["etag"])
    assert api.get(id, "View", VIEW) | {"etag": view["etag"]} == view | {
        "filter": None,
        "shared": True,
    }
    assert api.refused("updateView", id=id, input={}, etag=view["etag"]) == [("STALE_ETAG", "etag")]
    api.ok("deleteView", id=id)
    assert view_names(api) == []


def test_a_bad_view_is_refused(api):
    values = {"filter": {"groupId": "gone"}, "columns": ["\x00"]}
    assert api.refused("createView", organizationId=api.org, input=values) == [
        ("REQUIRED", "input.name"),
        ("NOT_FOUND", "input.filter.groupId"),
        ("INVALID", "input.columns"),
    ]


def test_a_private_view_does_not_exist_for_others(server, api):
    reader = server.key(api, "MEMBERS_READ")
    private, shared = add_view(reader, "Mine"), add_view(api, "Ours", shared=True)
    assert (view_names(reader), view_names(api)) == (["Mine", "Ours"], ["Ours"])
    assert api.get(private, "View", "name") is None
    assert api.send(APPLY, org=api.org, view=private) == api.send(APPLY, org=api.org, view="none")
    assert api.error(APPLY, org=api.org, view=private) == "BAD_USER_INPUT"
    assert api.refused("updateView", id=private, input={"shared": True}) == [("NOT_FOUND", "id")]
    assert api.refused("deleteView", id=private) == [("NOT_FOUND", "id")]

    assert reader.count(viewId=shared) == 0
    assert reader.denied("deleteView", id=shared) == "FORBIDDEN"
    assert reader.denied("updateView", id=private, input={"shared": True}) == "FORBIDDEN"
    api.ok("updateView", id=shared, input={"shared": False})
    assert (view_names(reader), view_names(api)) == (["Mine"], ["Ours"])


def test_null_neither_unshares_a_view_nor_empties_its_columns(api):
    values = {"name": "Mine", "shared": True, "columns": ["name"]}
    id = api.ok("createView", "view { id }", organizationId=api.org, input=values)["view"]["id"]
    api.ok("updateView", id=id, input={"shared": None, "columns": None})
    assert api.get(id, "View", "name shared columns") == values
