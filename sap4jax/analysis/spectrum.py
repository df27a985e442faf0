"""Peak response to a response spectrum."""

import functools
import warnings

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.describe import describe
from sap4jax.analysis.dynamics import Dynamics, require, shaped
from sap4jax.analysis.health import all_finite, failed, overflow, poisoned
from sap4jax.analysis.modal import ModalResult, modes_for
from sap4jax.arrays import Numbers, is_traced, opaque
from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.mass import MASS_KINDS
from sap4jax.assembly.structure import stresses_of
from sap4jax.errors import AnalysisWarning, check_choice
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
    mass: str = "lumped",
    solver: str = "auto",
) -> SpectrumResult:
    """The response to the spectrum `values` at `periods`, interpolated linearly in period.

    Args:
        modes: How many modes to use, or the result of `modal` on this model.
        direction: The factors on the spectrum along X, Y and Z.
        kind: "acceleration" or "displacement".
        combine_modes: "srss", "cqc" (at the ratio `damping`) or "absolute".
        combine_directions: "vector" shakes along `direction`. "srss" and "absolute" shake along
            each axis alone, and combine the three results.
    """
    check_choice("kind", kind, SPECTRUM_KINDS)
    check_choice("combine_modes", combine_modes, MODE_RULES)
    check_choice("combine_directions", combine_directions, DIRECTION_RULES)
    check_choice("mass", mass, MASS_KINDS)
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
    modes = modes_for(model, modes, solver, mass)
    arguments = (model, layout_of(model)[0], modes, table, direction, damping, valid)
    result = _spectrum(*opaque(arguments), (kind, combine_modes, combine_directions, mass))
    if failed(result.ok):
        raise overflow()
    if not is_traced((modes, periods)):
        _warn_outside(modes, periods)
    return result


@functools.partial(jax.jit, static_argnums=7)
def _spectrum(
    model: Model,
    layout: Layout,
    modes: ModalResult,
    table: tuple[Array, Array],
    direction: Array,
    damping: Array,
    valid: Array,
    options: tuple[str, str, str, str],
) -> SpectrumResult:
    kind, mode_rule, direction_rule, mass = options
    dynamics = Dynamics.of(model, layout, mass)
    near, eigenvalues = layout.support_blocks, modes.eigenvalues
    elastic = dynamics.structure.stiffness[near]
    forces = block_matrix.multiply(elastic, layout.pairs[near], modes.shapes)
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
    ok = valid & modes.ok & all_finite(fields)
    return SpectrumResult(*poisoned(fields, ok), modes.active, ok)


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
        warnings.warn(
            f"the spectrum covers periods from {periods[0]:g} to {periods[-1]:g}; the value at "
            f"the nearest end is used outside it, for mode {', '.join(map(str, numbers))}",
            AnalysisWarning,
            stacklevel=3,
        )
