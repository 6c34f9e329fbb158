"""A page is read with only the columns that its fields need. No field may miss one."""

from graphql import get_named_type, is_leaf_type, is_non_null_type

from tests.support.client import contract
from tests.support.everything import populate


def selection(name, field):
    return name if is_leaf_type(get_named_type(field.type)) else f"{name} {{ __typename }}"


def askable(kind):
    return {
        name: field
        for name, field in kind.fields.items()
        if not any(is_non_null_type(argument.type) for argument in field.args.values())
    }


def connections(type_name):
    """Each of a type's lists, with a selection for each field of the objects in it."""
    for name, field in askable(contract().get_type(type_name)).items():
        if (kind := get_named_type(field.type)).name.endswith("Connection"):
            node = get_named_type(kind.fields["nodes"].type)
            # A link is signed anew each time.
            fields = {
                name: each for name, each in askable(node).items() if "url" not in name.lower()
            }
            yield name, [selection(*each) for each in fields.items()]


def test_each_field_alone_is_what_it_is_among_all_the_others(api):
    populate(api)
    parents = {"Organization": api.org}
    for type_name, field in (("Member", "members"), ("Group", "groups"), ("Census", "censuses")):
        parents[type_name] = api.listed(field, "nodes { id }", first=1)["nodes"][0]["id"]
    compared = 0
    for type_name, id in parents.items():
        for name, fields in connections(type_name):

            def nodes(select, name=name, id=id, type_name=type_name):
                return api.get(id, type_name, f"{name} {{ nodes {{ {select} }} }}")[name]["nodes"]

            whole = nodes(" ".join(fields))
            for field in fields if whole else ():
                key = field.split()[0]
                assert nodes(field) == [{key: each[key]} for each in whole], (type_name, name)
                compared += 1
    assert compared > 150


def test_fields_count_wherever_they_are_named(api):
    api.add(name="Ona", surname="Puig", other={"size": "M"})
    found = api(
        """query($yes: Boolean!) { organization { members(sort: {field: SURNAME}) {
             nodes { called: name } edges { cursor node { ...More } } } } }
           fragment More on Member { ... @include(if: $yes) { other } }""",
        yes=True,
    )["organization"]["members"]
    assert found["nodes"] == [{"called": "Ona"}]
    assert [edge["node"] for edge in found["edges"]] == [{"other": {"size": "M"}}]
