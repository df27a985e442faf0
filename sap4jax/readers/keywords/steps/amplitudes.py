"""Values that are carried from step to step, and the amplitudes that scale them."""

from typing import NamedTuple

import numpy as np

from sap4jax.readers.keywords.findings import reject
from sap4jax.readers.keywords.mesh import Context
from sap4jax.readers.keywords.mesh.lookup import Named
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock

Index = tuple[np.ndarray, ...]


class Amplitude(NamedTuple):
    times: tuple[float, ...]
    values: tuple[float, ...]
    of_total_time: bool
    is_smooth: bool
    delay: float = 0.0

    def at(self, time: float) -> float:
        knots = np.arange(len(self.times))
        whole, part = divmod(np.interp(time - self.delay, self.times, knots), 1)
        if self.is_smooth:  # the quintic that has no slope and no curvature at either end
            part = part**3 * (10 - 15 * part + 6 * part**2)
        return float(np.interp(whole + part, knots, self.values))


class Timing(NamedTuple):
    """How a block's values are scaled: once and for all, or by the total time."""

    factor: float = 1.0
    amplitude: Amplitude | None = None


def read_amplitudes(context: Context) -> Named[Amplitude]:
    amplitudes: Named[Amplitude] = Named("amplitude")
    for block in context.named("AMPLITUDE"):
        with context.findings.guard():
            block.expect_lines(1, None)
            values, counts, places = block.flat()
            reject(counts % 2 == 1, places, "each time on this line needs its amplitude")
            pairs = np.nan_to_num(values).reshape(-1, 2)
            times, values = (pairs + np.array([block.real("SHIFTX"), block.real("SHIFTY")])).T
            reject(np.diff(times) < 0, places.repeat(counts // 2)[1:], "the times must not fall")
            total = block.choice("TIME", "STEP TIME", "TOTAL TIME") == "TOTAL TIME"
            smooth = block.choice("DEFINITION", "TABULAR", "SMOOTH STEP") == "SMOOTH STEP"
            found = Amplitude(tuple(times), tuple(values), total, smooth)
            amplitudes.define_new(block, found)
    return amplitudes


def timing_of(block: KeywordBlock, amplitudes: Named[Amplitude], period: float) -> Timing:
    """A linear step has one result, that at its end."""
    if "AMPLITUDE" not in block and "TIME DELAY" not in block:
        return Timing()
    amplitude = amplitudes.find(block.scope, block.word("AMPLITUDE"), block.place)
    amplitude = amplitude._replace(delay=block.real("TIME DELAY"))
    return Timing(1.0, amplitude) if amplitude.of_total_time else Timing(amplitude.at(period))


class StepValues:
    """An array whose entries last until a later step gives them again."""

    def __init__(self, *shape: int) -> None:
        self.shape = shape
        self.clear()

    def clear(self) -> None:
        self._layers: dict[Amplitude | None, np.ndarray] = {}
        self.begin_step()

    def begin_step(self) -> None:
        self._given = np.zeros(self.shape, bool)

    @property
    def was_given(self) -> bool:
        """Whether this step has added anything."""
        return bool(self._given.any())

    def add(self, index: Index, values: np.ndarray, timing: Timing) -> None:
        """Values add to those of the same step, and replace those of earlier ones."""
        stale = ~self._given[index]
        layer = self._emptied(tuple(axis[stale] for axis in index), timing)
        np.add.at(layer, index, timing.factor * values)
        self._given[index] = True

    def put(self, index: Index, values: np.ndarray, timing: Timing) -> None:
        self._emptied(index, timing)[index] = timing.factor * values

    def at(self, total_time: float) -> np.ndarray:
        values = np.zeros(self.shape)
        for amplitude, layer in self._layers.items():
            values += layer * (1.0 if amplitude is None else amplitude.at(total_time))
        return values

    def _emptied(self, index: Index, timing: Timing) -> np.ndarray:
        for layer in self._layers.values():
            layer[index] = 0
        if timing.amplitude not in self._layers:
            self._layers[timing.amplitude] = np.zeros(self.shape)
        return self._layers[timing.amplitude]
