import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import httpx
import pytest
from typer.testing import CliRunner

from app.cli import progress, transfer
from app.cli.main import rollbook
from app.cli.remote import Remote
from app.errors import OperatorError
from tests.spreadsheets.files import xlsx
from tests.support.client import ROOT, contract, counts, numbered_csv
from tests.support.imports import batches_of, csv_rows, held, in_group
from tests.support.postgres import free_port
from tests.support.tenants import managed


@pytest.fixture
def environment(api, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROLLBOOK_URL", api.url)
    monkeypatch.setenv("ROLLBOOK_API_KEY", api.secret)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("ROLLBOOK_ORGANIZATION", raising=False)


@pytest.fixture
def run(environment, tmp_path):
    """Runs a command in this process. `content` is that of the file `in`."""

    def run(*arguments, content=None):
        if content is not None:
            (tmp_path / "in").write_bytes(content.encode() if type(content) is str else content)
        return CliRunner().invoke(rollbook, arguments, catch_exceptions=False)

    return run


def command(*arguments):
    return [sys.executable, "-m", "app", *arguments]


def test_the_choices_are_those_of_the_api():
    assert {name: tuple(contract().get_type(name).values) for name in transfer.ENUMS} == (
        transfer.ENUMS
    )


def test_the_commands_load_nothing_of_the_server():
    script = "import sys, app.cli.main, app.cli.summary; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert "httpx" in loaded
    assert not {"sqlalchemy", "strawberry", "fastapi", "phonenumbers", "xlsxwriter"} & set(loaded)


def test_an_import_is_previewed_done_and_undone(api, run):
    preview = run("import", "in", "--dry-run", content=numbered_csv(3))
    assert (preview.exit_code, api.count()) == (0, 0)
    assert "Dry run into Test club completed: 3 added of 3 rows." in preview.stdout
    done = run("import", "in")
    assert (done.exit_code, done.stderr, api.count()) == (0, "", 3)
    undone = run(*done.stdout.split()[-2:])
    assert (undone.exit_code, api.count()) == (0, 0)
    assert undone.stdout == "Undo completed: 3 removed of 3 rows.\n"


def test_a_dry_run_shows_cells_results_and_changes(api, run):
    api.add(memberNumber="1", name="Ona", other={"Team": "Red"})
    content = "No.,name,email,Team,Where\n1,,,[b]Blue,Vic\n2,Pau,,,\n3,Biel,\x1b[31mbad,,\n"
    flags = ("--dry-run", "--on-existing", "update", "--column", "No.=member-number")
    shown = run("import", "in", *flags, "--column", "Where=record.city.Home", content=content)
    lines = [" ".join(line.split()) for line in shown.stdout.splitlines()]
    assert {
        "name name Pau | Biel",
        "Where record.city.Home Vic",
        "2 update Ona other.Team: Red -> [b]Blue | addresses: (blank) -> Vic (Home)",
        "3 add Pau memberNumber: 2 | name: Pau",
    } <= set(lines)
    assert any(line.startswith("4 email") and line.endswith("[31mbad") for line in lines)
    assert "\x1b" not in shown.stdout
    assert json.loads(run("import", "in", "--dry-run", "--json").stdout)["filename"] == "in"


def test_the_whole_record_goes_in_and_out(api, run):
    content = "name,Street,Groups\nOna,Major 1,Choir\n"
    assert "New groups: 1." in run("import", "in", "--whole-record", content=content).stdout
    [_, member] = csv_rows(run("export", "-", "--whole-record").stdout_bytes)
    assert member[-2:] == ["Major 1", "Choir"]


def test_failed_rows_are_shown_and_saved_and_fail_the_command(api, run, tmp_path):
    content = "Nombre,email,[red]Team\nOna,\n" + "Pau,bad\n" * 12
    done = run("import", "in", "--error-report", "bad.csv", content=content)
    assert (done.exit_code, api.names()) == (1, ["Ona"])
    assert "1 added, 12 failed of 13 rows." in done.stdout
    assert "Columns: Nombre (name), email, [red]Team (custom)" in done.stdout
    assert done.stdout.count("email  This is not an email address.") == 10
    assert "There are 2 more." in done.stdout
    assert len(csv_rows((tmp_path / "bad.csv").read_bytes())) == 13
    assert run("import", "in", "--error-report", "./in").exit_code == 2
    assert run("import", "in", "--error-report", "bad.csv", content="name\nPau\n").exit_code == 0
    assert not (tmp_path / "bad.csv").exists()


def test_a_failed_job_names_the_flag_that_helps(api, run):
    failed = run("import", "in", content="name,birthDate\nOna,05/11/1980\n")
    assert (failed.exit_code, "Set --date-order to" in failed.stdout) == (1, True)
    assert run("import", "in", "--date-order", "MONTH_FIRST").exit_code == 0
    assert api.members("birthDate") == [{"birthDate": "1980-05-11"}]


def test_an_error_report_does_not_replace_what_standard_input_reads(api, environment, tmp_path):
    roll = tmp_path / "roll.csv"
    roll.write_text("name\nOna\n")
    with roll.open("rb") as file:
        arguments = command("import", "-", "--error-report", "roll.csv")
        done = subprocess.run(arguments, stdin=file, capture_output=True)
    assert (done.returncode, roll.read_text(), api.count()) == (2, "name\nOna\n", 0)


def test_each_option_has_its_flag(api, run):
    api.add(email="a@example.org")
    group = api.add_group()
    flags = (
        *("--match-on", "email", "--on-existing", "fill-blanks", "--encoding", "windows-1250"),
        *("--column", "Kdo=name", "--column", "a=b=other.Team", "--column", "x="),
        *("--group", group, "--idempotency-key", "k", "--json"),
    )
    content = "email,Kdo,a=b,x\na@example.org,Jiří,Blue,1\n".encode("cp1250")
    job = json.loads(run("import", "in", *flags, content=content).stdout)
    assert (counts(job), in_group(api, group)) == ({"updated": 1}, ["Jiří"])
    assert api.members("other") == [{"other": {"Team": "Blue"}}]
    assert json.loads(run("import", "in", *flags).stdout)["id"] == job["id"]

    rejected = run("import", "in", "--on-error", "reject-all", content="name,email\nA,\nB,bad\n")
    assert (rejected.exit_code, api.count()) == (1, 1)
    missing = run("import", "in", "--sheet", "Nowhere", content=xlsx([["name"], ["Ona"]]))
    assert (missing.exit_code, api.count()) == (1, 1)


def test_an_export_is_filtered_sorted_and_in_the_format_of_its_name(api, run, tmp_path):
    api.imported(numbered_csv(13))
    group = api.add_group(memberIds=[member["id"] for member in api.members("id")[:12]])
    flags = (
        *("--search", "m1", "--group", group, "--filter", '{"not": {"name": {"eq": "Name 10"}}}'),
        *("--sort", "name", "--descending", "--organization", api.address),
    )
    assert run("export", "out.csv", *flags).exit_code == 0
    content = (tmp_path / "out.csv").read_bytes()
    assert [row[2] for row in csv_rows(content)] == ["name", "Name 11", "Name 1"]
    assert run("export", "-", *flags).stdout_bytes == content
    run("export", "out.XLSX", "--url", f"{api.url}/graphql/", "--organization", api.org)
    assert (tmp_path / "out.XLSX").read_bytes().startswith(b"PK")
    assert run("export", "out.ods").exit_code == run("export", "out.vcf").exit_code == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.XLSX", "out.csv"]


def test_an_export_is_sorted_by_a_defined_field(api, run):
    api.ok("defineCustomField", organizationId=api.org, key="Fee", input={"type": "NUMBER"})
    api.imported("name,Fee\nTen,10\nNine,9\n")
    rows = csv_rows(run("export", "-", "--sort-key", "Fee").stdout_bytes)
    assert [row[2] for row in rows] == ["name", "Nine", "Ten"]


def test_a_failed_export_leaves_the_former_file(api, run, tmp_path):
    api.add(other={"List": ["x" * 1000] * 40})
    with pytest.raises(OperatorError, match="Use CSV"):
        run("export", "in", "--format", "xlsx", content="Last week's")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["Last week's"]


def test_what_goes_wrong_is_one_clear_line(server, api, run):
    for arguments, message in [
        (("import", "missing"), "Cannot read missing: No such file"),
        (("import", "."), "Cannot read .: Is a directory"),
        (("export", "missing/out.csv"), "Cannot write missing/out.csv"),
        (("import", "in", "--api-key", " "), "Give an API key"),
        (("import", "in", "--api-key", "rbk_é"), "Copy it again"),
        (("import", "in", "--api-key", "rbk_wrong"), "credential"),
        (("import", "in", "--api-key", server.key(api, "MEMBERS_READ").secret), "MEMBERS_WRITE"),
        (("import", "in", "--organization", server.customer().org), "no such organization"),
        (("import", "in", "--group", "nonsense"), "no such group"),
        (("import", "in", "--url", "nonsense"), "Give --url"),
        (("import", "in", "--url", f"{api.url}/elsewhere"), "404.*Check --url"),
        (("import", "in", "--url", f"http://127.0.0.1:{free_port()}"), "Connection refused"),
        (("export", "out.csv", "--filter", '{"colour": 1}'), "colour"),
        (("export", "out.csv", "--group", "Board"), "no such group"),
        (("export", "out.csv", "--group", managed(api).add_group()), "no such group"),
        (("undo", "nonsense"), "no such job"),
    ]:
        with pytest.raises(OperatorError, match=message) as raised:
            run(*arguments, content="name\nOna\n")
        assert "\n" not in str(raised.value)
    assert api.count() == 0


def test_a_job_is_followed_through_a_gap_in_the_server_s_answers(api, environment, monkeypatch):
    job_id, remote = api.start_import(numbered_csv(2)), Remote(api.url, api.secret)
    post, gaps = (
        httpx.Client.post,
        [httpx.Response(502), httpx.Response(429, headers={"Retry-After": "0"})],
    )
    monkeypatch.setattr(
        httpx.Client, "post", lambda *given, **named: gaps.pop() if gaps else post(*given, **named)
    )
    assert counts(progress.follow(remote, job_id, "Importing")) == {"added": 2}
    remote.close()


def test_pipes_serve_for_input_and_output_even_in_ascii(api, environment, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    content = "Prénom\nOna\n".encode()
    done = subprocess.run(command("import", "-"), input=content, capture_output=True)
    assert b"Pr?nom (name)" in done.stdout
    assert (done.returncode, done.stderr, api.names()) == (0, b"", ["Ona"])


def test_a_terminal_shows_a_bar_and_ctrl_c_cancels(api, environment, tmp_path):
    (tmp_path / "in").write_text(numbered_csv(8))
    screen, terminal = pty.openpty()
    with (
        batches_of(2),
        held(lambda job: job.checkpoint == 4),
        subprocess.Popen(
            command("import", "in"),
            stdout=terminal,
            stderr=terminal,
            env=os.environ | {"TERM": "xterm", "COLUMNS": "100", "NO_COLOR": "1"},
            # A test run in the background would pass on that it ignores Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
    ):
        os.close(terminal)
        shown = b""
        while b"left" not in shown.partition(b"50%")[2]:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert b"canceled: 4 added of 8 rows." in shown
    assert (process.returncode, api.count()) == (1, 4)
