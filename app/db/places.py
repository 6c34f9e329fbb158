"""Places among the few requests that may run at once, which a request gives up if it must wait."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from contextvars import ContextVar

Check = Callable[[], Awaitable[object]]

_held: ContextVar[tuple[AsyncExitStack, Check] | None] = ContextVar("place", default=None)


@asynccontextmanager
async def hold(
    places: AbstractAsyncContextManager[object], after_waiting: Check
) -> AsyncIterator[None]:
    """`after_waiting` runs after each wait, and raises if the request may no longer go on."""
    async with AsyncExitStack() as place:
        await place.enter_async_context(places)
        await after_waiting()
        token = _held.set((place, after_waiting))
        try:
            yield
        finally:
            _held.reset(token)


async def leave() -> None:
    """Give up this task's place, if it has one. It goes on without."""
    if held := _held.get():
        await held[0].aclose()


@asynccontextmanager
async def step_aside() -> AsyncIterator[None]:
    """Around a wait that may be long, and that others need not share."""
    await leave()
    yield
    if held := _held.get():
        await held[1]()
