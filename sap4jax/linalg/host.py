"""Sparse solvers that live outside XLA, made to look like pure functions.

A factor is a ticket together with the matrix's values. The first solve with a ticket factors
the matrix into a slot, and later solves find it there. A slot that has been given to another
ticket is filled again from the values, so the answer never depends on what is cached.
"""

import dataclasses
import functools
import itertools
import os
import threading
from collections.abc import Callable
from typing import Any, Protocol

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jax.experimental.buffer_callback import buffer_callback

from sap4jax.linalg.backend import Backend


class Engine(Protocol):
    """One symbolic analysis, and the latest numeric factor made with it."""

    @property
    def nbytes(self) -> int: ...
    def factor(self, values: np.ndarray) -> bool: ...
    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray: ...
    def count_negative(self) -> int: ...


NewEngine = Callable[[], Engine]

# JAX fills the stored values of a branch that was not taken with zeros.
_NO_TICKET = 0


@dataclasses.dataclass(eq=False)
class _Slot:
    source: NewEngine
    engine: Engine
    ticket: int = -1
    factored: bool = False


class _Slots:
    """The factors in memory, least recently used first.

    Each pattern reuses one slot, so a design loop neither grows nor repeats its ordering. It gets
    another only when a displaced ticket comes back, which shows that two factors are in use.
    """

    MOST = 256

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.tickets = itertools.count(_NO_TICKET + 1)
        self._slots: list[_Slot] = []
        self._displaced: dict[int, None] = {}

    def holding(self, source: NewEngine, ticket: int, values: np.ndarray) -> _Slot:
        own = [slot for slot in self._slots if slot.source is source]
        slot = next((slot for slot in own if slot.ticket == ticket), None)
        if slot is None and own and not (ticket in self._displaced and self._fits(own[0])):
            slot = own[0]
            self._displaced[slot.ticket] = None
            if len(self._displaced) > 4 * self.MOST:
                del self._displaced[next(iter(self._displaced))]
        if slot is None:
            slot = _Slot(source, source())
            while self._slots and not self._fits(slot):
                del self._slots[0]
        else:
            self._slots.remove(slot)
        if slot.ticket != ticket:
            slot.factored = bool(np.isfinite(values.sum())) and slot.engine.factor(values)
            slot.ticket = ticket
        self._slots.append(slot)
        return slot

    def _fits(self, another: _Slot) -> bool:
        used = sum(slot.engine.nbytes for slot in [*self._slots, another])
        return len(self._slots) < self.MOST and used <= _memory_budget()


@functools.cache
def _memory_budget() -> int:
    """A quarter of the machine's memory, or 2 GB where the system does not say."""
    if not hasattr(os, "sysconf"):
        return 2 << 30
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 4


_SLOTS = _Slots()


class Host(Backend):
    definite: NewEngine = eqx.field(static=True)
    indefinite: NewEngine = eqx.field(static=True)

    def factor(self, values: Array) -> tuple[Array, Array]:
        return _on_host(_issue_tickets, (), np.int64, values), values

    def solve(self, factor: tuple[Array, Array], rhs: Array) -> Array:
        solve = functools.partial(_solve, self.definite)
        return _on_host(solve, rhs.shape, np.float64, *factor, rhs)

    def count_negative(self, values: Array) -> Array:
        return _on_host(functools.partial(_count_negative, self.indefinite), (), np.int64, values)


def _on_host(fill: Callable[..., None], shape: tuple[int, ...], dtype: type, *args: Array) -> Array:
    """Call `fill(result, *args)` on XLA's own buffers, with a leading axis for each `vmap`."""

    def callback(_context: Any, *buffers: Any) -> None:
        with _SLOTS.lock:
            fill(*map(np.asarray, buffers))

    result = jax.ShapeDtypeStruct(shape, dtype)
    return buffer_callback(callback, result, vmap_method="expand_dims")(*args)


def _issue_tickets(tickets: np.ndarray, _values: np.ndarray) -> None:
    tickets[...] = np.fromiter(_SLOTS.tickets, np.int64, tickets.size).reshape(tickets.shape)


def _solve(
    source: NewEngine, result: np.ndarray, tickets: np.ndarray, values: np.ndarray, rhs: np.ndarray
) -> None:
    rhs = np.broadcast_to(rhs, result.shape)
    tickets = np.broadcast_to(tickets, np.broadcast_shapes(tickets.shape, values.shape[:-1]))
    values = np.broadcast_to(values, tickets.shape + values.shape[-1:])
    for design in np.ndindex(tickets.shape):
        # An axis along which only the right-hand side varies is solved in one call.
        part = tuple(
            i if n > 1 else slice(None) for i, n in zip(design, tickets.shape, strict=True)
        )
        if tickets[design] == _NO_TICKET:
            result[part] = 0.0
            continue
        vectors = rhs[part].reshape(-1, rhs.shape[-1])
        slot = _SLOTS.holding(source, int(tickets[design]), values[design])
        solved = _solve_loaded(slot.engine, values[design], vectors) if slot.factored else None
        result[part] = np.nan if solved is None else solved.reshape(result[part].shape)


def _solve_loaded(engine: Engine, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """Skip the rows that are zero, as many are in an adjoint."""
    loaded = (rhs != 0).any(axis=1)
    if loaded.all():
        return engine.solve(values, np.ascontiguousarray(rhs))
    solved = np.zeros(rhs.shape)
    if loaded.any():
        solved[loaded] = engine.solve(values, rhs[loaded])
    return solved


def _count_negative(source: NewEngine, counts: np.ndarray, values: np.ndarray) -> None:
    for design in np.ndindex(counts.shape):
        slot = _SLOTS.holding(source, next(_SLOTS.tickets), values[design])
        counts[design] = slot.engine.count_negative() if slot.factored else -1
