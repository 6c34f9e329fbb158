"""The recipes of docs/extending.md, followed in a copy of the source."""

import ast
import re
import shutil
import subprocess
import sys
import textwrap

import pytest

from tests.support import apps, member_fields
from tests.support.client import ROOT, Api
from tests.support.processes import Installation

RECIPE = re.compile(r"```python file=(\S+)(?: class=(\w+))?\n(.*?)```", re.DOTALL)


def follow(folder, path, class_name, code):
    if class_name:
        source = (folder / path).read_text()
        [end] = (
            node.end_lineno
            for node in ast.parse(source).body
            if getattr(node, "name", None) == class_name
        )
        lines = source.splitlines(keepends=True)
        code = "".join([*lines[:end], textwrap.indent(code, "    "), *lines[end:]])
    (folder / path).write_text(code)


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "app", folder / "app")
    for recipe in RECIPE.findall((ROOT / "docs/extending.md").read_text()):
        follow(folder, *recipe)
    with Installation(folder) as installation:
        installation.environment["PYTHONPATH"] = str(folder)
        command = [sys.executable, "-m", "app.db.migrations", "nickname and notes"]
        subprocess.run(command, cwd=folder, env=installation.environment, check=True)
        customer = installation.init()
        with apps.in_a_process(installation, "portal:portal") as url:
            api = Api(f"{url}/rollbook", customer["apiKey"], customer["organizationId"])
            [api.log] = folder.glob("uvicorn-*.log")
            yield api


def test_all_follows_from_a_new_fields_declaration(api):
    member_fields.check_all(api, "nickname")


def test_a_computed_field(api):
    assert api.member(api.add(name="Ada", surname="Lind")["id"], "initials") == {"initials": "AL"}


def test_a_new_type(api):
    member = api.add(name="Ada")["id"]
    add = """mutation($id: ID!, $text: String!) {
        addNote(memberId: $id, text: $text) { note { id } errors { reason field } } }"""
    note = api(add, id=member, text=" Rows bow ")["addNote"]["note"]["id"]
    assert api(add, id=member, text="")["addNote"]["errors"] == [
        {"reason": "BLANK", "field": ["text"]}
    ]
    assert api.get(note, "Note", "text") == {"text": "Rows bow"}
    assert api.member(member, "notes { nodes { id } }") == {"notes": {"nodes": [{"id": note}]}}


def test_operations_are_traced_without_their_arguments(api):
    query = """query Traced($text: String) {
        organization { members(filter: {search: $text}) { totalCount } } }"""
    api(query, text="Secretive")
    assert "GraphQL Query: Traced" in api.log.read_text()
    assert "Secretive" not in api.log.read_text()
