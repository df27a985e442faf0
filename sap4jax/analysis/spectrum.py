"""Peak response to a response spectrum."""

import functools
from dataclasses import replace
from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from sap4jax.analysis.arguments import PERCENT, is_zero, require, shaped, suspect
from sap4jax.analysis.base import Options
from sap4jax.analysis.basis import Basis, OnModes, mass_kind, raise_unless_own
from sap4jax.analysis.charts import Chart, Curve
from sap4jax.analysis.describe import describe
from sap4jax.analysis.diagnosis import Factored
from sap4jax.analysis.dynamics import Dynamics
from sap4jax.analysis.guard import all_finite, guarded
from sap4jax.analysis.health import Health
from sap4jax.analysis.modal import (
    MODAL_OPTIONS,
    ModalAnalysis,
    ModalResult,
    frequency_columns,
    lowest_frequency,
)
from sap4jax.analysis.result import Result, Table
from sap4jax.analysis.staging import Stage
from sap4jax.analysis.states import States
from sap4jax.arrays import Numbers, is_traced
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.structure import stresses_of
from sap4jax.errors import check_choice, warn
from sap4jax.linalg.backend import Solver
from sap4jax.model import Model
from sap4jax.numerics import safe_divide, safe_sqrt

SPECTRUM_KINDS = ("acceleration", "displacement")
MODE_RULES = ("srss", "cqc", "absolute")
DIRECTION_RULES = ("vector", "srss", "absolute")


class SpectrumResult(Result):
    """What `spectrum` returns: estimates of the peak response.

    The peaks have no signs and do not occur together, so they are not in equilibrium.

    Attributes:
        frequencies: (modes,) The frequencies of the modes that were used.
        displacements: (nodes, 6).
        stresses: (elements, components) for each element group, by its name.
        reactions: (nodes, 6).
        spectral_displacements: (modes,) What each mode read from the spectrum, as a displacement.
        active: (nodes, 6) The directions that were solved for.
        ok: Whether the analysis succeeded. If it did not, every number is NaN.
        digits: An estimate of how many digits round-off has left correct.
    """

    frequencies: Float[Array, " mode"]
    displacements: Float[Array, "node direction"]
    stresses: dict[str, Float[Array, "element component"]]
    reactions: Float[Array, "node direction"]
    spectral_displacements: Float[Array, " mode"]
    active: Bool[Array, "node direction"]
    ok: Bool[Array, ""]
    digits: Float[Array, ""] | None = None

    heading: ClassVar[str] = "Response spectrum"
    signed: ClassVar[bool] = False
    exported: ClassVar[tuple[str, ...]] = ("frequencies", "displacements", "reactions", "stresses")

    def states(self, model: Model) -> States:
        return replace(super().states(model), labels=["Peak response"])

    def tables(self, model: Model) -> dict[str, Table]:
        columns = frequency_columns(self.frequencies)
        return {"Modes": columns | {"spectral displacement": self.spectral_displacements}}

    def facts(self) -> dict[str, str]:
        return lowest_frequency(self.frequencies)

    def charts(self, model: Model) -> list[Chart]:
        """A result alone knows only what each mode read from the spectrum."""
        periods = 1 / np.asarray(self.frequencies)
        modes = Curve("modes", periods, np.asarray(self.spectral_displacements), numbered=True)
        return [Chart("Spectrum", "Period", "Spectral displacement", [modes], log_x=True)]

    def __repr__(self) -> str:
        return describe(self, "frequencies", "displacements", "stresses")


