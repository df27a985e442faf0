"""Peak response to a response spectrum."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.arguments import PERCENT, is_zero, require, shaped, suspect
from sap4jax.analysis.basis import Basis, mass_kind, raise_unless_own
from sap4jax.analysis.describe import describe
from sap4jax.analysis.diagnosis import Factored
from sap4jax.analysis.dynamics import Dynamics
from sap4jax.analysis.guard import all_finite, guarded
from sap4jax.analysis.health import Health
from sap4jax.analysis.modal import ModalResult
from sap4jax.arrays import Numbers, is_traced
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.structure import stresses_of
from sap4jax.errors import check_choice, warn
from sap4jax.linalg.backend import Solver
from sap4jax.model import Model
from sap4jax.numerics import safe_divide, safe_sqrt

SPECTRUM_KINDS = ("acceleration", "displacement")
MODE_RULES = ("srss", "cqc", "absolute")
DIRECTION_RULES = ("vector", "srss", "absolute")


class SpectrumResult(eqx.Module):
    """Estimated peaks, without signs. All numbers are NaN unless `ok`."""

    frequencies: Float[Array, " modes"]
    displacements: Float[Array, "nodes 6"]
    stresses: dict[str, Float[Array, "elements components"]]
    reactions: Float[Array, "nodes 6"]
    spectral_displacements: Float[Array, " modes"]
    active: Bool[Array, "nodes 6"]
    ok: Bool[Array, ""]
    digits: Float[Array, ""] | None = None
    """An estimate of how many digits round-off has left correct."""

    def __repr__(self) -> str:
        return describe(self, "frequencies", "displacements", "stresses")


def spectrum(
    model: Model,
    periods: Numbers,
    values: Numbers,
    *,
    modes: int | ModalResult,
    direction: Numbers = (1.0, 0.0, 0.0),
    kind: str = "acceleration",
    combine_modes: str = "srss",
    combine_directions: str = "vector",
    damping: Numbers = 0.05,
    mass: str | None = None,
    solver: str | Solver = "auto",
) -> SpectrumResult:
    """The response to the spectrum `values` at `periods`, interpolated linearly in period.

    Args:
        modes: How many modes to use, or the result of `modal` on this model.
        direction: The factors on the spectrum along X, Y and Z.
        kind: "acceleration" or "displacement".
        combine_modes: "srss", "cqc" (at the ratio `damping`) or "absolute".
        combine_directions: "vector" shakes along `direction`. "srss" and "absolute" shake along
            each axis alone, and combine the three results.
        mass: "lumped" or "consistent". By default that of the given modes, or else lumped.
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
    result, (health, own) = _spectrum(
        *(model, layout_of(model)[0], basis, table, direction, damping, valid),
        kind=kind,
        mode_rule=combine_modes,
        direction_rule=combine_directions,
        mass=mass,
    )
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
