"""What the command says on standard error, and with which exit status."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sap4jax.cli.cache import drops_damaged
from sap4jax.errors import AnalysisError, ModelError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
_QUIET_SECONDS = 2.0


class UsageError(ValueError):
    """The command line asks for something that cannot be done."""


def warn(message: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def warnings_to(show: Callable[[str], None]) -> Iterator[None]:
    """Pass on the text of each warning. The filters are restored afterwards."""

    def passed_on(message: Warning | str, *_: object, **__: object) -> None:
        if not drops_damaged(str(message)):
            show(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = passed_on
        yield


def explain(error: Exception) -> tuple[int, list[str]]:
    """The exit status for an exception, and its messages."""
    from legacy_io import DeckError, DoesNotFit

    if isinstance(error, DeckError):
        return BAD_INPUT, list(map(str, error.diagnostics))
    if isinstance(error, UsageError | ModelError | DoesNotFit | ModuleNotFoundError):
        return BAD_INPUT, [str(error)]
    if isinstance(error, OSError):
        return BAD_INPUT, [f"{error.filename}: {error.strerror}" if error.filename else str(error)]
    if isinstance(error, AnalysisError):
        return FAILED, [str(error)]
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
        return FAILED, ["there is not enough memory for this analysis"]
    if os.environ.get("SAP4JAX_TRACEBACK"):
        raise error
    hint = "set SAP4JAX_TRACEBACK=1 to see where"
    return FAILED, [f"unexpected {type(error).__name__}: {error} ({hint})"]


def report_failure(error: Exception) -> int:
    status, messages = explain(error)
    for message in messages:
        print(f"error: {message}", file=sys.stderr)
    return status


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def progress(doing: str) -> Iterator[None]:
    """Show the time on a terminal, from a thread that needs nothing of JAX or of any device."""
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
