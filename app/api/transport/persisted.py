"""Automatic persisted queries: a client sends a hash, and the text only if the hash is unknown."""

import hashlib
from collections import OrderedDict

from app.api.transport.wire import Operation
from app.errors import BadUserInput, RequestError

MAX_QUERIES = 1000
MAX_LENGTH = 20_000
"""A longer query runs all the same, but is not remembered."""


class PersistedQueryNotFound(RequestError):
    code = "PERSISTED_QUERY_NOT_FOUND"

    def __init__(self) -> None:
        # Clients look for these very letters.
        super().__init__("PersistedQueryNotFound")


class PersistedQueries:
    """The most recently used, kept apart by customer: a query's text may hold personal data."""

    def __init__(self) -> None:
        self._texts: OrderedDict[tuple[int | None, str], str] = OrderedDict()

    def text_of(self, operation: Operation, customer_key: int | None) -> str | None:
        match (operation.extensions or {}).get("persistedQuery"):
            case None:
                return operation.query
            case {"version": 1, "sha256Hash": str(digest)}:
                key = (customer_key, digest.lower())
            case _:
                raise BadUserInput("`persistedQuery` needs `version: 1` and a `sha256Hash`.")
        if operation.query:
            self._remember(key, operation.query)
            return operation.query
        if key not in self._texts:
            raise PersistedQueryNotFound
        self._texts.move_to_end(key)
        return self._texts[key]

    def _remember(self, key: tuple[int | None, str], text: str) -> None:
        if hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest() != key[1]:
            raise BadUserInput("`sha256Hash` is not the SHA-256 of `query`.")
        if len(text) <= MAX_LENGTH:
            self._texts[key] = text
        if len(self._texts) > MAX_QUERIES:
            self._texts.popitem(last=False)
