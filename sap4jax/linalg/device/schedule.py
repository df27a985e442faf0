"""When each task of a sparse Cholesky is done: one at a time on a CPU, in batches on a GPU.

There are a few kinds of task, and the tasks of each kind are numbered from zero. A kernel does
the tasks of one kind whose numbers it is given.
"""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import equinox as eqx
from jax import Array
from jaxtyping import Int

from sap4jax import loops
from sap4jax.arrays import Numbers

T = TypeVar("T")
Kernel = Callable[[Array, T], T]

SKIP = 2**30
"""The number of a task that only fills out a batch. A kernel drops whatever it writes."""


class Schedule(eqx.Module):
    @abc.abstractmethod
    def run(self, kernels: Sequence[Kernel[T]], state: T, *, reverse: bool = False) -> T:
        """Do every task after those that it waits for, or with `reverse` before them."""


class InTurn(Schedule):
    """One task at a time, up the levels of the tree.

    The inner loops read their lengths from a table. That costs a CPU nothing, and no task is idle.
    """

    starts: tuple[Int[Numbers, " levels+1"] | None, ...]
    """For each kind, the first task of each level. None if there are no tasks of that kind."""

    def run(self, kernels: Sequence[Kernel[T]], state: T, *, reverse: bool = False) -> T:
        kinds = [kind for kind in zip(kernels, self.starts, strict=True) if kind[1] is not None]

        def one(kernel: Kernel[T], task: Array, state: T) -> T:
            return kernel(task[None], state)

        def level(state: T, spans: list[tuple[Array, Array]]) -> tuple[T, None]:
            for (kernel, _), (start, stop) in _ordered(kinds, spans, reverse):
                state = loops.fori_loop(start, stop, functools.partial(one, kernel), state)
            return state, None

        spans = [(starts[:-1], starts[1:]) for starts in self.starts if starts is not None]
        return loops.scan(level, state, spans, reverse=reverse)[0]


class InBatches(Schedule):
    """A few loops of known length, so that a GPU never waits to be told whether to go on.

    Each loop is a phase with batch sizes of its own. A step does one batch of each kind.
    """

    phases: tuple[tuple[Int[Numbers, "steps batch"], ...], ...]

    def run(self, kernels: Sequence[Kernel[T]], state: T, *, reverse: bool = False) -> T:
        def step(state: T, batches: tuple[Array, ...]) -> tuple[T, None]:
            for kernel, tasks in _ordered(kernels, batches, reverse):
                state = kernel(tasks, state) if len(tasks) else state
            return state, None

        for tables in self.phases[:: -1 if reverse else 1]:
            state = loops.scan(step, state, tables, reverse=reverse)[0]
        return state


def _ordered(kernels: Sequence, tasks: Sequence, reverse: bool) -> list:
    return list(zip(kernels, tasks, strict=True))[:: -1 if reverse else 1]