class SpectrumAnalysis(OnModes[SpectrumResult]):
    """The fields are the arguments of `spectrum`."""

    modes: ModalAnalysis
    periods: Float[Numbers, " points"]
    values: Float[Numbers, " points"]
    direction: Float[Numbers, "3"]
    acceleration: bool = eqx.field(default=True, static=True)
    """Whether the values are accelerations rather than displacements."""

    gives_frequencies: ClassVar[bool] = True

    def respond(self, model: Model, modes: ModalResult | Basis, options: Options) -> SpectrumResult:
        return spectrum(
            model,
            self.periods,
            self.values,
            modes=modes,
            direction=self.direction,
            kind="acceleration" if self.acceleration else "displacement",
            combine_modes=options.modes,
            combine_directions=options.directions,
            mass=options.mass,
            solver=options.solver,
        )

    def options_used(self) -> set[str]:
        return MODAL_OPTIONS | {"directions", "modes"}

    def charts(self, model: Model, result: Result) -> list[Chart]:
        """The spectrum, with the modes on it."""
        if not isinstance(result, SpectrumResult):
            return result.charts(model)
        periods = 1 / np.asarray(result.frequencies)
        table = np.asarray(self.periods), np.asarray(self.values)
        # Lines between the table's points curve on a logarithmic axis.
        ends = np.concatenate([table[0][table[0] > 0], periods])
        low, high = max(ends.min(), periods.min() / 10), min(ends.max(), periods.max() * 30)
        along = np.union1d(np.geomspace(low, high, 300), ends[(low <= ends) & (ends <= high)])
        curves = [
            Curve("spectrum", along, np.interp(along, *table)),
            Curve("modes", periods, np.interp(periods, *table), numbered=True),
        ]
        quantity = "acceleration" if self.acceleration else "displacement"
        return [Chart("Spectrum", "Period", f"Spectral {quantity}", curves, log_x=True)]


def spectrum(
    model: Model,
    periods: ArrayLike,
    values: ArrayLike,
    *,
    modes: int | ModalResult | Basis,
    direction: ArrayLike = (1.0, 0.0, 0.0),
    kind: str = "acceleration",
    combine_modes: str = "srss",
    combine_directions: str = "vector",
    damping: ArrayLike = 0.05,
    mass: str | None = None,
    solver: str | Solver = "auto",
) -> SpectrumResult:
    """Estimate the peak response of a model to ground motion, from a response spectrum.

    Args:
        model: The structure, with mass densities or nodal masses.
        periods: (points,) The periods of the spectrum's table, in ascending order.
        values: (points,) The spectrum at those periods. It is linear between them.
        modes: How many modes to use, or the result of `modal` on this model.
        direction: The factors on the spectrum along X, Y and Z.
        kind: Whether the values are an "acceleration" or a "displacement".
        combine_modes: "srss", "cqc" or "absolute".
        combine_directions: "vector" shakes along `direction`. "srss" and "absolute" shake along
            each axis alone, and combine the three results.
        damping: The ratio of critical damping that "cqc" assumes. It does not scale the spectrum.
        mass: "lumped" or "consistent". By default that of the given modes, or else lumped.
        solver: The linear solver, by name or as an object. "auto" picks one to suit the model.

    Returns:
        A `SpectrumResult`. Its `displacements` and `reactions` have shape (nodes, 6), and its
        `stresses` hold an array (elements, components) for each element group.

    Example:
        ```python
        model = sx.read_deck(sx.example("pipe-spectrum"))[0].model
        periods, accelerations = [0.0, 0.1, 0.5, 4.0], [150.0, 380.0, 380.0, 50.0]
        peaks = sx.spectrum(model, periods, accelerations, modes=5, combine_modes="cqc")
        print(peaks.displacements[:, 0].max())  # the largest peak along X
        ```
    """
    check_choice("kind", kind, SPECTRUM_KINDS)
    check_choice("combine_modes", combine_modes, MODE_RULES)
    check_choice("combine_directions", combine_directions, DIRECTION_RULES)
    mass = mass_kind(mass, modes)
    periods = shaped("periods", periods, None)
    table = (periods, shaped("values", values, len(periods)))
    direction, damping = shaped("direction", direction, 3), shaped("damping", damping)
    valid = require(
        {
            "a spectrum needs at least two points": len(periods) > 1,
            "the periods must not decrease": periods[1:] >= periods[:-1],
            "damping must not be negative": damping >= 0,
        }
    )
    suspect(
        {
            PERCENT: damping >= 1,
            'damping has no effect here: it serves combine_modes="cqc", and does not scale the '
            "spectrum": combine_modes != "cqc" and damping != 0.05,
            "the spectrum has a negative period or value: give peaks without signs": (periods < 0)
            | (table[1] < 0),
            "the spectrum or its direction is zero, and so is the response": is_zero(table[1])
            or is_zero(direction),
        }
    )
    basis = Basis.of(model, modes, solver, mass)
    stage = Stage.of(model, None, (basis, table, direction, damping))
    result, (health, own) = _spectrum(
        *(stage.model, stage.layout, basis.on(stage), table, direction, damping, valid),
        kind=kind,
        mode_rule=combine_modes,
        direction_rule=combine_directions,
        mass=mass,
    )
    result = stage.trimmed(result)
    health.report(result.ok, Factored(model, solver), lambda: raise_unless_own(own))
    if not is_traced((basis.modes, periods)):
        _warn_outside(basis.modes, periods)
    return result


