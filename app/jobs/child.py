"""The other end of `offload`: a generator and a file come in, and its items go out."""

import os
import pickle
import shutil
import sys
import traceback
from tempfile import TemporaryFile

from app.errors import Refusal

SIZE_BYTES = 8


def frame(item: object) -> bytes:
    data = pickle.dumps(item)
    return len(data).to_bytes(SIZE_BYTES) + data


def _main() -> None:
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
