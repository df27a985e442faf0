"""Single operations on arrays whose last axis holds the designs.

Any operation can go through `vmap`. Those for which it would move the designs to the front have a
rule here, which takes the operation, the number of lanes and the operands.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import JaxprEqn

# A sum of up to this many terms is written out, which XLA fuses with the kernel that makes them.
_FEW_TERMS = 8


class Lanes(NamedTuple):
    """A value for each design. Any other operand is shared by all."""

    array: Array


def spread(value: Any, width: int) -> Array:
    """The array of `value` with its lanes, which a shared value is given here."""
    if isinstance(value, Lanes):
        return value.array
    shape = jnp.shape(value)
    return lax.broadcast_in_dim(value, (*shape, width), range(len(shape)))


def by_vmap(equation: JaxprEqn, _width: int, *operands: Any) -> Any:
    axes = [-1 if isinstance(x, Lanes) else None for x in operands]
    arrays = [x.array if isinstance(x, Lanes) else x for x in operands]
    return jax.vmap(functools.partial(_bind, equation), axes, -1)(*arrays)


def _bind(equation: JaxprEqn, *arrays: Any, **changes: Any) -> Any:
    return equation.primitive.bind(*arrays, **equation.params | changes)


def _type(variable: Any) -> jax.core.ShapedArray:
    return variable.aval


def _shape(equation: JaxprEqn, width: int) -> tuple[int, ...]:
    return (*_type(equation.outvars[0]).shape, width)


def _elementwise(equation: JaxprEqn, width: int, *operands: Any) -> Array:
    shape = _shape(equation, width)

    def full(value: Any) -> Array:
        array = value.array if isinstance(value, Lanes) else value
        axes = [*range(jnp.ndim(array) - 1), len(shape) - 1]
        return lax.broadcast_in_dim(
            array, shape, axes if isinstance(value, Lanes) else range(jnp.ndim(array))
        )

    return _bind(equation, *map(full, operands))


def _unchanged(equation: JaxprEqn, width: int, *operands: Any) -> Any:
    """For operations that name the axes they act on, counted from the front."""
    return _bind(equation, *(spread(x, width) for x in operands))


def _broadcast(equation: JaxprEqn, width: int, x: Lanes) -> Array:
    shape = _shape(equation, width)
    axes = (*equation.params["broadcast_dimensions"], len(shape) - 1)
    return lax.broadcast_in_dim(x.array, shape, axes)


def _reshape(equation: JaxprEqn, width: int, x: Lanes) -> Array:
    order = equation.params["dimensions"]
    return lax.reshape(x.array, _shape(equation, width), order and (*order, len(order)))


def _transpose(equation: JaxprEqn, _width: int, x: Lanes) -> Array:
    return lax.transpose(x.array, (*equation.params["permutation"], x.array.ndim - 1))


def _are_shared(*operands: Any) -> bool:
    return not any(isinstance(x, Lanes) for x in operands)


def _gather(equation: JaxprEqn, width: int, x: Any, indices: Any) -> Array:
    if not _are_shared(indices):
        return by_vmap(equation, width, x, indices)
    numbers, sizes = equation.params["dimension_numbers"], equation.params["slice_sizes"]
    last = len(_shape(equation, width)) - 1
    numbers = numbers._replace(offset_dims=(*numbers.offset_dims, last))
    return _bind(equation, x.array, indices, dimension_numbers=numbers, slice_sizes=(*sizes, width))


def _scatter(equation: JaxprEqn, width: int, x: Any, indices: Any, updates: Any) -> Array:
    if not _are_shared(indices):
        return by_vmap(equation, width, x, indices, updates)
    numbers, updates = equation.params["dimension_numbers"], spread(updates, width)
    numbers = numbers._replace(update_window_dims=(*numbers.update_window_dims, updates.ndim - 1))
    return _bind(equation, spread(x, width), indices, updates, dimension_numbers=numbers)


def _dynamic_slice(equation: JaxprEqn, width: int, x: Any, *starts: Any) -> Array:
    if not _are_shared(*starts):
        return by_vmap(equation, width, x, *starts)
    first = jnp.zeros_like(starts[0])
    return _bind(equation, x.array, *starts, first, slice_sizes=_shape(equation, width))


def _dynamic_update(equation: JaxprEqn, width: int, x: Any, update: Any, *starts: Any) -> Array:
    if not _are_shared(*starts):
        return by_vmap(equation, width, x, update, *starts)
    first = jnp.zeros_like(starts[0])
    return _bind(equation, spread(x, width), spread(update, width), *starts, first)


def _dot(equation: JaxprEqn, width: int, *operands: Any) -> Array:
    """A short product of matrices, as a sum of products of their entries."""
    summed, paired = equation.params["dimension_numbers"]
    terms = math.prod(_type(equation.invars[0]).shape[axis] for axis in summed[0])
    if not 0 < terms <= _FEW_TERMS:
        return by_vmap(equation, width, *operands)
    shape, dtype = _shape(equation, width), _type(equation.outvars[0]).dtype
    factors, start = [], len(paired[0])
    for operand, own_summed, own_paired in zip(operands, summed, paired, strict=True):
        array = spread(operand, width).astype(dtype)
        free = [axis for axis in range(array.ndim - 1) if axis not in (*own_summed, *own_paired)]
        array = array.transpose(*own_summed, *own_paired, *free, -1)
        array = array.reshape(terms, *array.shape[len(own_summed) :])
        axes = [*range(len(own_paired)), *range(start, start + len(free)), len(shape) - 1]
        factors.append([lax.broadcast_in_dim(row, shape, axes) for row in array])
        start += len(free)
    return functools.reduce(lax.add, map(lax.mul, *factors))


_ELEMENTWISE = (
    "abs add add_any and atan2 clamp div eq ge gt le lt max min mul ne or pow rem select_n sub xor"
)

RULES: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(_ELEMENTWISE.split(), _elementwise),
    **dict.fromkeys(["concatenate", "squeeze", "stack", "unstack"], _unchanged),
    **dict.fromkeys(["scatter", "scatter-add"], _scatter),
    "broadcast_in_dim": _broadcast,
    "dot_general": _dot,
    "dynamic_slice": _dynamic_slice,
    "dynamic_update_slice": _dynamic_update,
    "gather": _gather,
    "reshape": _reshape,
    "transpose": _transpose,
}
