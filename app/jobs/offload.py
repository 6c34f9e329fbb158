"""Running a generator over a file away from the event loop, and taking its items as they come.

A large file gets a process of its own: a thread would hold the interpreter's lock against every
request, and a library that crashes or swells would take the server with it.
"""

import asyncio
import pickle
import signal
import sys
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, TypeVar

from app.jobs import child

Item = TypeVar("Item")

_SMALL_BYTES = 64 * 1024
_PACKED = (b"PK", b"\xd0\xcf")
"""How workbooks begin. Their size says little about the memory that they take."""
_READ_AHEAD_BYTES = 4 * 1024 * 1024
_PACKAGE_HOME = Path(__file__).parents[2]


async def items(
    generate: Callable[[BinaryIO], Iterator[Item]], chunks: AsyncIterator[bytes]
) -> AsyncGenerator[Item]:
    """`generate` and its items are pickled. Close the result to stop it early."""
    head = await anext(chunks, b"")
    if len(head) < _SMALL_BYTES and not head.startswith(_PACKED):
        for item in await asyncio.to_thread(lambda: list(generate(BytesIO(head)))):
            yield item
        return

    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", child.__name__),
        cwd=_PACKAGE_HOME,
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        limit=_READ_AHEAD_BYTES,
        # Ctrl-C is the server's to handle.
        start_new_session=True,
    )
    assert process.stdin and process.stdout
    try:
        process.stdin.writelines([child.frame(generate), head])
        async for chunk in chunks:
            await process.stdin.drain()
            process.stdin.write(chunk)
        process.stdin.close()
        while size := int.from_bytes(await process.stdout.readexactly(child.SIZE_BYTES)):
            item = pickle.loads(await process.stdout.readexactly(size))
            if isinstance(item, Exception):
                raise item
            yield item
    except (asyncio.IncompleteReadError, ConnectionError):
        # Python raises when memory runs out, but a library in Rust aborts.
        if await process.wait() == -signal.SIGABRT:
            raise child.too_large() from None
        raise
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.stdout.read()
        await process.wait()
