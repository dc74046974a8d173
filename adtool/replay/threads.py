"""Pieces of work on threads. The kernels release the GIL."""

import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from ..errors import OptionError

Piece = TypeVar("Piece")
Result = TypeVar("Result")
_current = threading.local()


def thread_count(threads: int | None) -> int:
    if threads is None:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if threads < 1:
        raise OptionError(f"threads is {threads}; give 1 or more.")
    return threads


def raise_if_stopped() -> None:
    """For long work within a piece: Ctrl-C reaches only the main thread by itself."""
    stop: threading.Event | None = getattr(_current, "stop", None)
    if stop and stop.is_set():
        raise CancelledError


def stoppable(items: Iterable[Piece]) -> Iterator[Piece]:
    for item in items:
        raise_if_stopped()
        yield item


def in_threads(
    work: Callable[[Piece], Result], pieces: list[Piece], threads: int | None
) -> Generator[Result, None, None]:
    """The results, in order."""
    count, stop = min(thread_count(threads), len(pieces)), threading.Event()
    if count <= 1:
        yield from map(work, pieces)
        return
    pool = ThreadPoolExecutor(count, initializer=setattr, initargs=(_current, "stop", stop))
    try:
        yield from pool.map(work, pieces)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
