"""Sparse solvers that live outside XLA, made to look like pure functions.

A factor is a ticket together with the matrix's values. The first solve with a ticket factors
the matrix into a slot, and later solves find it there. A slot that has been given to another
ticket is filled again from the values, so the answer never depends on what is cached.
"""

import dataclasses
from typing import Self

import numpy as np
from jax import Array
from jaxtyping import Int

from sap4jax.linalg.backend import Backend, Pattern
from sap4jax.linalg.host.engines import Engine, Engines, NewEngine, Slots
from sap4jax.linalg.host.foreign import HostFunction
from sap4jax.linalg.host.handles import engines_of, held, register

_SLOTS = Slots()


class Host(Backend):
    """Nothing in its type or shape depends on the mesh.

    Arguments may be padded. Values beyond the pattern's entries are ignored, and a right-hand
    side comes back unchanged beyond its unknowns.
    """

    handle: Int[Array, ""]

    @classmethod
    def of(cls, pattern: Pattern, method: str, definite: NewEngine, indefinite: NewEngine) -> Self:
        """`method` tells these engines from any others for the same pattern."""
        for function in (_TICKETS, _SOLVE, _COUNT):
            function.register()
        engines = Engines(pattern.size, len(pattern.columns), definite, indefinite)
        return cls(register(pattern, method, engines))

    def with_options(self, pattern: Pattern, **options: bool) -> Self:
        """The same engines and slots, with keyword arguments for each definite `factor`."""
        number = int(np.asarray(self.handle))
        engines = dataclasses.replace(engines_of(number), options=options)
        return type(self)(register(pattern, f"{number} {options}", engines))

    def factor(self, values: Array) -> tuple[Array, Array]:
        return _TICKETS((), np.int64, values), values

    def solve(self, factor: tuple[Array, Array], rhs: Array) -> Array:
        return _SOLVE(rhs.shape, np.float64, held(self.handle), *factor, rhs)

    def count_negative(self, values: Array) -> Array:
        return _COUNT((), np.int64, held(self.handle), values)


def _issue_tickets(tickets: np.ndarray, _values: np.ndarray) -> None:
    with _SLOTS.lock:
        tickets[...] = np.fromiter(_SLOTS.tickets, np.int64, tickets.size).reshape(tickets.shape)


def _solve(
    result: np.ndarray,
    handles: np.ndarray,
    tickets: np.ndarray,
    values: np.ndarray,
    rhs: np.ndarray,
) -> None:
    designs = np.broadcast_shapes(handles.shape, tickets.shape, values.shape[:-1])
    handles, tickets = _spread(handles, designs), _spread(tickets, designs)
    values, rhs = _spread(values, designs + values.shape[-1:]), _spread(rhs, result.shape)
    for design in np.ndindex(designs):
        # An axis along which only the right-hand side varies is solved in one call.
        part = tuple(i if n > 1 else slice(None) for i, n in zip(design, designs, strict=True))
        # JAX fills the stored values of a branch that was not taken with zeros.
        if not (handles[design] and tickets[design]):
            result[part] = 0.0
            continue
        engines = engines_of(int(handles[design]))
        own, size = values[design][: engines.entries], engines.unknowns
        loads, solved = rhs[part][..., :size], result[part][..., :size]
        with _SLOTS.lock:
            slot = _SLOTS.holding(engines.definite, int(tickets[design]), own, **engines.options)
            if slot.factored:
                rows = _solve_loaded(slot.engine, own, loads.reshape(-1, size))
            solved[...] = rows.reshape(solved.shape) if slot.factored else np.nan
        result[part][..., size:] = rhs[part][..., size:]


def _solve_loaded(engine: Engine, values: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """Skip the rows that are zero, as many are in an adjoint."""
    loaded = (rhs != 0).any(axis=1)
    if len(rhs) and loaded.all():
        return engine.solve(values, np.ascontiguousarray(rhs))
    solved = np.zeros(rhs.shape)
    if loaded.any():
        solved[loaded] = engine.solve(values, rhs[loaded])
    return solved


def _count_negative(counts: np.ndarray, handles: np.ndarray, values: np.ndarray) -> None:
    handles = _spread(handles, counts.shape)
    values = _spread(values, counts.shape + values.shape[-1:])
    counts[...] = -1
    for design in np.ndindex(counts.shape):
        if handles[design]:
            engines = engines_of(int(handles[design]))
            own = values[design][: engines.entries]
            with _SLOTS.lock:
                slot = _SLOTS.holding(engines.indefinite, next(_SLOTS.tickets), own)
                counts[design] = slot.engine.count_negative() if slot.factored else -1


def _spread(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return array if array.shape == shape else np.broadcast_to(array, shape)


# Cached programs call these by name, so a function whose arguments change needs a new name.
_TICKETS = HostFunction("sap4jax_tickets", _issue_tickets)
_SOLVE = HostFunction("sap4jax_solve", _solve)
_COUNT = HostFunction("sap4jax_count_negative", _count_negative)
