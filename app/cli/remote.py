"""A server's GraphQL API, as the commands use it. Whatever goes wrong becomes one clear line."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import httpx

from app.errors import OperatorError

Data = dict[str, Any]
Upload = tuple[str, BinaryIO]
"""A file's name, and its content."""

# A large upload is answered once it is stored, and a large export once it is read.
_TIMEOUT = httpx.Timeout(600, connect=10)


class Unreachable(OperatorError):
    """The server did not answer. It may again."""


class Remote:
    def __init__(self, url: str, api_key: str | None) -> None:
        api_key = (api_key or "").strip()
        if not api_key:
            raise OperatorError("Give an API key, with --api-key or in ROLLBOOK_API_KEY.")
        if not (api_key.isascii() and api_key.isprintable()):
            raise OperatorError("The API key has characters that no key has. Copy it again.")
        self._endpoint = _endpoint(url)
        self._headers = {"Authorization": f"Bearer {api_key}"}
        self._http = httpx.Client(timeout=_TIMEOUT)

    def close(self) -> None:
        self._http.close()

    def ask(self, query: str, file: Upload | None = None, /, **variables: Any) -> Any:
        """The value of an operation's one root field. `file` is uploaded as `$file`."""
        operation = json.dumps({"query": query, "variables": variables})
        while (response := self._post(operation, file)).status_code == 429:
            wait = response.headers.get("retry-after", "")
            time.sleep(int(wait) if wait.isdecimal() else 1)
        answer = self._answer(response)
        if answer.get("errors"):
            raise OperatorError(answer["errors"][0]["message"])
        (value,) = answer["data"].values()
        return value

    def change(self, mutation: str, file: Upload | None = None, /, **variables: Any) -> Data:
        """The payload of a mutation that was not refused."""
        payload: Data = self.ask(mutation, file, **variables)
        if payload["errors"]:
            raise OperatorError(" ".join(error["message"] for error in payload["errors"]))
        return payload

    def organization(self, named: str | None) -> Data:
        """The organization with this id or address, or else the key's own."""
        found: Data | None = self.ask(
            "query($id: ID, $address: String) {"
            "  organization(id: $id, address: $address) { id name }"
            "}",
            **{"address" if named and named.lower().startswith("0x") else "id": named},
        )
        if found is None:
            raise OperatorError("This key reaches no such organization. Check --organization.")
        return found

    def require_group(self, organization: Data, group_id: str) -> None:
        """To a filter, an unknown group is one of nobody, which would hide a slip."""
        found = self.ask("query($id: ID!) { group(id: $id) { organization { id } } }", id=group_id)
        if found is None or found["organization"]["id"] != organization["id"]:
            raise OperatorError("The organization has no such group. Give --group a group's id.")

    @contextmanager
    def download(self, url: str) -> Iterator[Iterator[bytes]]:
        """A signed link's content. The link needs no key, so none is sent to its host."""
        with self._reaching(), self._http.stream("GET", url) as response:
            if not response.is_success:
                is_ours = response.headers.get("content-type", "").startswith("text/plain")
                reason = response.read().decode(errors="replace") if is_ours else ""
                raise OperatorError(f"The download failed ({response.status_code}). {reason}")
            yield response.iter_bytes()

    def _post(self, operation: str, file: Upload | None) -> httpx.Response:
        with self._reaching():
            if file is None:
                headers = self._headers | {"Content-Type": "application/json"}
                return self._http.post(self._endpoint, content=operation, headers=headers)
            return self._http.post(
                self._endpoint,
                data={"operations": operation, "map": '{"file": ["variables.file"]}'},
                files={"file": file},
                headers=self._headers,
            )

    def _answer(self, response: httpx.Response) -> Data:
        try:
            answer = response.json()
        except ValueError:
            answer = None
        if isinstance(answer, dict) and answer.keys() & {"data", "errors"}:
            return answer
        said = f"{self._endpoint} answered {response.status_code} {response.reason_phrase}"
        if response.is_server_error:
            raise Unreachable(f"{said}.")
        raise OperatorError(f"{said}, not as Rollbook does. Check --url.")

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except httpx.RequestError as error:
            reason = str(error).rpartition("] ")[2].rstrip(".") or type(error).__name__
            raise Unreachable(f"No answer from {self._endpoint}: {reason}.") from None


def _endpoint(url: str) -> httpx.URL:
    try:
        endpoint = httpx.URL(url.strip().rstrip("/").removesuffix("/graphql") + "/graphql")
    except httpx.InvalidURL:
        endpoint = httpx.URL()
    if endpoint.scheme not in ("http", "https") or not endpoint.host or endpoint.userinfo:
        raise OperatorError("Give --url as the server's address, such as http://127.0.0.1:8000.")
    return endpoint
