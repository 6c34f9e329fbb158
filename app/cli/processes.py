"""Processes that run for long: tuning them, stopping them, and keeping several running."""

import asyncio
import gc
import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from tempfile import TemporaryDirectory
from typing import Any

log = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def stop_signal() -> asyncio.Event:
    """Set on Ctrl-C, on SIGTERM, or when the supervising process has died."""
    stopping = asyncio.Event()
    loop = asyncio.get_running_loop()
    for number in _STOP_SIGNALS:
        loop.add_signal_handler(number, stopping.set)
    if parent := multiprocessing.parent_process():

        def orphaned() -> None:
            loop.remove_reader(parent.sentinel)
            stopping.set()

        loop.add_reader(parent.sentinel, orphaned)
    return stopping


def calm_the_garbage_collector() -> None:
    """It would go through all that start-up made, again and again, and stall requests."""
    gc.freeze()
    gc.set_threshold(50_000)


def supervise(count: int, target: Callable[..., None], *arguments: Any) -> None:
    """Run `target` in several processes, replacing any that dies, until told to stop."""

    def start() -> BaseProcess:
        process = multiprocessing.get_context("spawn").Process(target=target, args=arguments)
        process.start()
        return process

    received: list[int] = []
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda number, _frame: received.append(number))
    with TemporaryDirectory(prefix="rollbook-metrics-") as folder:
        # Where the processes pool their counts, so that any of them reports those of all.
        os.environ.setdefault("PROMETHEUS_MULTIPROC_DIR", folder)
        children = [start() for _ in range(count)]
        while not received:
            for place, child in enumerate(children):
                if not child.is_alive():
                    log.warning("A server process ended with %s; starting another", child.exitcode)
                    children[place] = start()
            time.sleep(0.5)
        for child in children:
            child.terminate()
        for child in children:
            child.join()
