"""A PostgreSQL URL, read as `psql` reads it, and turned into what asyncpg takes.

A URL that cannot be read is never quoted, not even in part: nobody can tell where its password is.
"""

import re
import shlex
import ssl
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, quote, unquote, urlencode

from app.errors import OperatorError

_HOST = r"(?:\[[0-9A-Za-z:.%]+\]|[\w.%-]*)(?::\d{0,5})?"
_URL = re.compile(
    rf"postgresql://(?:(?P<user>[^:@/?#]*)(?::(?P<password>[^@/?#]*))?@)?"
    rf"(?P<hosts>{_HOST}(?:,{_HOST})*)(?P<path>/[^@?#]*)?"
    r"(?:\?(?P<query>(?:[\w.]+=[^&#]*(?:&|$))*))?"
)
_MALFORMED = (
    "The database URL must be postgresql://user:password@host:port/name?option=value. "
    "In a name or a password, write / as %2F, # as %23, ? as %3F, & as %26 and @ as %40."
)

_FOR_ASYNCPG = {
    *("host", "port", "dbname", "database", "user", "password", "passfile", "service"),
    *("sslmode", "sslcert", "sslkey", "sslrootcert", "sslcrl", "sslpassword", "sslnegotiation"),
    *("ssl_min_protocol_version", "ssl_max_protocol_version"),
    *("target_session_attrs", "krbsrvname", "gsslib"),
}
_MAY_HOLD_AN_AT = {"user", "password", "sslpassword", "dbname", "database"}
_WITHOUT_EFFECT = {"client_encoding", "fallback_application_name", "sslcompression", "sslsni"}
_NUMBERS = {
    "connect_timeout": 10,
    "keepalives": 1,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 0,
}


@dataclass(frozen=True)
class Url:
    shown: str
    """Without credentials or options."""
    dsns: list[str] = field(repr=False)
    """For asyncpg: one for each host, to be tried in turn."""
    numbers: dict[str, int]
    """`connect_timeout` and the options for TCP, with their defaults."""
    startup: dict[str, str]
    """What must be sent while connecting. Some hosted databases route by it."""
    settings: dict[str, str] = field(repr=False)
    """The server's own settings, such as `search_path`."""
    has_password_among_options: bool

    @classmethod
    def parse(cls, text: str) -> "Url":
        if not (parts := _URL.fullmatch(text)):
            raise OperatorError(_MALFORMED)
        given = dict(parse_qsl(parts["query"] or ""))
        # `me:12?a=b@host` is a password with a question mark, though it reads as a port.
        if not parts["user"] and any("@" in given[name] for name in given.keys() - _MAY_HOLD_AN_AT):
            raise OperatorError(_MALFORMED)

        numbers = {name: _number(name, given.pop(name, usual)) for name, usual in _NUMBERS.items()}
        _settle_encryption(given)
        settings, others = _split_options(given.pop("options", ""))
        own = {name: given.pop(name) for name in given.keys() & _FOR_ASYNCPG}
        settings |= {name: value for name, value in given.items() if name not in _WITHOUT_EFFECT}

        user, password = (quote(unquote(parts[n] or ""), safe="") for n in ("user", "password"))
        path, query = parts["path"] or "", urlencode(own)
        hosts = parts["hosts"].split(",")
        return cls(
            shown=f"postgresql://{parts['hosts']}{path}",
            dsns=[f"postgresql://{user}:{password}@{host}{path}?{query}" for host in hosts],
            numbers=numbers,
            startup={"options": others} if others else {},
            settings=settings,
            has_password_among_options=bool(own.keys() & {"password", "sslpassword"}),
        )


def _number(name: str, value: str | int) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", str(value)):
        raise OperatorError(f"In the database URL, {name} must be a whole number.")
    return int(value)


def _settle_encryption(given: dict[str, str]) -> None:
    """Replace the options that asyncpg lacks with ones that protect at least as well."""
    binding = given.pop("channel_binding", "prefer")
    if binding not in ("disable", "prefer", "require"):
        raise OperatorError("In the database URL, channel_binding is disable, prefer or require.")
    if given.pop("gssencmode", None) == "require":
        raise OperatorError("Rollbook cannot encrypt with GSSAPI. Use sslmode in the database URL.")
    if binding == "require":
        # Channel binding proves that nobody sits in between. So does a verified certificate.
        given.setdefault("sslrootcert", "system")
        if given.get("sslmode") != "verify-ca":
            given["sslmode"] = "verify-full"
    if given.get("sslrootcert") == "system":
        # Anyone can get a certificate from a public authority, so its name must be checked too.
        given["sslmode"] = "verify-full"
        if not (authorities := ssl.get_default_verify_paths().cafile):
            raise OperatorError("The system's certificates were not found. Set SSL_CERT_FILE.")
        given["sslrootcert"] = authorities


def _split_options(options: str) -> tuple[dict[str, str], str]:
    """The settings in `options=-c name=value`, which poolers refuse at start-up, and the rest."""
    words = shlex.shlex(options, posix=True)
    words.whitespace_split, words.quotes, words.commenters = True, "", ""
    settings, others, previous = {}, [], ""
    for word in words:
        if setting := re.fullmatch(r"(?:-c|--)([\w.-]+)=(.*)", f"{previous}{word}"):
            settings[setting[1].replace("-", "_")] = setting[2]
        elif word != "-c":
            others.append(word)
        previous = word if word == "-c" else ""
    return settings, " ".join(others)
