"""How a row of the benchmarks is described."""

import dataclasses
from typing import Any, NamedTuple

Spec = tuple[Any, ...]
"""The name of a function in `experiments.models`, and its arguments."""


@dataclasses.dataclass(frozen=True)
class Entrant:
    """`function`, as "module.name" under entrants/, with its `options`."""

    label: str
    function: str
    model: Spec
    options: tuple[Any, ...] = ()
    repeats: int = 3
    """The number of warm calls."""
    tolerance: float | None = 1e-6
    """How far its answers may be from the first entrant's; None if it does other work."""
    later_models: tuple[Spec, ...] = ()
    """The models of the calls after the first, if they differ from `model`."""
    uncounted: int = 0
    """The number of calls between the first and the warm ones."""
    always_cold: bool = False
    """It keeps nothing from call to call, so its first call is one of the `repeats`."""
    one_thread: bool = False
    """BLAS keeps to one thread, which is faster on small matrices."""
    spare: bool = False
    """A slower setting of a peer, which runs only when all settings are asked for."""
    with_baseline: bool = False
    """It also runs on the baseline checkout, if one is given."""
    baseline_of: "Entrant | None" = None

    @property
    def calls(self) -> int:
        return (not self.always_cold) + self.uncounted + self.repeats

    def on_baseline(self) -> "Entrant":
        return dataclasses.replace(
            self, label=f"{self.label}, baseline", tolerance=1e-5, baseline_of=self
        )


class Figure(NamedTuple):
    """The least `measure` among `of`, less that of `less`, divided by the least among `over`."""

    text: str
    of: list[Entrant]
    over: list[Entrant] | None = None
    measure: str = "warm"
    at_most: float | None = None
    at_least: float | None = None
    less: Entrant | None = None


class Row(NamedTuple):
    title: str
    entrants: list[Entrant]
    figures: list[Figure]
