"""The two kinds of array in a model: differentiable reals and fixed integers."""

import hashlib
from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from typing_extensions import TypeAliasType

from sap4jax.errors import ModelError

Numbers: TypeAlias = Any
"""An array once stored; a constructor takes anything that broadcasts to it."""

T = TypeVar("T")


class HasArray(Protocol):
    def __array__(self) -> np.ndarray: ...


ArrayLike = TypeAliasType(
    "ArrayLike",
    float | HasArray | list[Any] | tuple[Any, ...] | Sequence[float | HasArray | Sequence[float]],
)
"""What a user may give for an array: a number, nested lists, or a NumPy or JAX array."""


@jax.tree_util.register_static
class Fixed:
    """An array that JAX treats as structure, not data: it stays concrete under every transform.

    Read it as `.value`, by indexing, or with `numpy.asarray`.
    """

    def __init__(self, value: Numbers) -> None:
        self.value: np.ndarray = np.array(value, order="C")
        self.value.flags.writeable = False
        digest = hashlib.sha1(self.value.tobytes(), usedforsecurity=False).digest()
        self._key = (self.value.shape, self.value.dtype.str, digest)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fixed) and self._key == other._key

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __getitem__(self, index: Any) -> Any:
        return self.value[index]

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        """One value shows itself, since a cached program is known by this text."""
        return f"Fixed({self.value.dtype}{list(self.shape) or f' {self.value}'})"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape


def is_traced(tree: Any) -> bool:
    """Whether any value in `tree` is unknown because a JAX transform is at work."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def numpy_for(tree: Any) -> Any:
    """`jax.numpy` if anything in `tree` is traced, and else NumPy, which compiles nothing."""
    return jnp if is_traced(tree) else np


def is_direct(arguments: Any) -> bool:
    """Whether a call is outside every transform, even a `jit` that closes over its arguments."""
    return not is_traced((arguments, jax.lax.optimization_barrier(0.0)))


def require_64_bits() -> None:
    if not jax.config.read("jax_enable_x64"):
        raise ModelError(
            "JAX's 64-bit mode has been turned off, and stiffness matrices need it: "
            'call jax.config.update("jax_enable_x64", True) before building or analysing a model'
        )


def floats(value: Numbers, name: str) -> Any:
    """`value` in float64: in NumPy unless it is traced, since each JAX operation would compile."""
    try:
        return np.asarray(value, dtype=np.float64)
    except jax.errors.TracerArrayConversionError:
        return jnp.asarray(value, dtype=jnp.float64)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} must be an array of numbers: {error}") from None


def broadcast(array: Any, shape: tuple[int, ...], name: str) -> Any:
    """`array` spread to `shape`, or an error that names it."""
    try:
        return numpy_for(array).broadcast_to(array, shape)
    except ValueError:
        raise ModelError(f"{name} has shape {array.shape}, which does not fit {shape}") from None


def reals(value: Numbers, name: str, shape: tuple[int, ...] | None = None) -> Array:
    """`value` as a float64 JAX array of its own, spread to `shape` if one is given."""
    array = floats(value, name)
    return owned({name: array if shape is None else broadcast(array, shape, name)})[name]


def owned(arrays: dict[str, Any]) -> dict[str, Any]:
    """`arrays`, with a JAX copy of each NumPy one. Moving them together saves time."""
    require_64_bits()
    known = {name: one for name, one in arrays.items() if isinstance(one, np.ndarray)}
    return arrays | to_device({name: np.array(one, order="C") for name, one in known.items()})


def integers(value: Numbers, name: str, dtype: type = np.int32) -> np.ndarray:
    """`value` as whole numbers or flags, which must be known outside any JAX transform."""
    try:
        array = np.asarray(value)
        whole: np.ndarray = array.astype(dtype)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a rectangular array of untraced integers") from None
    if not np.array_equal(whole, array):
        raise ModelError(f"{name} must hold {'flags' if dtype is bool else 'whole numbers'}")
    return whole


def to_device(tree: Any) -> Any:
    """Concrete JAX arrays in place of NumPy ones, even while a transform is tracing."""
    with jax.ensure_compile_time_eval():
        return jax.device_put(tree)


def opaque(tree: T) -> T:
    """Hide concrete arrays from XLA, which would fold operations on them for minutes.

    They become constants when a user's jitted function closes over a model.
    """
    leaves, structure = jax.tree.flatten(tree)
    known = {i: leaf for i, leaf in enumerate(leaves) if not is_traced(leaf)}
    hidden = jax.lax.optimization_barrier(known)
    return jax.tree.unflatten(structure, [hidden.get(i, leaf) for i, leaf in enumerate(leaves)])


def replaced(module: T, **fields: Any) -> T:
    """A copy of an immutable module with other field values, unchecked."""
    # Equinox holds a module until its constructor ends, so it would never free a `copy.copy`.
    result = object.__new__(type(module))
    vars(result).update(vars(module), **fields)
    return result
