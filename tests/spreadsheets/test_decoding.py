import gzip

import pytest

from app.errors import ErrorCode, Refusal
from tests.spreadsheets.files import opened, rows_of, zipped


def listing(names):
    return "id,name\r\n" + "".join(f"1,{name}\r\n" for name in names)


def names_in(data, **options):
    return [name for _, (_, name) in rows_of(data, **options)]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_needs_no_guess(encoding, mark):
    data = (mark + listing(["Núria", "李"])).encode(encoding)
    assert names_in(data) == ["Núria", "李"]
    assert opened(data).notices == []


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("windows-1252", ["Muñoz"]),
        ("windows-1252", ["Søren", "Zoë", "D’Orsi", "GONÇALVES", "Weiß", "Mª José", "Gal·la"]),
        ("windows-1252", ["Conceição", "João", "5 €", "nº 3"]),
        ("windows-1252", ["Þórður", "Guðrún"]),
        ("windows-1250", ["Łukasz", "Wałęsa", "Dąbrowski"]),
        ("windows-1250", ["Jiří", "Dvořák", "Černý"]),
        ("windows-1250", ["Győző", "Kovács"]),
        ("windows-1250", ["Perić", "Kovačić"]),
        ("iso-8859-2", ["Dąbrowski", "Śliwa", "Wałęsa"]),
        ("windows-1254", ["Yılmaz", "Şahin", "Doğan"]),
        ("macintosh", ["Núria", "Muñoz", "José", "García"]),
        ("cp850", ["Núria", "Muñoz", "José", "Müller"]),
        ("cp1251", ["Иван Петров", "Мария Смирнова", "Алексей Кузнецов", "Ольга Соколова"]),
        ("cp1253", ["Γιώργος Παπαδόπουλος", "Μαρία Οικονόμου", "Νίκος Αλεξίου"]),
    ],
)
def test_a_code_page_is_guessed_and_named(encoding, names):
    data = listing(names).encode(encoding)
    assert names_in(data) == names
    assert encoding in opened(data).notices[0].message


def test_an_accent_far_into_the_file_counts():
    names = ["Ona"] * 20_000 + ["Núria"]
    assert names_in(listing(names).encode("cp1252")) == names


def test_the_option_overrides_the_guess_but_not_a_byte_order_mark():
    assert names_in(listing(["Muńoz"]).encode("cp1250"), encoding="Windows-1250") == ["Muńoz"]
    assert names_in(listing(["Muñoz"]).encode("utf-8-sig"), encoding="latin-1") == ["Muñoz"]


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "rot13", "idna", "a\0", "ascii", "utf-32"])
def test_a_wrong_encoding_is_refused(encoding):
    with pytest.raises(Refusal) as refusal:
        opened(listing(["Núria"]), encoding=encoding)
    assert refusal.value.problems[0].field == ("options", "encoding")


def test_a_file_that_is_utf8_only_in_part_is_refused():
    with pytest.raises(Refusal, match="line 3"):
        opened(listing(["Núria"]).encode() + "2,Muñoz\r\n".encode("cp1252"))


def test_a_stray_byte_does_not_garble_the_rest_of_its_line():
    with pytest.raises(Refusal, match="line 2"):
        opened(listing(["Núria Muñoz Güell~"]).encode().replace(b"~", b"\xe9"))


def test_too_little_of_another_script_is_not_guessed_at():
    with pytest.raises(Refusal, match="`encoding`"):
        opened(listing(["Иван Петров"]).encode("cp1251"))


@pytest.mark.parametrize("name", ["NÃºria", "N\ufffdria"])
def test_accents_that_were_garbled_earlier_are_pointed_out(name):
    assert "garbled" in opened(listing([name])).notices[0].message


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"%PDF-1.7\nid,name\n",
        b"\x89PNG\r\n\x1a\n",
        b"<html><table><tr><td>name</td></tr></table></html>",
        gzip.compress(b"id,name\n", mtime=0),
        zipped({"word/document.xml": "<document/>"}),
        bytes(range(256)) * 4,
    ],
    ids=["empty", "pdf", "png", "html", "gzip", "docx", "binary"],
)
def test_what_is_no_list_is_unreadable(data):
    with pytest.raises(Refusal) as refusal:
        opened(data)
    assert refusal.value.problems[0].code is ErrorCode.UNREADABLE_FILE


@pytest.mark.parametrize(
    ("country", "encoding", "name"),
    [
        ("JP", "cp932", "山田 太郎"),
        ("JP", "cp932", "ﾔﾏﾀﾞ ﾀﾛｳ"),
        ("JP", "euc_jp", "佐々木 ゆい"),
        ("CN", "gb18030", "王伟"),
        ("TW", "big5", "陳美玲"),
        ("KR", "cp949", "김민준"),
        ("RU", "cp1251", "Иван Петров"),
        ("RU", "koi8_r", "Иван Петров"),
        ("RU", "cp866", "Иван Петров"),
        ("UA", "cp1251", "Ігор Їжак"),
        ("GR", "cp1253", "Νίκος"),
        ("IL", "cp1255", "דוד כהן"),
        ("EG", "cp1256", "محمد علي"),
        ("TH", "cp874", "สมชาย ใจดี"),
        ("CZ", "cp1250", "Dvořák"),
        ("PL", "cp1250", "Toruń"),
        ("HU", "cp1250", "Szűcs"),
        ("TR", "cp1254", "Yıldız"),
        ("LT", "cp1257", "Eglė"),
        ("EE", "cp1257", "Tõnu Šmidt"),
        ("IS", "cp1252", "Sigurður"),
        ("RU", "cp1252", "Müller"),
        ("JP", "cp1252", "José Müller"),
        ("PL", "cp1252", "Søren"),
        ("RS", "cp1250", "Đorđević"),
    ],
)
def test_the_country_weighs_in_the_guess(country, encoding, name):
    assert names_in(listing([name]).encode(encoding), country=country) == [name]


def test_enough_japanese_needs_no_country():
    names = [
        "山田 太郎",
        "佐藤 花子",
        "鈴木 一郎",
        "高橋 美咲",
        "田中 健",
        "伊藤 陽子",
        "中村 ゆい",
    ]
    assert names_in(listing(names).encode("cp932")) == names
