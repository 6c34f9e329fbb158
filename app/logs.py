"""Logging: each line has its request's id, and none has credentials or personal data."""

import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime

import orjson

from app.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
facts: ContextVar[dict[str, str] | None] = ContextVar("facts", default=None)
"""What has been noted for the request's own line."""


def note(**given: str | None) -> None:
    """Add to the request's line: names, ids and codes, never personal data. The first one stays."""
    if (known := facts.get()) is not None:
        for name, value in given.items():
            if value:
                known.setdefault(name, value[:100])


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        present = {"time": time, "level": record.levelname}
        if id := request_id.get():
            present["request_id"] = id
        present["message"] = record.getMessage()
        for name, value in getattr(record, "facts", {}).items():
            present[name] = value if self.as_json else f"{name}={value}"
        if record.exc_info and record.exc_info[1]:
            present["traceback"] = _traceback(record.exc_info[1])
        return orjson.dumps(present).decode() if self.as_json else " ".join(present.values())


def _traceback(error: BaseException) -> str:
    """Where an error came from, and its type. Its message may quote a value, so it is left out."""
    cause = error.exceptions[0] if isinstance(error, BaseExceptionGroup) else error.__cause__
    frames = "".join(traceback.format_tb(error.__traceback__))
    code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""
    name = f"{type(error).__module__}.{type(error).__qualname__} {code}".strip()
    return f"{_traceback(cause) if cause else ''}\n{frames}{name}"


def configure(settings: Settings) -> None:
    # No line shows these, and finding them out takes longer than writing it.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json=settings.log_format == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("app").setLevel(logging.INFO)
