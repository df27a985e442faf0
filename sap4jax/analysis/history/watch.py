"""Watching a long history: a progress bar on a terminal, and a way out on Ctrl-C.

Both need a call from the compiled loop back to Python, which keeps a program out of JAX's
persistent cache and out of `jax.export`. So only a long history that is called directly has one.
"""

import signal
import socket
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.experimental.buffer_callback import buffer_callback

from sap4jax import signals
from sap4jax.arrays import is_direct

T = TypeVar("T")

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


def watched(function: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Call a jitted function that marches, and watch it unless it is being transformed.

    The function is told which by its keyword `is_watched`.
    """
    if not signals.in_main_thread() or not is_direct(arguments):
        return function(*arguments, is_watched=False, **options)
    with ExitStack() as stack:
        arrivals = stack.enter_context(signals.arrivals()) if signals.ctrl_c_is_ours() else None
        watch = _Watch(arrivals)
        _WATCHES.append(watch)
        try:
            return jax.block_until_ready(function(*arguments, is_watched=True, **options))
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

    def report(_context: Any, one: Any, done: Any) -> None:
        np.asarray(one)[...] = 1
        if not _WATCHES or _WATCHES[-1].interrupted():
            raise InterruptedError("the history was interrupted")
        _WATCHES[-1].show(int(np.asarray(done)), steps)

    due = done % max(_WORK_PER_REPORT // unknowns, 1) == 0
    call = buffer_callback(report, jax.ShapeDtypeStruct((), state.dtype))
    # The product keeps the compiler from dropping the call as unused.
    return state * jax.lax.cond(due, call, lambda _: jnp.ones((), state.dtype), done)
