"""Wake-up calls between tasks. They carry nothing: whoever wakes reads the database."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Signals:
    def __init__(self) -> None:
        self._watchers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)

    @contextmanager
    def watch(self, *topics: str) -> Iterator[asyncio.Event]:
        """An event that any of the topics sets. Clear it before reading, and nothing is missed.

        Calls that come while the watcher is busy fold into one, so a slow one holds no queue.
        """
        event = asyncio.Event()
        for topic in topics:
            self._watchers[topic].add(event)
        try:
            yield event
        finally:
            for topic in topics:
                self._watchers[topic].discard(event)
                if not self._watchers[topic]:
                    del self._watchers[topic]

    def publish(self, topic: str) -> None:
        for event in self._watchers.get(topic, ()):
            event.set()

    def publish_all(self) -> None:
        """For when calls may have been lost."""
        for topic in self._watchers:
            self.publish(topic)


async def woken(event: asyncio.Event, within: float) -> None:
    """Wait for the event, but no longer than some seconds, and clear it."""
    try:
        async with asyncio.timeout(within):
            await event.wait()
    except TimeoutError:
        pass
    event.clear()
