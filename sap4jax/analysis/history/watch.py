"""Watching a long history: a progress bar on a terminal, and a way out on Ctrl-C.

Both need a call from the compiled loop back to Python, which keeps a program out of `jax.export`.
So only a long history that is called directly has one.
"""

import signal
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax import loops, signals
from sap4jax.arrays import is_direct
from sap4jax.linalg.host.foreign import HostFunction

# Work is counted in unknowns times steps. A million takes some tenths of a second.
LONG_WORK = 5_000_000
_WORK_PER_REPORT = 100_000
_QUIET_SECONDS = 2.0


@dataclass
class _Watch:
    arrivals: socket.socket | None
    bar: Any = None

    def interrupted(self) -> bool:
        return self.arrivals is not None and signal.SIGINT in signals.unread(self.arrivals)

    def show(self, done: int, steps: int) -> None:
        if self.bar is None:
            from tqdm import tqdm

            self.bar = tqdm(
                total=steps, unit=" steps", disable=None, delay=_QUIET_SECONDS, leave=False
            )
        self.bar.update(min(done, steps) - self.bar.n)


# XLA reports from threads of its own, which a context variable would not reach.
_WATCHES: list[_Watch] = []


@contextmanager
def watching(arguments: Any) -> Iterator[bool]:
    """Watch the history that runs, to its end, in this block. Gives whether that can be done."""
    if not signals.in_main_thread() or not is_direct(arguments):
        yield False
        return
    _REPORT.register()  # a program from the cache calls it without being traced
    with ExitStack() as stack:
        arrivals = stack.enter_context(signals.arrivals()) if signals.ctrl_c_is_ours() else None
        watch = _Watch(arrivals)
        _WATCHES.append(watch)
        try:
            yield True
        except Exception:
            if watch.interrupted():  # XLA turns whatever a callback raises into its own error
                raise KeyboardInterrupt from None
            raise
        finally:
            _WATCHES.pop()
            if watch.bar is not None:
                watch.bar.close()


def reported(state: Array, done: Array, steps: int) -> Array:
    """`state`, which is that after `done` steps. A long loop reports it now and then."""
    unknowns = state.shape[-1]
    if unknowns * steps < LONG_WORK:
        return state

    def report() -> Array:
        return _REPORT((), np.float64, done, jnp.int64(steps))

    due = done % max(_WORK_PER_REPORT // unknowns, 1) == 0
    # The product keeps the compiler from dropping the call as unused.
    return state * loops.cond(due, report, lambda: jnp.ones(()))


def _report(one: np.ndarray, done: np.ndarray, steps: np.ndarray) -> None:
    one[...] = 1
    if not _WATCHES or _WATCHES[-1].interrupted():
        raise InterruptedError("the history was interrupted")
    _WATCHES[-1].show(int(done), int(steps))


_REPORT = HostFunction("sap4jax_progress", _report)
