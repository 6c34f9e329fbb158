"""Libraries' private names are used in a few places only, and with their versions capped.

Each hook has a test that fails if the library stops calling it, as `HOOKS` says.
"""

import ast
import re
import tomllib
from contextlib import closing
from io import BytesIO

from python_calamine import CalamineWorkbook

from app.api.execution.executor import ColumnExecutor
from app.api.execution.resolvers import Resolver
from app.spreadsheets.writing import WorkbookWriter
from tests.support.client import ROOT

PLACES = (
    "app/api/execution/",
    "app/api/transport/",
    "app/db/backends/",
    "app/spreadsheets/writing",
)
DOCUMENTED = {"_fields", "_replace", "_asdict", "_make", "_mapping", "_value_", "_exit"}
"""Public, in spite of their underscores."""

HOOKS = {
    "graphql-core": "api/test_executor.py::test_the_same_data_and_errors_as_the_stock_executor",
    "strawberry-graphql": "api/test_private_names.py::test_the_fast_paths_are_taken",
    "starlette": "api/test_http.py::test_a_part_without_a_filename_is_a_file",
    "sqlalchemy": "api/test_lookups.py::test_many_lookups_take_few_statements",
    "asyncpg": "api/test_memory.py::test_no_request_takes_a_process_past_500_mb",
    "aiosqlite": "api/test_limits.py::test_a_slow_statement_is_stopped",
    "xlsxwriter": "api/test_private_names.py::test_the_workbook_writer_escapes_in_our_way",
}


def private_names(tree):
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id="self" | "cls" | "other")):
                pass
            case ast.Attribute(value=ast.Call(func=ast.Name(id="super"))):
                pass
            case ast.Attribute(attr=name):
                yield name
            case ast.ImportFrom(module=module, names=names) if not module.startswith("app"):
                yield from (*module.split("."), *(each.name for each in names))


def test_private_names_stay_in_their_places():
    used = {
        (str(path.relative_to(ROOT)), name)
        for path in (ROOT / "app").rglob("*.py")
        for name in private_names(ast.parse(path.read_text()))
        if re.match("_[a-z]", name) and name not in DOCUMENTED
    }
    assert ("app/api/execution/checks.py", "_schema") in used
    assert {each for each in used if not each[0].startswith(PLACES)} == set()


def test_each_such_library_is_capped_and_has_its_test():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for library, test in HOOKS.items():
        [requirement] = (each for each in needed if re.match(rf"{library}[\[<>]", each))
        assert re.search(r"<\d+\.\d+$", requirement), requirement
        path, _, name = test.partition("::")
        assert f"def {name}" in (ROOT / "tests" / path).read_text()


def test_the_fast_paths_are_taken(api, monkeypatch):
    called = []

    def spy(owner, name):
        original = getattr(owner, name)

        def method(*arguments, **options):
            called.append(name)
            return original(*arguments, **options)

        monkeypatch.setattr(owner, name, method)

    api.add(name="Ada")
    hooks = ["execute_field", "complete_list_value", "complete_leaf_value", "build_response"]
    hooks += ["execute_fields", "collect_subfields"]
    for name in (*hooks, "_objects"):
        spy(ColumnExecutor, name)
    for name in ("__call__", "each"):
        spy(Resolver, name)
    api("{ organization { name members { nodes { name groups { totalCount } } } } }")
    assert set(called) == {*hooks, "_objects", "__call__", "each"}
    # The root, its two fields, and `nodes`: none for the fields of the rows.
    assert called.count("execute_field") == 4
    called.clear()
    api("{ organization { __typename id name } }")
    assert called.count("execute_field") == 1


def test_the_workbook_writer_escapes_in_our_way():
    with closing(WorkbookWriter(["name"])) as writer:
        writer.write([["_x0041_x0042_"]])
        book = CalamineWorkbook.from_filelike(BytesIO(b"".join(writer.finish())))
    assert book.get_sheet_by_index(0).to_python() == [["name"], ["_x0041_x0042_"]]
