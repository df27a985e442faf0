"""Handles: the numbers by which a compiled program names the engines of a pattern.

A handle is among a program's data, so the same program serves every mesh. The engines last as
long as their pattern, their handle, or a program that may have the handle as a constant.
"""

import hashlib
import weakref
from typing import Any

import numpy as np
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir

from sap4jax.arrays import to_device
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.host.engines import Engines


class _Owner(np.ndarray):
    """The memory of a handle. XLA holds it while any array or running program uses it."""

    engines: Engines


_REGISTRY: weakref.WeakValueDictionary[int, Engines] = weakref.WeakValueDictionary()
_OWNERS: weakref.WeakValueDictionary[int, _Owner] = weakref.WeakValueDictionary()
_KEPT_FOR_GOOD: set[Engines] = set()


def register(pattern: Pattern, method: str, engines: Engines) -> Array:
    """A handle for the engines of `method` on `pattern`.

    The number is a digest. A program that has it as a constant is then the same in every
    process, and can never reach the engines of another mesh.
    """
    digest = hashlib.sha1(method.encode(), usedforsecurity=False)
    for indices in (pattern.starts, pattern.columns):
        digest.update(np.ascontiguousarray(indices).data)
    number = int.from_bytes(digest.digest()[:8], "little", signed=True) | 1
    owner = _Owner(16, np.int64)
    owner.engines = _REGISTRY.setdefault(number, engines)
    owner[:] = number
    _OWNERS[id(owner)] = owner
    _keep_alive(owner, as_long_as=pattern)
    # XLA shares only memory that is aligned to 64 bytes, and copies any other.
    return to_device(np.ndarray((), np.int64, owner, -owner.ctypes.data % 64))


def _keep_alive(thing: Any, as_long_as: Any) -> None:
    """A finalizer holds its arguments until the object that it watches is freed."""
    weakref.finalize(as_long_as, id, thing).atexit = False


def engines_of(handle: int) -> Engines:
    try:
        return _REGISTRY[handle]
    except KeyError:
        raise LookupError(
            "this program was compiled for a mesh whose solver is not in this process: "
            "trace it again, or use the device solver, which needs nothing outside the program"
        ) from None


def held(handle: Array) -> Array:
    """`handle`, for use in a program that must keep its engines alive."""
    return _HELD.bind(handle)


def _lower(context: mlir.LoweringRuleContext, handle: Any) -> list[Any]:
    # A user's `jit` copies the number into its program and may then drop the array. Which
    # number that is cannot be seen from here, so the program holds all that it could be.
    # JAX does not document that method. Without it, the engines last as long as the process.
    keep = getattr(context.module_context, "add_keepalive", _KEPT_FOR_GOOD.update)
    keep([owner.engines for owner in list(_OWNERS.values())])
    return [handle]


_HELD = Primitive("sap4jax_held")
_HELD.def_impl(lambda handle: handle)
_HELD.def_abstract_eval(lambda handle: handle)
batching.primitive_batchers[_HELD] = lambda handles, axes: (held(*handles), *axes)
mlir.register_lowering(_HELD, _lower)
