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
