"""Pages of rows to a spreadsheet's bytes, off the event loop."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Iterable, Sequence
from contextlib import closing

from app.spreadsheets.writing import Writer


async def written(
    writer_type: type[Writer], headers: Sequence[str], pages: AsyncIterator[Iterable[Sequence[str]]]
) -> AsyncGenerator[bytes]:
    with closing(writer_type(headers)) as writer:
        async for page in pages:
            if ready := await asyncio.to_thread(writer.write, page):
                yield ready
        rest = writer.finish()
        while ready := await asyncio.to_thread(next, rest, b""):
            yield ready
