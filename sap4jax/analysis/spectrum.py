"""Peak response to a response spectrum."""

from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from sap4jax.analysis.dynamics.basis import Basis, OnModes, OwnModes, mass_kind
from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.modal import MODAL_OPTIONS, ModalAnalysis, ModalResult
from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.charts import Chart, Curve
from sap4jax.analysis.runtime.analysis import Options
from sap4jax.analysis.runtime.arguments import PERCENT, is_zero, require, shaped, suspect
from sap4jax.analysis.runtime.guard import all_finite
from sap4jax.analysis.runtime.health import Health
from sap4jax.analysis.runtime.run import run_core
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.analysis.seismic.modal_combination import (
    DIRECTION_RULES,
    MODE_RULES,
    Combination,
    Parts,
    Rules,
    Shaking,
)
from sap4jax.analysis.seismic.resultants import on_ground, spring_forces
from sap4jax.analysis.seismic.spectrum_result import SpectraResult
from sap4jax.analysis.seismic.spectrum_result import SpectrumResult as SpectrumResult
from sap4jax.arrays import Numbers, broadcast, floats, is_traced
from sap4jax.errors import ModelError, check_choice, warn
from sap4jax.linalg.backend import Solver
from sap4jax.model import Model
from sap4jax.numerics import safe_divide, safe_sqrt

SPECTRUM_KINDS = ("acceleration", "displacement")

# A mode is taken for rigid within this share of the zero-period acceleration. It is worth a
# warning if such modes and the missing mass each hold this share of the mass.
_SLIGHT = 0.05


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


class _Earthquake(NamedTuple):
    """The arguments of `spectrum` that are numbers."""

    periods: Float[Numbers, " points"]
    values: Float[Numbers, "points *axes"]
    direction: Float[Numbers, "3"]
    damping: Float[Numbers, ""]
    zero_period: Float[Numbers, "3"] | None
    """The acceleration of the missing mass, if that is corrected for."""
    rigid_period: Float[Numbers, ""] | None


