"""The other end of `offload`: a generator and a file come in, and its items go out."""

import gc
import os
import pickle
import resource
import shutil
import sys
import traceback
from contextlib import suppress
from tempfile import TemporaryFile

from app.errors import Refusal
from app.jobs.reasons import JobReason

SIZE_BYTES = 8
MAX_MEMORY_BYTES = 2 * 1024**3


def frame(item: object) -> bytes:
    data = pickle.dumps(item)
    return len(data).to_bytes(SIZE_BYTES) + data


def too_large() -> Refusal:
    return Refusal.of(JobReason.FILE_TAKES_TOO_MUCH_MEMORY, "file")


def _main() -> None:
    # Not every system has this limit, and the operator may have set a lower one.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    gc.set_threshold(50_000)  # Rows are many, and have no cycles to look for.
    incoming, outgoing = sys.stdin.buffer, sys.stdout.buffer
    generate = pickle.loads(incoming.read(int.from_bytes(incoming.read(SIZE_BYTES))))
    # The file has no name, so nothing is left of it however this process ends.
    with TemporaryFile() as file:
        shutil.copyfileobj(incoming, file)
        file.seek(0)
        try:
            for item in generate(file):
                outgoing.write(frame(item))
                outgoing.flush()
        except Refusal as refusal:
            outgoing.write(frame(refusal))
        except MemoryError:
            outgoing.write(frame(too_large()))
    outgoing.write(bytes(SIZE_BYTES))
    outgoing.flush()


if __name__ == "__main__":
    try:
        _main()
    except BrokenPipeError:
        os._exit(1)
    except Exception as error:
        # Without the error's message, which may quote the file.
        sys.exit("".join(traceback.format_tb(error.__traceback__)) + type(error).__name__)
