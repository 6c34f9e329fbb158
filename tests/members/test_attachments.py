from random import Random

from app.access import links
from app.members.attachments import MAX_BYTES
from tests.support.client import File, http
from tests.support.members import add_named, attach
from tests.support.server import Server


def test_a_file_comes_back_as_a_download(api):
    [member], page = add_named(api, "Ona"), b"<h1>Hola</h1>"
    added = attach(
        api, member, page, "cartel·la.html", "Text/HTML; charset=x", description=" Card "
    )
    shown = [added[name] for name in ("filename", "contentType", "size", "description")]
    assert shown == ["cartel·la.html", "text/html", len(page), "Card"]
    response = http.get(added["url"])
    assert response.content == page
    assert response.headers["content-disposition"] == (
        "attachment; filename=\"cartel_la.html\"; filename*=UTF-8''cartel%C2%B7la.html"
    )
    assert response.headers["x-content-type-options"] == "nosniff"


def test_a_name_is_never_a_path(api):
    [member] = add_named(api, "Ona")
    for given, kept in {
        "../../notes.txt": "notes.txt",
        "folder\\notes.txt": "notes.txt",
        "..": "attachment",
        "photo\u202egpj.exe": "photogpj.exe",
        "x" * 300 + ".pdf": "x" * 251 + ".pdf",
    }.items():
        added = attach(api, member, b"", given, "no type")
        assert (added["filename"], added["contentType"]) == (kept, "application/octet-stream")
    assert http.get(added["url"]).content == b""


def test_20_mb_is_the_most(api):
    [member], content = add_named(api, "Ona"), Random(0).randbytes(MAX_BYTES)
    arguments = {"memberId": member, "file": File(content + b"!"), "description": "\x00"}
    assert api.refused("addAttachment", **arguments) == [
        ("LIMIT_EXCEEDED", "file"),
        ("INVALID", "description"),
    ]
    assert api.denied("addAttachment", memberId=member, file="text") == "BAD_USER_INPUT"
    added = attach(api, member, content)
    assert http.get(added["url"]).content == content
    api.ok("removeAttachment", id=added["id"])
    assert http.get(added["url"]).status_code == 404
    assert api.member(member, "attachments { totalCount }") == {"attachments": {"totalCount": 0}}


def test_a_link_is_signed_and_short_lived(api, monkeypatch):
    url = attach(api, *add_named(api, "Ona"))["url"]
    assert http.get(url).status_code == 200
    assert http.get(url.rpartition(".")[0] + ".unsigned").status_code == 404
    monkeypatch.setattr(links, "LIFETIME_SECONDS", -1)
    assert http.get(url).status_code == 404


def test_another_server_on_the_same_database_has_the_file(server, api, tmp_path):
    url = attach(api, *add_named(api, "Ona"), b"shared")["url"]
    elsewhere = {"data_dir": tmp_path} if server.settings.database_url else {}
    with Server(server.settings.model_copy(update=elsewhere), with_worker=False) as other:
        assert http.get(url.replace(server.url, other.url)).content == b"shared"
