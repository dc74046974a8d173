"""A progress bar on stderr, for work that turns out to be long."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from .terminal import console

PATIENCE_SECONDS = 0.3
REFRESH_SECONDS = 0.1


@contextmanager
def progress_bar(
    title: str, noun: str, total: int | None = None
) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the count so far. Shows nothing unless on a terminal."""
    target = console(stderr=True)
    bar = Progress(
        TextColumn(title),
        BarColumn(),
        TextColumn(f"{{task.completed:,}} {noun}"),
        TimeElapsedColumn(),
        console=target,
        auto_refresh=False,
        transient=True,
    )
    task = bar.add_task(title, total=total)
    due = time.monotonic() + PATIENCE_SECONDS

    def update(count: int) -> None:
        nonlocal due
        if target.is_terminal and time.monotonic() >= due:
            due = time.monotonic() + REFRESH_SECONDS
            bar.start()
            bar.update(task, completed=count, refresh=True)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
