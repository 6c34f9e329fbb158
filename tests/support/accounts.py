"""Shortcuts for tests of signing in, resets and erasure."""

import re

from typer.testing import CliRunner

from app.cli.main import rollbook
from tests.support.client import Api, eventually
from tests.support.tenants import mail_to


class Visitor(Api):
    """A client without a credential, at another IP address as a proxy on this machine tells it."""

    def __init__(self, api, peer):
        super().__init__(api.url, None, api.org)
        self.peer, self.address = peer, api.address

    @property
    def headers(self):
        return {"X-Forwarded-For": self.peer}


def command(settings, *arguments, typed=None):
    """Run an operator's command in this process, which is much quicker than starting one."""
    environment = {
        "ROLLBOOK_DATA_DIR": str(settings.data_dir),
        "ROLLBOOK_DATABASE_URL": settings.database_url,
    }
    words = list(map(str, arguments))
    done = CliRunner().invoke(rollbook, words, typed, environment, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def reasons(api, mutation, /, **arguments):
    """The reasons of a mutation's errors: none if it worked."""
    errors = api.mutate(mutation, "why: errors { reason }", **arguments)["why"]
    return [error["reason"] for error in errors]


def reset_codes(server, email):
    letters = "".join(letter.get_content() for letter in mail_to(server, email))
    return re.findall(r"^rbr_\S+", letters, re.MULTILINE)


def reset_code(server, api, email):
    """Ask for a reset, and wait for its mail."""
    earlier = set(reset_codes(server, email))
    api.using(None).ok("requestPasswordReset", email=email, organizationAddress=api.address)
    [code] = eventually(lambda: set(reset_codes(server, email)) - earlier)
    return code


def actions(api, subject):
    """What the audit trail says was done to something, the oldest first."""
    events = api.listed("auditEvents", "nodes { action }", subjectId=subject, first=100)
    return [event["action"] for event in reversed(events["nodes"])]


def tables_with(server, *texts):
    """The tables in which any of the texts stands, in any letter case."""
    wanted = [text.lower() for text in texts]
    return {
        name
        for name, rows in server.dump().items()
        if any(text in row.lower() for row in rows for text in wanted)
    }
