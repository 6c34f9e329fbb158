"""What an operator can set, through `ROLLBOOK_…` environment variables."""

import re
from collections.abc import Sequence
from email.header import decode_header, make_header
from email.headerregistry import Address
from email.utils import parseaddr
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated, Literal

from email_validator import validate_email
from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import OperatorError

_NAME_AND_ADDRESS = re.compile(r"([^<>]*)<([^<>]*)>")
_ASCII_ADDRESS = re.compile(
    r"[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[\w.-]+", re.ASCII
)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ROLLBOOK_", env_ignore_empty=True)

    data_dir: Path = Path("data")
    database_url: str | None = Field(default=None, repr=False)
    """By default, SQLite in the data directory."""
    database_connections: int = Field(default=20, ge=4)
    """The most that one process opens to PostgreSQL."""

    public_url: str | None = None
    """Where clients reach the server, for links. By default, where each request was sent."""
    account_url: str | None = None
    """The page that invitations and resets link to. By default, `/account` under `public_url`."""
    allowed_origins: Annotated[tuple[str, ...], NoDecode] = ()
    """The origins whose pages may call the API, separated by commas."""

    smtp_url: SecretStr | None = None
    """By default, mail is written as files in the data directory."""
    mail_from: str = "Rollbook <rollbook@localhost>"

    webhook_allowed_networks: Annotated[tuple[IPv4Network | IPv6Network, ...], NoDecode] = ()
    """Private networks that webhooks may reach, also by HTTP and on any port."""
    subgraph: bool = False
    """Whether to serve as an Apollo Federation subgraph."""

    rate_limit: int = Field(default=6000, ge=0)
    """Operations a minute for each credential; 0 turns the limit off."""
    statement_timeout: float = Field(default=30, gt=0)
    """Seconds that one SQL statement of a request may take."""
    metrics_token: SecretStr | None = None
    """The bearer token that opens /metrics, which is closed without one."""
    log_format: Literal["text", "json"] = "text"

    @field_validator("webhook_allowed_networks", mode="before")
    @classmethod
    def _networks(cls, value: str | Sequence[str]) -> list[IPv4Network | IPv6Network]:
        return [ip_network(each) for each in _listed(value)]

    @field_validator("allowed_origins", mode="before")
    @classmethod
    def _origins(cls, value: str | Sequence[str]) -> list[str]:
        return [_origin(each) for each in _listed(value)]

    @field_validator("account_url")
    @classmethod
    def _page_without_fragment(cls, value: str | None) -> str | None:
        if value is not None and not re.fullmatch(r"[A-Za-z][\w+.-]*://[^\s#]+", value):
            raise ValueError("write a URL without `#`, such as https://app.example.org/account")
        return value

    @field_validator("mail_from")
    @classmethod
    def _one_sender(cls, value: str) -> str:
        try:
            _sender(value)
        except ValueError:
            raise ValueError("write one sender, such as Club <info@example.org>") from None
        return value

    @property
    def sender(self) -> Address:
        return _sender(self.mail_from)

    @property
    def account_page(self) -> str | None:
        """It never comes from a request, whose `Host` could send a reset's code to a stranger."""
        return self.account_url or (self.public_url and f"{self.public_url.rstrip('/')}/account")


def _sender(text: str) -> Address:
    """Unlike in a header, a name needs no quotes around its commas and dots."""
    text = text.strip()
    name, address = parseaddr(text)
    if named := _NAME_AND_ADDRESS.fullmatch(text):
        name, address = name if text.startswith('"') else named[1].strip(), named[2].strip()
    elif text.partition(" (")[0] != address:
        raise ValueError(text)
    # The library would refuse the hosts of a private network, such as `localhost`.
    if not _ASCII_ADDRESS.fullmatch(address):
        checked = validate_email(address, allow_smtputf8=False, check_deliverability=False)
        address = checked.ascii_email or ""
    # A name may have been encoded for the header already.
    username, _, domain = address.rpartition("@")
    return Address(str(make_header(decode_header(name))), username, domain)


def _listed(value: str | Sequence[str]) -> Sequence[str]:
    return value.replace(",", " ").split() if isinstance(value, str) else value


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
