"""The manual's live table, as it stands there, in Apollo Client."""

import json
import os
import re
import subprocess
from pathlib import Path

from tests.support import npm
from tests.support.client import ROOT
from tests.support.sqlite import sqlite_server

HERE = Path(__file__).parent
AROUND = """
import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
%s
const headers = { authorization: `Bearer ${process.env.TOKEN}` };
const link = new HttpLink({ uri: process.env.ENDPOINT, headers });
await liveTable(new ApolloClient({ link, cache: new InMemoryCache() }), (rows) =>
  console.log(JSON.stringify(rows.map((row) => row.displayName))),
);
"""


def test_the_table_follows_additions_edits_and_removals(tmp_path):
    npm.install(HERE)
    [example] = re.findall(
        r"```js live-table\n(.*?)```", (ROOT / "docs/changes.md").read_text(), re.S
    )
    command = ["node", "--input-type=module", "--eval", AROUND % example]
    with sqlite_server(tmp_path, with_worker=False) as server:
        api = server.customer()
        ada = api.add(name="Ada")["id"]
        given = os.environ | {"ENDPOINT": f"{api.url}/graphql", "TOKEN": api.secret}
        with subprocess.Popen(command, cwd=HERE, env=given, stdout=subprocess.PIPE) as page:
            drawn = map(json.loads, page.stdout)
            try:
                assert ["Ada"] in drawn
                api.add(name="Bo")
                assert ["Ada", "Bo"] in drawn
                api.ok("updateMember", id=ada, input={"surname": "Lind"})
                assert ["Ada Lind", "Bo"] in drawn
                api.ok("deleteMembers", organizationId=api.org, ids=[ada])
                assert ["Bo"] in drawn
            finally:
                page.kill()
