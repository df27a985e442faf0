"""The solvers that live outside XLA, and the factors that they hold."""

import dataclasses
import functools
import itertools
import os
import threading
import weakref
from collections.abc import Callable
from typing import Protocol

import numpy as np


class Engine(Protocol):
    """One symbolic analysis, and the latest numeric factor made with it."""

    @property
    def nbytes(self) -> int: ...
    def factor(self, values: np.ndarray) -> bool: ...
    def solve(self, values: np.ndarray, rhs: np.ndarray) -> np.ndarray: ...
    def count_negative(self) -> int: ...


NewEngine = Callable[[], Engine]


@dataclasses.dataclass(frozen=True, eq=False)
class Engines:
    """How to factor the matrices of one pattern. It must not refer to the `Pattern` itself."""

    unknowns: int
    entries: int
    definite: NewEngine
    indefinite: NewEngine
    options: dict[str, bool] = dataclasses.field(default_factory=dict)
    """Keyword arguments for the `factor` of a definite engine."""


@dataclasses.dataclass(eq=False)
class Slot:
    source: weakref.ref[NewEngine]
    engine: Engine
    ticket: int = -1
    factored: bool = False


class Slots:
    """The factors in memory, least recently used first.

    Each pattern reuses one slot, so a design loop neither grows nor repeats its ordering. It gets
    another only when a displaced ticket comes back, which shows that two factors are in use.
    """

    MOST = 256

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.tickets = itertools.count(1)
        self._slots: list[Slot] = []
        self._displaced: dict[int, None] = {}

    def holding(self, source: NewEngine, ticket: int, values: np.ndarray, **options: bool) -> Slot:
        own = [slot for slot in self._slots if slot.source() is source]
        slot = next((slot for slot in own if slot.ticket == ticket), None)
        if slot is None and own and not (ticket in self._displaced and self._fits(own[0])):
            slot = own[0]
            self._displaced[slot.ticket] = None
            if len(self._displaced) > 4 * self.MOST:
                del self._displaced[next(iter(self._displaced))]
        if slot is None:
            slot = self._new(source)
        else:
            self._slots.remove(slot)
        if slot.ticket != ticket:
            is_finite = bool(np.isfinite(values.sum()))
            slot.factored = is_finite and slot.engine.factor(values, **options)
            slot.ticket = ticket
        self._slots.append(slot)
        return slot

    def _new(self, source: NewEngine) -> Slot:
        self._slots = [slot for slot in self._slots if slot.source() is not None]
        slot = Slot(weakref.ref(source), source())
        while self._slots and not self._fits(slot):
            del self._slots[0]
        return slot

    def _fits(self, another: Slot) -> bool:
        used = sum(slot.engine.nbytes for slot in [*self._slots, another])
        return len(self._slots) < self.MOST and used <= _memory_budget()


@functools.cache
def _memory_budget() -> int:
    """A quarter of the machine's memory, or 2 GB where the system does not say."""
    if not hasattr(os, "sysconf"):
        return 2 << 30
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 4
