"""Rollbook as it is installed: from a wheel and from a git URL, run far from its source."""

import json
import os
import shutil
import site
import subprocess
import sys
import venv

import pytest

from tests.support.client import ROOT, Api, http, numbered_csv
from tests.support.postgres import missing

ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("ROLLBOOK_", "PYTHONPATH", "GIT_"))
}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """The project as it is now, committed or not."""
    copy = tmp_path / "source"
    shutil.copytree(ROOT / "app", copy / "app")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def install(requirement, folder, *, with_dependencies):
    """The `rollbook` of a new environment. To save a minute, it can borrow our dependencies."""
    venv.create(folder, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", requirement]
    if with_dependencies:
        run(*pip, "--no-compile", "--constraint", ROOT / "constraints.txt", cwd=folder)
    else:
        run(*pip, "--no-deps", cwd=folder)
        [packages] = folder.glob("lib/*/site-packages")
        (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return folder / "bin/rollbook"


def check_that_it_works(rollbook, folder):
    folder.mkdir()
    made = run(rollbook, "init", "--name", "Club", "--email", "a@example.org", "--json", cwd=folder)
    customer = json.loads(made)
    command = [rollbook, "serve", "--port", "0"]
    with subprocess.Popen(
        command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            url = server.stdout.readline().split()[-1].removesuffix("/graphql")
            api = Api(url, customer["apiKey"], customer["organizationId"])
            assert api.imported(numbered_csv(3))["added"] == api.count() == 3
            assert "<title>GraphiQL" in http.get(f"{url}/graphql").text
            assert "<title>Import members" in http.get(f"{url}/import").text
            for file in (ROOT / "app/web/static").rglob("*.*"):
                path = file.relative_to(ROOT / "app/web")
                assert http.get(f"{url}/{path}").content == file.read_bytes()
        finally:
            server.terminate()


def test_the_wheel(source, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", source, cwd=tmp_path)
    shutil.rmtree(source)
    [wheel] = tmp_path.glob("rollbook-*.whl")
    thorough = bool(os.environ.get("ROLLBOOK_TEST_EVERYTHING"))
    rollbook = install(wheel, tmp_path / "venv", with_dependencies=thorough)
    check_that_it_works(rollbook, tmp_path / "elsewhere")


def test_a_git_url(source, tmp_path):
    if not shutil.which("git"):
        missing("git was not found")
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        run("git", *command, cwd=source)
    rollbook = install(f"git+{source.as_uri()}", tmp_path / "venv", with_dependencies=False)
    shutil.rmtree(source)
    check_that_it_works(rollbook, tmp_path / "elsewhere")
