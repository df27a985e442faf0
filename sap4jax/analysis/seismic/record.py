"""A recorded ground motion, and the ways to give one or several to an analysis."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, TypeAlias

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.analysis.runtime.arguments import require, shaped, suspect, whole_number
from sap4jax.arrays import ArrayLike, Numbers, floats, is_traced, numpy_for, reals, replaced
from sap4jax.errors import ModelError
from sap4jax.names import DIRECTIONS


class Record(eqx.Module):
    """One component of the ground's acceleration, at even steps from time zero.

    It is linear between its samples, and returns to zero one step after the last. Multiply a
    record by a number to scale it.

    Args:
        accelerations: (samples,), in the units of the model.
        time_step: The time between samples. It is fixed data, so JAX does not trace it.
        title: What the record is of.

    Attributes:
        units: Those of the accelerations, such as "m/s2", if they were read from a file.

    Example:
        ```python
        pulse = sx.Record(np.sin(np.linspace(0, np.pi, 21)), time_step=0.01)
        print((2.5 * pulse).accelerations.max(), pulse.times[-1])
        ```
    """

    accelerations: Float[Array, " samples"]
    time_step: float = eqx.field(static=True)
    title: str = eqx.field(static=True)
    units: str | None = eqx.field(static=True)
    _is_as_saved: bool = eqx.field(static=True)
    """Whether it came from a file, and the user has said nothing of its units."""

    __array_ufunc__: ClassVar[None] = None  # so that a NumPy number leaves a product to us

    def __init__(self, accelerations: ArrayLike, time_step: float, title: str = "") -> None:
        if is_traced(time_step):
            raise ModelError("a record's time_step cannot be traced: use plain arrays instead")
        self.accelerations = reals(shaped("accelerations", accelerations, None), "accelerations")
        self.time_step = float(shaped("time_step", time_step))
        self.title, self.units, self._is_as_saved = title, None, False
        require(
            {
                "time_step must be positive": self.time_step > 0,
                "a record needs at least two samples": len(self.accelerations) > 1,
            }
        )

    @property
    def times(self) -> Float[np.ndarray, " samples"]:
        """The time of each sample."""
        return self.time_step * np.arange(self.accelerations.shape[-1])

    def __mul__(self, factor: ArrayLike) -> Self:
        scaled = shaped("a record's factor", factor) * floats(self.accelerations, "accelerations")
        return replaced(self, accelerations=reals(scaled, "accelerations"))

    __rmul__ = __mul__


Motion: TypeAlias = Record | Mapping[str, Record]
Ground: TypeAlias = ArrayLike | Motion | Sequence[Motion]


def is_batch(ground: Any) -> bool:
    """Whether `ground` is a list of motions, and not the rows of one."""
    if not isinstance(ground, list | tuple) or not ground:
        return False
    return isinstance(ground[0], Record | Mapping) or floats(ground[0], "ground").ndim == 2


def by_axis(motion: Any) -> dict[int, Record]:
    """The records of a motion. A lone one acts along X. An array has none."""
    if not isinstance(motion, Record | Mapping):
        return {}
    given = {"X": motion} if isinstance(motion, Record) else motion
    axes = [str(axis).upper() for axis in given]
    if not axes or len(set(axes) & set(DIRECTIONS[:3])) < len(axes):
        raise ModelError(f"a ground motion has the axes X, Y and Z, each once, not {list(given)}")
    for axis, record in given.items():
        if not isinstance(record, Record):
            raise ModelError(f"the motion along {axis} must be a Record(accelerations, time_step)")
    return dict(zip(map(DIRECTIONS.index, axes), given.values(), strict=True))


def warn_of_units(record: Record, shakes_a_model: bool) -> None:
    state = f"is in {record.units}" if record.units else "has units that its file does not state"
    slip = f'the record {state}: tell read_record those of the model, such as units="m/s2"'
    suspect({slip: record._is_as_saved or (shakes_a_model and record.units == "g")})


def on_steps(ground: Any, time_step: Any, steps: Any) -> tuple[Numbers, Numbers, int]:
    """`ground` as (steps + 1, 3) or (records, steps + 1, 3); the time step; and the steps.

    The last two may be given as None, and then suit the ground motion.
    """
    motions = list(ground) if is_batch(ground) else [ground]
    parts = [by_axis(motion) or floats(motion, "ground") for motion in motions]
    records = [record for part in parts if isinstance(part, dict) for record in part.values()]
    arrays = [part for part in parts if not isinstance(part, dict)]
    if time_step is None and arrays:
        raise ModelError("give time_step, since an array of accelerations has none of its own")
    if time_step is None:
        time_step = min(record.time_step for record in records)
    time_step = shaped("time_step", time_step)
    require({"time_step must be positive": time_step > 0})
    if steps is None:
        lengths = [array.shape[-2] - 1 if array.ndim > 1 else 1 for array in arrays]
        steps = max(lengths + [_steps_to_cover(record, time_step) for record in records])
    samples = whole_number("steps", steps) + 1
    for record in records:
        warn_of_units(record, shakes_a_model=True)
        slip = f"time_step is longer than the record's own, {record.time_step:g}, so peaks are lost"
        suspect({slip: time_step > record.time_step * (1 + 1e-9)})

    if arrays and not is_batch(ground):
        leading = (None,) * (arrays[0].ndim == 3)
        return shaped("ground", arrays[0], *leading, samples, 3), time_step, samples - 1
    xp = numpy_for((parts, time_step))
    tables = [_sampled(part, time_step * xp.arange(samples), xp) for part in parts]
    return xp.stack(tables) if is_batch(ground) else tables[0], time_step, samples - 1


def _steps_to_cover(record: Record, time_step: Numbers) -> int:
    if is_traced(time_step):
        raise ModelError("give steps, since it cannot be found from a time_step that is traced")
    return math.ceil(record.times[-1] / time_step * (1 - 1e-12))  # round-off adds no step


def _sampled(motion: Any, times: Numbers, xp: Any) -> Float[Numbers, "samples 3"]:
    """One motion at `times`. The ground is still once it has ended."""
    if not isinstance(motion, dict):
        rows = shaped("each motion of ground", motion, None, 3)[: len(times)]
        return xp.pad(rows, ((0, len(times) - len(rows)), (0, 0)))
    columns = [xp.zeros(len(times))] * 3
    for axis, record in motion.items():
        values = xp.append(shaped("a record's accelerations", record.accelerations, None), 0.0)
        columns[axis] = xp.interp(times, record.time_step * np.arange(len(values)), values)
    return xp.stack(columns, axis=1)
