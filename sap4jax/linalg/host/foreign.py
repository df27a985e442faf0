"""Calling NumPy code from a compiled program, by a name that is the same in every process.

JAX's own callbacks are known by their address, which keeps a program out of the persistent
cache. A custom call is known by its name, and its handler can be a ctypes callback. That rests on
XLA's binary interface, so on another version of that, or on a device, it is JAX's callback.
"""

import atexit
import contextlib
import functools
import operator
import threading
from collections.abc import Callable, Generator
from typing import Any

import jax
import numpy as np
from jax import Array

from sap4jax.devices import on_cpu
from sap4jax.linalg.host import xla_abi

Fill = Callable[..., None]

_EXITING = threading.Event()


class HostFunction:
    """`fill(result, *arguments)` on NumPy arrays, with a leading axis for each `vmap`."""

    def __init__(self, name: str, fill: Fill) -> None:
        self._name, self._fill = name, fill
        self._api: Any = None

    def __call__(self, shape: tuple[int, ...], dtype: type, *arguments: Array) -> Array:
        result = jax.ShapeDtypeStruct(shape, dtype)
        if on_cpu() and self.register():
            return jax.ffi.ffi_call(self._name, result, vmap_method="expand_dims")(*arguments)
        # This copies the arrays to the host and back, wherever they are.
        callback = functools.partial(self._filled, shape, dtype, np.ndim(arguments[0]))
        return jax.pure_callback(callback, result, *arguments, vmap_method="expand_dims")

    def register(self) -> bool:
        """Make the name known to XLA, if a handler can be used here."""
        return self._handler is not None

    @functools.cached_property
    def _handler(self) -> Any:
        if not _handlers_work():
            return None
        handler = xla_abi.Handler(_PerThread(self._serve))
        try:
            jax.ffi.register_ffi_target(self._name, jax.ffi.pycapsule(handler))
        except jax.errors.JaxRuntimeError:  # XLA no longer takes handlers of this version
            return None
        return handler

    def _filled(self, shape: tuple[int, ...], dtype: type, rank: int, *arrays: Any) -> np.ndarray:
        arguments = [np.asarray(array) for array in arrays]
        levels = arguments[0].ndim - rank  # of `vmap`
        batch = np.broadcast_shapes(*(array.shape[:levels] for array in arguments))
        result: np.ndarray = np.empty(batch + shape, dtype)
        self._fill(result, *arguments)
        return result

    def _serve(self) -> Generator[int | None, Any, None]:
        """Answer each call frame that is sent with nothing, or with the address of an error.

        An exception that reached ctypes would hand XLA a wild pointer. A function meets a pending
        Ctrl-C before its first `try`, but a generator resumes inside one.
        """
        error = None
        while True:
            try:
                while True:
                    frame = (yield error)[0]
                    error = None
                    if frame.answer_query():
                        self._api = frame.api[0]
                    elif _EXITING.is_set():
                        raise InterruptedError("Python is exiting")
                    else:
                        self._fill(*frame.arrays())
            except GeneratorExit:
                return
            except BaseException as cause:
                is_memory = isinstance(cause, MemoryError)
                code = xla_abi.OUT_OF_MEMORY if is_memory else xla_abi.UNKNOWN_ERROR
                error = self._api.error(code, f"{type(cause).__name__}: {cause}")


class _PerThread(threading.local):
    """Calling this sends to the thread's own generator, with no Python function in between."""

    def __init__(self, serve: Callable[[], Generator[Any, Any, None]]) -> None:
        self.send = serve().send
        self.send(None)

    __call__: Any = property(operator.attrgetter("send"))


@functools.cache
def _handlers_work() -> bool:
    if not xla_abi.is_known():
        return False
    atexit.register(_stop_programs)
    return True


def _stop_programs() -> None:
    """End the programs that are still running, which must not call a Python that is gone."""
    _EXITING.set()
    # Programs run in turn, so when this one has failed, all the earlier ones are over.
    with contextlib.suppress(RuntimeError, ValueError):
        jax.jit(lambda: _LAST((), np.int64))().block_until_ready()


_LAST = HostFunction("sap4jax_last", lambda _: None)
