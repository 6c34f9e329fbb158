import shutil

import pytest

from app.db import copying
from app.errors import OperatorError
from app.settings import Settings
from tests.support import postgres
from tests.support.client import counts, numbered_csv
from tests.support.everything import WHOLE, assert_usable, populate
from tests.support.jobs import assert_each_once, under_way
from tests.support.processes import one_line
from tests.support.server import PASSWORD, Server


@pytest.fixture
def running(alone):
    with Server(Settings(data_dir=alone.data_dir, rate_limit=0)) as server:
        yield server


def assert_the_same(original, settings, expected, job):
    with Server(settings) as server:
        copy = original.using(original.secret)
        copy.url = server.url
        assert copy(WHOLE) == expected
        assert copy.using(None).ok(
            "signIn",
            "token",
            email=original.email,
            password=PASSWORD,
            organizationAddress=original.address,
        )["token"]
        assert counts(copy.undo(job)) == {"removed": 1, "updated": 1}
        assert_usable(copy)


def test_a_backup_of_a_running_installation_is_whole(alone, running, tmp_path):
    api = running.customer()
    job = populate(api)
    file = tmp_path / "backup.db"
    assert alone.run("backup", file).returncode == 0
    assert file.stat().st_mode & 0o777 == 0o600
    assert "exists already" in one_line(alone.run("backup", file))
    with pytest.raises(OperatorError, match=r"missing/backup.db: No such file or directory$"):
        copying.back_up(running.db.path, tmp_path / "missing" / "backup.db")

    (tmp_path / "restored").mkdir()
    shutil.copy(file, tmp_path / "restored" / "rollbook.db")
    assert_the_same(api, Settings(data_dir=tmp_path / "restored"), api(WHOLE), job)


def test_an_import_that_a_backup_caught_midway_goes_on_from_it(alone, running, tmp_path):
    api = running.customer()
    job = api.start_import(numbered_csv(8000))
    under_way(api, job)
    (tmp_path / "restored").mkdir()
    copying.back_up(alone.data_dir / "rollbook.db", tmp_path / "restored" / "rollbook.db")
    api.ok("cancelJob", id=job)
    with Server(Settings(data_dir=tmp_path / "restored")) as restored:
        api.url = restored.url
        assert counts(api.finished(job)) == {"added": 8000}
        assert_each_once(api, 8000)


def test_copy_to_moves_everything_into_postgresql(alone, running, postgres_server, tmp_path):
    api = running.customer()
    job = populate(api)
    with postgres.database(postgres_server) as url:
        done = alone.run("copy-to", url)
        assert done.returncode == 0, done.stderr
        assert "not empty" in one_line(alone.run("copy-to", url))
        assert_the_same(
            api, Settings(data_dir=tmp_path / "other", database_url=url), api(WHOLE), job
        )


def test_there_must_be_something_to_copy(alone):
    for command in (("customers", "list"), ("backup", "backup.db")):
        assert "There is no database" in one_line(alone.run(*command))
    assert not alone.data_dir.exists()
    alone.data_dir.mkdir()
    (alone.data_dir / "rollbook.db").touch()
    assert "There is no database" in one_line(alone.run("backup", "backup.db"))
