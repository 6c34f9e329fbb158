"""What an operator can set, through `ROLLBOOK_…` environment variables."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import OperatorError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ROLLBOOK_", env_ignore_empty=True)

    data_dir: Path = Path("data")
    database_url: str | None = Field(default=None, repr=False)
    """By default, SQLite in the data directory."""

    public_url: str | None = None
    """Where clients reach the server, for links. By default, where each request was sent."""
    allowed_origins: Annotated[tuple[str, ...], NoDecode] = ()
    """The origins whose pages may call the API, separated by commas."""

    smtp_url: SecretStr | None = None
    """By default, mail is written as files in the data directory."""
    mail_from: str = "Rollbook <rollbook@localhost>"

    rate_limit: int = Field(default=6000, ge=0)
    """Operations a minute for each credential; 0 turns the limit off."""
    statement_timeout: float = Field(default=30, gt=0)
    """Seconds that one SQL statement of a request may take."""
    metrics_token: SecretStr | None = None
    """The bearer token that opens /metrics, which is closed without one."""
    log_format: Literal["text", "json"] = "text"

    @field_validator("allowed_origins", mode="before")
    @classmethod
    def _origins(cls, value: str | Sequence[str]) -> list[str]:
        listed = value.replace(",", " ").split() if isinstance(value, str) else value
        return [_origin(each) for each in listed]


def _origin(text: str) -> str:
    """As a browser sends it: in lower case, with neither a path nor a default port."""
    if text == "*":
        return text
    if not (match := re.fullmatch(r"([a-z][a-z0-9+.-]*)://([\w.:\[\]-]+)/?", text.lower())):
        raise ValueError(f"{text} is no origin, such as https://app.example.org")
    scheme, host = match.groups()
    return f"{scheme}://{host.removesuffix({'http': ':80', 'https': ':443'}.get(scheme, ''))}"


def from_environment() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        raise OperatorError(f"ROLLBOOK_{str(first['loc'][0]).upper()}: {first['msg']}.") from None
