"""Taking turns within one process, so that a flood at one customer holds up no other."""

import asyncio
import ipaddress
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary


class Turns:
    """A queue for each key, of which a few are let in at a time."""

    def __init__(self, at_once: int) -> None:
        self._at_once = at_once
        self._queues: WeakValueDictionary[Hashable, asyncio.Semaphore] = WeakValueDictionary()

    def of(self, *key: Hashable) -> asyncio.Semaphore:
        # A semaphore belongs to one event loop, and a process may run several.
        key = (asyncio.get_running_loop(), *key)
        return self._queues.setdefault(key, asyncio.Semaphore(self._at_once))


_customers, _networks = Turns(4), Turns(2)


@asynccontextmanager
async def at_the_door(customer_key: int, peer: str) -> AsyncIterator[None]:
    """A place for a mutation that needs no credential, once it is known whose door this is.

    One network gets half of a customer's places, so its flood leaves room for the real users.
    """
    async with _networks.of(customer_key, network_of(peer)), _customers.of(customer_key):
        yield


def network_of(peer: str) -> str:
    """What counts as one client: an IPv4 address, or the /64 that one IPv6 line is given."""
    try:
        address = ipaddress.IPv6Address(peer)
    except ValueError:
        return peer
    return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