@guarded
def _spectrum(
    model: Model,
    layout: Layout,
    basis: Basis,
    table: tuple[Array, Array],
    direction: Array,
    damping: Array,
    valid: Array,
    *,
    kind: str,
    mode_rule: str,
    direction_rule: str,
    mass: str,
) -> tuple[SpectrumResult, tuple[Health, Array]]:
    dynamics = Dynamics.of(model, layout, mass)
    modes, verdict, own = basis.checked(dynamics, stresses=True)
    eigenvalues, near = modes.eigenvalues, dynamics.structure.stiffness.part(layout.support_blocks)
    forces = near.multiply(modes.shapes)
    forces = forces - eigenvalues[:, None, None] * dynamics.mass.multiply(modes.shapes)
    reactions = jnp.where(layout.fixed, dynamics.equations.to_masters(forces), 0.0)
    per_mode = (modes.shapes, stresses_of(model, dynamics.structure, modes.shapes), reactions)

    def ordinates(eigenvalues: Array) -> Array:
        circular = safe_sqrt(eigenvalues)
        periods = jnp.where(circular > 0, safe_divide(2 * jnp.pi, circular), table[0][-1])
        values = jnp.interp(periods, *table) * modes.retained
        return safe_divide(values, circular**2) if kind == "acceleration" else values

    participation = (modes.participation * direction).T
    if direction_rule == "vector":
        participation = participation.sum(axis=0, keepdims=True)
    # `coupled` is zero. Its derivative carries the mixing of modes of equal frequency.
    ones, coupled = jnp.ones_like(eigenvalues), participation @ modes.coupling
    peaks, slopes = jax.jvp(ordinates, (eigenvalues,), (ones,))
    amplitudes = participation * peaks + coupled * slopes
    correlation, correlation_slopes = jnp.eye(len(ones)), jnp.zeros(())
    if mode_rule == "cqc":
        correlate = functools.partial(_correlation, damping, eigenvalues)
        correlation, correlation_slopes = jax.jvp(correlate, (eigenvalues,), (ones,))
    rows = (
        amplitudes[..., None] * correlation + 2 * (coupled * peaks)[..., None] * correlation_slopes
    )
    weights = rows * amplitudes[:, None]

    def combine(values: Array) -> Array:
        flat = jax.lax.collapse(values, 1)
        if mode_rule == "absolute":
            each = _magnitude(amplitudes) @ _magnitude(flat)
        elif mode_rule == "srss":
            each = safe_sqrt(amplitudes**2 @ flat**2)
        else:
            each = safe_sqrt(jnp.sum(flat * (weights @ flat), axis=1))
        total = safe_sqrt(jnp.sum(each**2, 0)) if direction_rule == "srss" else each.sum(axis=0)
        return total.reshape(values.shape[1:])

    displacements, stresses, reactions = jax.tree.map(combine, per_mode)
    fields = (modes.frequencies, displacements, stresses, reactions, peaks)
    health = dynamics.health(verdict).without_warnings()
    ok = valid & own & health.ok & all_finite(fields)
    return SpectrumResult(*fields, modes.active, ok, health.digits), (health, own)


def _magnitude(x: Array) -> Array:
    """`abs`, with derivative zero at zero."""
    return x * jnp.sign(x)


def _correlation(damping: Array, columns: Array, rows: Array) -> Float[Array, "modes modes"]:
    """Der Kiureghian's coefficient for white noise and equal damping, between eigenvalues."""
    a, b = safe_sqrt(rows)[:, None], safe_sqrt(columns)
    shared = 4 * damping**2 * a * b * (a + b)
    spread = (a + b) * ((a - b) ** 2 * (a + b) + shared)
    return jnp.where(spread == 0, 1.0, safe_divide(2 * shared * safe_sqrt(a * b), spread))


def _warn_outside(modes: ModalResult, periods: np.ndarray) -> None:
    frequencies = np.asarray(modes.frequencies)
    outside = (frequencies * periods[0] > 1) | (frequencies * periods[-1] < 1)
    if len(numbers := np.flatnonzero(outside & np.asarray(modes.retained)) + 1):
        warn(
            f"the spectrum covers periods from {periods[0]:g} to {periods[-1]:g}; the value at "
            f"the nearest end is used outside it, for mode {', '.join(map(str, numbers))}"
        )
