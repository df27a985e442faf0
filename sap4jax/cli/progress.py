"""A line on the terminal that shows what a long run is doing, and for how long."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0


@contextmanager
def progress(doing: str) -> Iterator[None]:
    """An analysis is one compiled program, so the clock runs in a thread of its own."""
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    bar = tqdm(desc=doing, bar_format="{desc} [{elapsed}]", delay=_QUIET_SECONDS, leave=False)
    done = threading.Event()

    def tick() -> None:
        while not done.wait(0.5):
            bar.update()

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()
        bar.close()
