import pytest

from app.errors import OperatorError
from app.settings import from_environment


def test_origins_are_spelled_as_browsers_send_them(monkeypatch):
    given = (
        "https://App.Example.org/, http://localhost:5173 https://example.org:443,http://[::1]:8080"
    )
    monkeypatch.setenv("ROLLBOOK_ALLOWED_ORIGINS", given)
    assert from_environment().allowed_origins == (
        "https://app.example.org",
        "http://localhost:5173",
        "https://example.org",
        "http://[::1]:8080",
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ROLLBOOK_MAIL_FROM", "Club"),
        ("ROLLBOOK_MAIL_FROM", "Club info@example.org"),
        ("ROLLBOOK_MAIL_FROM", "Club <info@example.org"),
        ("ROLLBOOK_MAIL_FROM", "a@example.org, b@example.org"),
        ("ROLLBOOK_MAIL_FROM", "A <a@example.org>, B <b@example.org>"),
        ("ROLLBOOK_MAIL_FROM", "zoë@example.org"),
        ("ROLLBOOK_MAIL_FROM", "Club\nBcc: spy@example.org <info@example.org>"),
        ("ROLLBOOK_ACCOUNT_URL", "app.example.org/account"),
        ("ROLLBOOK_ACCOUNT_URL", "https://app.example.org/#/account"),
    ],
)
def test_what_would_spoil_every_message_stops_the_start(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(OperatorError, match=f"{name}: .* such as"):
        from_environment()
