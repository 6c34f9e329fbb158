"""Python's `gql` client."""

from io import BytesIO

import pytest
from gql import Client, FileVar, gql
from gql.transport.httpx import HTTPXTransport

IMPORT = """mutation($org: ID!, $file: Upload!) {
    importMembers(organizationId: $org, file: $file) { job { id } } }"""


@pytest.mark.parametrize("filename", [None, ""])
def test_it_uploads_a_file_without_a_name(api, filename):
    transport = HTTPXTransport(f"{api.url}/graphql", headers=api.headers, trust_env=False)
    request = gql(IMPORT)
    file = FileVar(BytesIO("Nombre;Apellidos\nNúria;Peña\n".encode("cp1252")), filename=filename)
    request.variable_values = {"org": api.org, "file": file}
    data = Client(transport=transport).execute(request, upload_files=True)
    api.finished(data["importMembers"]["job"]["id"])
    assert api.members("name surname") == [{"name": "Núria", "surname": "Peña"}]
