"""Operations with files, by the GraphQL multipart request convention."""

from typing import Any

from python_multipart.multipart import parse_options_header
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from app.api.transport.wire import decode
from app.errors import BadUserInput


class _Parser(MultiPartParser):
    def on_headers_finished(self) -> None:
        """Starlette would take a file that has no filename for text, and decode it."""
        part = self._current_part
        _, options = parse_options_header(part.content_disposition)
        if b"filename" not in options and options.get(b"name") not in (b"operations", b"map"):
            part.content_disposition = (part.content_disposition or b"") + b'; filename=""'
        super().on_headers_finished()


async def read_form(request: Request) -> FormData:
    try:
        return await _Parser(request.headers, request.stream()).parse()
    except MultiPartException as error:
        raise BadUserInput(error.message) from None
    except ValueError:
        raise BadUserInput("The multipart form is malformed.") from None


def with_files(form: FormData) -> dict[str, Any]:
    """The form's `operations`, with each file at the places that its `map` names."""
    operations = decode(form.get("operations"), "The form's `operations`")
    for name, paths in decode(form.get("map", "{}"), "The form's `map`").items():
        file = form.get(name)
        if not isinstance(file, UploadFile):
            raise BadUserInput("`map` names a file that the form does not have.")
        for path in paths if isinstance(paths, list) else [None]:
            _place(file, operations, path)
    return operations


def _place(file: UploadFile, operations: dict[str, Any], path: object) -> None:
    """Only mutations' own arguments take a file, so each is a whole variable."""
    variables = operations.get("variables")
    root, _, name = path.partition(".") if isinstance(path, str) else (None, None, "")
    if root != "variables" or not isinstance(variables, dict) or not name.isidentifier():
        raise BadUserInput('`map` must list a variable for each file: {"0": ["variables.file"]}.')
    if variables.get(name) is not None:
        raise BadUserInput("A variable that `map` names must be null, and be named once.")
    variables[name] = file
