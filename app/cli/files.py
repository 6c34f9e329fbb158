"""The files that commands read and write, where `-` is standard input or output."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import BinaryIO

from app.errors import OperatorError

STANDARD = Path("-")


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """A file whose size can be asked, also where the path is a pipe."""
    with (
        _explained("read", path),
        sys.stdin.buffer if path == STANDARD else path.open("rb") as file,
    ):
        if file.seekable():
            yield file
            return
        with TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            yield copy


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes its name only once it is whole: half a list would pass for all of it."""
    with _explained("write", path):
        if path == STANDARD:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif path.exists() and not path.is_file():
            with path.open("wb") as device:
                yield device
        else:
            target = path.resolve()
            with TemporaryDirectory(prefix=".rollbook-", dir=target.parent) as folder:
                partial = Path(folder, target.name)
                with partial.open("wb") as file:
                    yield file
                if target.exists():
                    shutil.copymode(target, partial)
                partial.replace(target)


def is_at(path: Path, file: BinaryIO) -> bool:
    """Whether an open file is the one at this path, under whatever name it was opened."""
    try:
        return os.path.samestat(path.stat(), os.fstat(file.fileno()))
    except OSError:
        return False


def remove(path: Path) -> None:
    """Remove the file that `writing` would have replaced, if there is one."""
    with _explained("remove", path):
        if path != STANDARD and path.is_file():
            path.resolve().unlink()


@contextmanager
def _explained(verb: str, path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # The reader, such as `head`, has all it wants; Typer ends quietly.
    except OSError as error:
        raise OperatorError(f"Cannot {verb} {path}: {error.strerror}.") from None