def spectrum(
    model: Model,
    periods: ArrayLike,
    values: ArrayLike,
    *,
    modes: int | ModalResult | Basis,
    direction: ArrayLike | None = None,
    kind: str = "acceleration",
    combine_modes: str = "srss",
    combine_directions: str | None = None,
    damping: ArrayLike = 0.05,
    missing_mass: bool = False,
    zero_period_acceleration: ArrayLike | None = None,
    rigid_period: ArrayLike | None = None,
    mass: str | None = None,
    solver: str | Solver = "auto",
) -> SpectrumResult:
    """Estimate the peak response of a model to ground motion, from a response spectrum.

    Args:
        model: The structure, with mass densities or nodal masses.
        periods: (points,) The periods of the spectrum's table, in ascending order. A mode outside
            them takes the value at the nearest end, with a warning.
        values: (points,) The spectrum at those periods. It is linear between them. With shape
            (points, 3), there is a spectrum for each of X, Y and Z.
        modes: How many modes to use, or the result of `modal` on this model.
        direction: The factors on the spectrum along X, Y and Z. By default one spectrum acts
            along X alone, and each of three acts in full.
        kind: Whether the values are an "acceleration" or a "displacement".
        combine_modes: "srss", "cqc" or "absolute".
        combine_directions: "vector" shakes along `direction`. "srss" and "absolute" shake along
            each axis alone, and combine the three results. The default is "vector" for one
            spectrum, and "srss" for three.
        damping: The ratio of critical damping that "cqc" assumes. It does not scale the spectrum.
        missing_mass: Whether to add the static response of the mass that the modes leave out.
        zero_period_acceleration: What that mass is accelerated by, before the factors of
            `direction`: one value or three. The default is the spectrum's first value.
        rigid_period: Modes with shorter periods move with the ground. They add with their signs,
            to each other and to the missing mass.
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
    periods, values = shaped("periods", periods, None), floats(values, "values")
    is_single = values.ndim < 2
    values = shaped("values", values, len(periods), *([] if is_single else [3]))
    if direction is None:
        direction = (1.0, 0.0, 0.0) if is_single else (1.0, 1.0, 1.0)
    if combine_directions is None:
        combine_directions = "vector" if is_single else "srss"
    check_choice("kind", kind, SPECTRUM_KINDS)
    check_choice("combine_modes", combine_modes, MODE_RULES)
    check_choice("combine_directions", combine_directions, DIRECTION_RULES)
    mass = mass_kind(mass, modes)
    require({"a spectrum needs at least two points": len(periods) > 1})
    quake = _Earthquake(
        periods,
        values,
        shaped("direction", direction, 3),
        shaped("damping", damping),
        _zero_period(missing_mass, zero_period_acceleration, values, kind),
        None if rigid_period is None else shaped("rigid_period", rigid_period),
    )
    valid = _checked(quake, combine_modes)
    basis = Basis.of(model, modes, solver, mass)
    result = run_core(
        _spectrum,
        model,
        *(basis, quake, valid),
        solver=solver if missing_mass else None,
        pad=True,
        kind=kind,
        rules=Rules(combine_modes, combine_directions),
        mass=mass,
    )
    if not is_traced((basis.modes, periods)):
        _warn_outside(basis.modes, periods)
    if rigid_period is None and kind == "acceleration":
        _warn_of_rigid_modes(basis.modes, quake)
    return result


def _zero_period(missing_mass: Any, given: Any, values: Numbers, kind: str) -> Numbers:
    name = "zero_period_acceleration"
    if not isinstance(missing_mass, bool | np.bool_):
        raise ModelError(f"missing_mass must be True or False; give its acceleration as {name}")
    if not missing_mass:
        suspect({f"{name} has no effect without missing_mass=True": given is not None})
        return None
    if given is None and kind != "acceleration":
        raise ModelError(f"missing_mass with a spectrum of displacements needs a {name}")
    acceleration = values[0] if given is None else floats(given, name)
    return shaped(name, broadcast(acceleration, (3,), name), 3)


def _checked(quake: _Earthquake, combine_modes: str) -> Any:
    """Raise for wrong values, and warn of slips. Returns whether the traced values are right."""
    periods, values, direction, damping, zero_period, rigid_period = quake
    valid = require(
        {
            "the periods must not decrease": periods[1:] >= periods[:-1],
            "damping must not be negative": damping >= 0,
            "rigid_period must not be negative": rigid_period is None or rigid_period >= 0,
            "zero_period_acceleration must not be negative": zero_period is None
            or zero_period >= 0,
        }
    )
    is_unused = combine_modes != "cqc" and damping != 0.05
    is_negative = (periods < 0) | (values.T < 0)
    is_still = (
        is_zero(values) or is_zero(direction) or (values.ndim > 1 and is_zero(values * direction))
    )
    adds_nothing = zero_period is not None and is_zero(zero_period)
    suspect(
        {
            PERCENT: damping >= 1,
            'damping has no effect here: it serves combine_modes="cqc", and does not scale the '
            "spectrum": is_unused,
            "the spectrum has a negative period or value: give peaks without signs": is_negative,
            "the spectrum or its direction is zero, and so is the response": is_still,
            "the spectrum starts from zero, so the missing mass adds nothing: give "
            "zero_period_acceleration": adds_nothing,
        }
    )
    return valid


def _spectrum(
    stage: Stage,
    basis: Basis,
    quake: _Earthquake,
    valid: Array,
    *,
    kind: str,
    rules: Rules,
    mass: str,
) -> tuple[SpectrumResult, Health, OwnModes]:
    dynamics, model = Dynamics.of(stage, mass), stage.model
    modes, verdict, own = basis.checked(dynamics, stresses=True)
    eigenvalues, stiffness = modes.eigenvalues, dynamics.structure.stiffness
    momenta = dynamics.mass.multiply(modes.shapes)
    shapes, inertia = modes.shapes, eigenvalues[:, None, None] * momenta
    if quake.zero_period is not None:
        # The missing mass: what the modes leave of the inertia of a unit acceleration along each
        # axis, that on the supports included. It responds statically.
        carried = jnp.tensordot(modes.participation.T * modes.retained, momenta, 1)
        missing = dynamics.mass.rigid_inertia() - carried
        moved, solved = dynamics.solve(missing)
        shapes, inertia = jnp.concatenate([shapes, moved]), jnp.concatenate([inertia, missing])
        verdict = solved.verdict._replace(error=jnp.maximum(verdict.error, solved.verdict.error))
    reactions = dynamics.reactions(shapes, inertia)
    base = on_ground(stage.layout, model.coordinates, reactions + spring_forces(stiffness, shapes))

    shaking, peaks = _shaking(modes, quake, kind)
    is_rigid = None if quake.rigid_period is None else modes.frequencies * quake.rigid_period >= 1
    combine = Combination.of(shaking, eigenvalues, is_rigid, quake.damping, rules)
    per_part = (shapes, dynamics.stresses(shapes), reactions)
    displacements, stresses, reactions = jax.tree.map(combine, per_part)
    fields = (modes.frequencies, displacements, stresses, reactions, peaks.T)
    shares = safe_divide(modes.effective_masses * modes.retained[:, None], modes.total_mass)
    parts = Parts(combine, shapes[..., :3], base, combine(base), shares)
    health = dynamics.health(verdict).without_warnings()
    ok = valid & own & health.ok & all_finite(fields)
    result = SpectrumResult if peaks.ndim == 1 else SpectraResult
    return result(*fields, modes.active, ok, health.digits, parts), health, OwnModes(own)


def _shaking(
    modes: ModalResult, quake: _Earthquake, kind: str
) -> tuple[Shaking, Float[Array, "*axes modes"]]:
    """How far the ground moves each mode, and what displacement it reads from each spectrum."""
    read = jnp.interp if quake.values.ndim == 1 else jax.vmap(jnp.interp, (None, None, 1))

    def ordinates(eigenvalues: Array) -> Array:
        circular = safe_sqrt(eigenvalues)
        periods = jnp.where(circular > 0, safe_divide(2 * jnp.pi, circular), quake.periods[-1])
        values = read(periods, quake.periods, quake.values) * modes.retained
        return safe_divide(values, circular**2) if kind == "acceleration" else values

    participation = (modes.participation * quake.direction).T
    # `coupled` is zero. Its derivative carries the mixing of modes of equal frequency.
    coupled = participation @ modes.coupling
    peaks, slopes = jax.jvp(ordinates, (modes.eigenvalues,), (jnp.ones_like(modes.eigenvalues),))
    missing = None if quake.zero_period is None else jnp.diag(quake.zero_period * quake.direction)
    return Shaking(participation * peaks + coupled * slopes, coupled * peaks, missing), peaks


def _warn_of_rigid_modes(modes: ModalResult, quake: _Earthquake) -> None:
    """Squares would add too little of rigid modes and the missing mass, which peak together."""
    if quake.zero_period is None or is_traced((modes, quake)):
        return
    modes = jax.device_get(modes)
    spectra = np.broadcast_to(quake.values.T, (3, len(quake.periods)))
    for axis in np.flatnonzero(quake.direction * quake.zero_period * modes.total_mass):
        shares = modes.retained * modes.effective_masses[:, axis] / modes.total_mass[axis]
        periods, floor = 1 / modes.frequencies, quake.zero_period[axis]
        amplified = quake.periods[np.abs(spectra[axis] - floor) > _SLIGHT * floor]
        readings = np.interp(periods, quake.periods, spectra[axis])
        rigid = (readings <= (1 + _SLIGHT) * floor) & (periods < amplified.min(initial=np.inf))
        if min(shares[rigid].sum(), 1 - shares.sum()) > _SLIGHT:
            warn(
                f"from mode {rigid.argmax() + 1} on, the spectrum is at its zero-period "
                "acceleration, so those modes peak together with the missing mass: give a "
                f"rigid_period above {periods[rigid].max():.4g} to add them with their signs"
            )
            return


def _warn_outside(modes: ModalResult, periods: np.ndarray) -> None:
    frequencies = np.asarray(modes.frequencies)
    outside = (frequencies * periods[0] > 1) | (frequencies * periods[-1] < 1)
    if len(numbers := np.flatnonzero(outside & np.asarray(modes.retained)) + 1):
        warn(
            f"the spectrum covers periods from {periods[0]:g} to {periods[-1]:g}; the value at "
            f"the nearest end is used outside it, for mode {', '.join(map(str, numbers))}"
        )
