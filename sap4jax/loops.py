"""JAX's loops and choices, made to work inside `jax.shard_map`.

There the type of an array says whether it varies between devices, and a loop's state must keep its
type. So a state that starts from a constant has to be marked as varying, if the loop will make it
so. Outside `shard_map` these functions are JAX's own.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax

T = TypeVar("T")


def while_loop(going: Callable[[T], Any], step: Callable[[T], T], start: T) -> T:
    mark = _marker(start, lambda: (going(start), step(start)))
    return jax.lax.while_loop(going, lambda state: mark(step(state)), mark(start))


def fori_loop(first: Any, stop: Any, step: Callable[[Any, T], T], start: T) -> T:
    mark = _marker((first, stop, start), lambda: step(jax.numpy.asarray(first), start))
    return jax.lax.fori_loop(first, stop, lambda i, state: mark(step(i, state)), mark(start))


def scan(step: Callable[[T, Any], Any], start: T, rows: Any = None, **options: Any) -> Any:
    def one_step() -> Any:
        return step(start, jax.tree.map(lambda x: jax.numpy.sum(x, 0, dtype=x.dtype), rows))

    def marked_step(state: T, row: Any) -> tuple[T, Any]:
        state, kept = step(state, row)
        return mark(state), kept

    mark = _marker(start, one_step)
    return jax.lax.scan(marked_step, mark(start), rows, **options)


def cond(flag: Any, if_true: Callable[..., T], if_false: Callable[..., T], *operands: Any) -> T:
    mark = _marker(flag, lambda: (if_true(*operands), if_false(*operands)))
    return jax.lax.cond(
        flag, lambda *own: mark(if_true(*own)), lambda *own: mark(if_false(*own)), *operands
    )


def varying_alike(tree: T) -> T:
    """`tree`, with each of its arrays marked as varying between devices if any of them does.

    `jax.lax.custom_linear_solve` takes that for granted of all that its functions close over.
    """
    return _marker(tree, lambda: None)(tree)


def _marker(known: Any, to_trace: Callable[[], Any]) -> Callable[[Any], Any]:
    """What marks arrays to vary as those do that are `known`, or that `to_trace` gives."""
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return lambda tree: tree
    axes: set[str] = set()

    def note() -> None:
        axes.update(*map(_varying_axes, jax.tree.leaves((known, to_trace()))))

    def mark(array: Any) -> Any:
        missing = tuple(axes - _varying_axes(array))
        return jax.lax.pcast(array, missing, to="varying") if missing else array

    jax.eval_shape(note)
    return lambda tree: jax.tree.map(mark, tree)


def _varying_axes(array: Any) -> frozenset[str]:
    return jax.typeof(array).manual_axis_type.varying
