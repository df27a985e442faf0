"""Response to loads and ground motion that vary in time."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool
from numpy.typing import ArrayLike

from sap4jax.analysis.dynamics.basis import Basis, OwnModes, mass_kind
from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.history import readout
from sap4jax.analysis.history.direct import INTEGRATORS, integrate
from sap4jax.analysis.history.march import Excitation, march
from sap4jax.analysis.history.result import Fields, Histories, HistoryResult
from sap4jax.analysis.history.superposition import modal_stepper
from sap4jax.analysis.history.watch import watching
from sap4jax.analysis.modal import ModalResult
from sap4jax.analysis.runtime.arguments import (
    PERCENT,
    is_zero,
    require,
    shaped,
    suspect,
    whole_number,
)
from sap4jax.analysis.runtime.guard import all_finite
from sap4jax.analysis.runtime.health import Findings, Health
from sap4jax.analysis.runtime.run import run_core
from sap4jax.analysis.runtime.staging import OnNodes, Stage
from sap4jax.analysis.seismic.floors import known_storeys
from sap4jax.analysis.seismic.levels import Pairs
from sap4jax.analysis.seismic.record import Ground, on_steps
from sap4jax.arrays import Numbers, broadcast, floats, is_traced, replaced
from sap4jax.assembly.layout import numbering_of
from sap4jax.errors import AnalysisError, ModelError, check_choice, warn
from sap4jax.linalg.backend import Solver
from sap4jax.model import Model

RECORDS_NOTHING = "the history records nothing: ask for displacements, stresses or fields"

# A longer direct integration saves more by a program of its own than that costs to compile.
_MOST_PADDED_STEPS = 5_000


class _Options(NamedTuple):
    integrator: str
    mass: str
    every: int
    fields: bool
    storeys: bool
    displacements: readout.DisplacementRequests
    stresses: readout.StressRequests


def history(
    model: Model,
    time_step: ArrayLike | None = None,
    steps: int | None = None,
    *,
    load_factors: ArrayLike | None = None,
    load_patterns: ArrayLike | None = None,
    ground: ArrayLike | Ground | None = None,
    initial_displacements: ArrayLike | None = None,
    initial_velocities: ArrayLike | None = None,
    rayleigh: ArrayLike = (0.0, 0.0),
    modes: int | ModalResult | Basis | None = None,
    damping: ArrayLike = 0.0,
    integrator: str = "newmark",
    displacements: ArrayLike = (),
    stresses: Iterable[tuple[str, int, int]] = (),
    every: int = 1,
    fields: bool = False,
    storeys: bool = False,
    mass: str | None = None,
    solver: str | Solver = "auto",
) -> HistoryResult:
    """Follow a model through time, under loads or ground motion that vary.

    The equations of motion are integrated directly, or by mode superposition if you give `modes`.
    Only what you ask for with `displacements`, `stresses`, `fields` or `storeys` is recorded.

    Args:
        model: The structure, with mass densities or nodal masses.
        time_step: The length of a step. By default, that of the records in `ground`.
        steps: How many steps to take. By default, enough for the whole of `ground`.
        load_factors: (steps + 1, patterns) The factor on each load pattern at time zero and
            after each step.
        load_patterns: (patterns, nodes, 6) The default is the model's `nodal_loads`. The elements'
            own loads, such as their weight, do not act.
        ground: (steps + 1, 3) The accelerations of the supports along X, Y and Z. Or a `Record`,
            which acts along X, or a dict of them such as `{"X": east, "Y": north}`. A list of
            these, or an array with a leading axis, is a batch that shares one factorisation.
            Records are interpolated to the shortest step, and the ground is still once one has
            ended.
        initial_displacements: (nodes, 6) The default is zero.
        initial_velocities: (nodes, 6) The default is zero.
        rayleigh: (a, b) for the damping matrix a M + b K.
        modes: How many modes to use, or the result of `modal` on this model.
        damping: The ratio of critical damping, for all modes or for each. It needs `modes`.
        integrator: "newmark", "wilson" or "hht", for direct integration.
        displacements: The (node, direction) indices to record, which count from 0.
        stresses: The (group name, element, component) indices to record.
        every: Keep the values of only every so many steps. Peaks still cover all steps.
        fields: Whether to keep the whole model's motion and stresses at those steps too.
        storeys: Whether to keep what `base_shear` needs at those steps, and with rigid floors
            what `storey_drifts` needs. That takes far less memory than `fields`.
        mass: "lumped" or "consistent". By default that of the given modes, or else lumped.
        solver: The linear solver, by name or as an object. "auto" picks one to suit the model.

    Returns:
        A `HistoryResult`. Its `times` have shape (steps // every,). Its `displacements` and
        `stresses` have a row for each of those times and a column for each request. For a
        batch, every array has the records as its first axis.

    Example:
        ```python
        model = sx.read_deck(sx.example("pipe-spectrum"))[0].model
        times = 0.005 * np.arange(201)
        ground = np.outer(100 * np.sin(2 * np.pi * 5 * times), [1, 0, 0])
        result = sx.history(
            model, 0.005, 200, ground=ground, modes=5, damping=0.02, displacements=[(5, 0)]
        )
        print(result.displacement_histories.peak)  # of the sixth node, along X
        ```
    """
    check_choice("integrator", integrator, tuple(INTEGRATORS))
    mass = mass_kind(mass, modes)
    if ground is not None:
        ground, time_step, steps = on_steps(ground, time_step, steps)
    elif time_step is None or steps is None:
        raise ModelError("give time_step and steps, or a Record as ground")
    samples, nodes = whole_number("steps", steps) + 1, len(model.fixed)
    options = _Options(
        integrator,
        mass,
        whole_number("every", every),
        bool(fields),
        bool(storeys),
        readout.displacement_requests(model, displacements),
        readout.stress_requests(model, stresses),
    )
    factors, patterns = _loads(model, samples, load_factors, load_patterns)
    initial: Numbers = None
    if initial_displacements is not None or initial_velocities is not None:
        given = {"displacements": initial_displacements, "velocities": initial_velocities}
        initial = tuple(
            np.zeros((nodes, 6)) if value is None else shaped(f"initial_{name}", value, nodes, 6)
            for name, value in given.items()
        )
    time_step, rayleigh = shaped("time_step", time_step), shaped("rayleigh", rayleigh, 2)
    damping = floats(damping, "damping")
    valid = require(
        {
            "time_step must be positive": time_step > 0,
            "damping must not be negative": damping >= 0,
            "damping needs modes; give direct integration rayleigh": (modes is not None)
            | (damping == 0),
        }
    )

    excitation = Excitation(time_step, factors, patterns, initial, rayleigh)
    _warn_of_slips(model, excitation, ground, damping, modes is not None, options)

    records = getattr(ground, "shape", ())[:-2]
    require({"ground is a batch without any record": all(records)})
    basis = None
    if modes is not None:
        basis = Basis.of(model, modes, solver, mass)
        damping = broadcast(damping, basis.modes.eigenvalues.shape, "damping")
    marked: Any = {"patterns": OnNodes(patterns), "initial": OnNodes(initial)}
    # What is recorded reaches the core as arrays, so that other requests need no new program.
    located = readout.locate(
        model, numbering_of(model).layout, options.displacements, options.stresses
    )
    pairs = known_storeys(model) if storeys else None
    arguments = (ground, basis, damping, excitation._replace(**marked), located, pairs, valid)
    with watching((model, arguments)) as is_watched:
        result = run_core(
            _history,
            model,
            *arguments,
            solver=solver if modes is None else None,
            pad=modes is not None or samples <= _MOST_PADDED_STEPS,
            batched=bool(records),
            shifted=(mass, 4 / time_step**2),  # that of Newmark's method
            options=options._replace(displacements=(), stresses=()),
            is_watched=is_watched,
        )
    return replaced(
        result,
        displacement_histories=replaced(
            result.displacement_histories, requests=options.displacements
        ),
        stress_histories=replaced(result.stress_histories, requests=options.stresses),
    )


def _warn_of_slips(
    model: Model,
    excitation: Excitation,
    ground: Any,
    damping: Any,
    by_modes: bool,
    options: _Options,
) -> None:
    _, factors, patterns, initial, rayleigh = excitation
    unloaded = is_zero(factors) or is_zero(patterns)
    held = model.fixed.value.copy()
    for constraint in model.constraints:
        if constraint.is_support and not constraint.has_own_axes():
            held.flat[constraint.subjects()] = True
    recorded = options.displacements or options.stresses or options.fields or options.storeys
    on_supports = [value[held] for value in initial or () if not is_traced(value)]
    suspect(
        {
            PERCENT: damping >= 1,
            "a negative Rayleigh coefficient feeds energy into some frequencies": rayleigh < 0,
            "nothing excites the model: give ground, initial conditions, or load_factors with "
            "nodal loads or load_patterns. The elements' own loads do not act in a history": (
                unloaded and is_zero(ground, initial)
            ),
            "initial conditions have no effect in fixed directions": not is_zero(on_supports),
            "integrator has no effect with modes, which are integrated exactly": (
                by_modes and options.integrator != "newmark"
            ),
            "every is more than steps, so only the peaks are kept": options.every >= len(factors),
            RECORDS_NOTHING: not recorded,
        }
    )


def _loads(model: Model, samples: int, factors: Numbers, patterns: Numbers) -> tuple[Any, Any]:
    nodes = len(model.fixed)
    if factors is None:
        if patterns is not None:
            raise ModelError("load_patterns needs load_factors")
        return np.zeros((samples, 0)), np.zeros((0, nodes, 6))
    if patterns is None:
        patterns = model.nodal_loads
        _warn_of_dropped_loads(model)
    patterns = shaped("load_patterns", patterns, None, nodes, 6)
    factors = floats(factors, "load_factors")
    factors = factors[:, None] if factors.ndim == 1 else factors
    return shaped("load_factors", factors, samples, len(patterns)), patterns


def _warn_of_dropped_loads(model: Model) -> None:
    """Warn if a history of the nodal loads leaves out one of these loads, on any type of group."""
    own: list[object] = [load for group in model.elements for load in group.distributed_loads()]
    own += [getattr(constraint, "values", None) for constraint in model.constraints]
    if not (is_traced(own) or is_zero(own) or is_zero(model.nodal_loads)):
        warn(
            "only the nodal loads act in a history, and not member loads or prescribed motions: "
            "give load_patterns, such as static(model).loads"
        )


class _Integrated(Findings):
    """The checks that only direct integration has."""

    stable: Bool[Array, ""]
    massless: Bool[Array, ""]

    def warn(self, model: Model) -> None:
        suspect({"no free direction has any mass: give densities or nodal masses": self.massless})

    def raise_errors(self, model: Model) -> None:
        if not self.stable:
            raise AnalysisError(
                "the structure gained far more energy than the loads supplied. Wilson's method "
                "overshoots if a sudden load meets modes much shorter than the time step: use "
                "newmark or hht, or a shorter step. Check also for negative damping"
            )


def _history(
    stage: Stage,
    ground: Array | None,
    basis: Basis | None,
    damping: Array,
    excitation: Excitation,
    located: readout.Located,
    pairs: Pairs | None,
    valid: Array,
    *,
    options: _Options,
    is_watched: bool,
) -> tuple[HistoryResult, Health, Findings]:
    dynamics = Dynamics.of(stage, options.mass)
    applied = excitation.patterns
    stressed = bool(len(located.order) or options.fields or options.storeys)
    if ground is not None:
        excitation = excitation._replace(
            factors=jnp.concatenate([excitation.factors, ground], axis=1),
            patterns=jnp.concatenate([applied, -dynamics.mass.rigid_inertia()]),
        )
    read = readout.reader(stage.model, dynamics.structure, located)
    if options.storeys:
        read = readout.with_storeys(read, dynamics, pairs)

    def run(stepper: Any) -> tuple[Array, Array | None, Array]:
        return march(stepper, excitation.factors, options.every, options.fields, is_watched)

    to_nodes: Callable[[Array], Array]
    findings: Findings
    if basis is None:
        scheme = INTEGRATORS[options.integrator]
        (readings, states, last), verdict, sound = integrate(
            dynamics, scheme, excitation, read, run, stressed
        )
        to_nodes, health = dynamics.equations.to_nodes, dynamics.health(verdict, applied)
        findings = _Integrated(sound, massless=~dynamics.mass_diagonal().any())
    else:
        modes, verdict, sound = basis.checked(dynamics, stressed)
        stepper = modal_stepper(dynamics, modes, damping, excitation, read)
        (readings, states, last), to_nodes = run(stepper), stepper.to_nodes
        health, findings = dynamics.health(verdict, applied).without_warnings(), OwnModes(sound)

    times = excitation.time_step * jnp.arange(1, len(readings) + 1)
    printed = slice(options.every - 1, None, options.every)
    ends = np.cumsum([len(located.directions), len(located.order)])
    motions, stresses, rest = jnp.split(readings, ends, axis=2)

    def histories(values: Array) -> Histories:
        when = jnp.argmax(jnp.abs(values), axis=0)
        peaks = values[when, jnp.arange(len(when))]
        return Histories(values[printed].T, peaks * jnp.sign(peaks), times[when], ())

    fields = None
    if states is not None:
        u, v, a = (to_nodes(states[:, i]) for i in range(3))
        fields = Fields(u, v, a, dynamics.stresses(u))
    ok = valid & health.ok & sound & all_finite((last, readings))
    result = HistoryResult(
        times=times[printed],
        displacements=motions[printed, 0],
        velocities=motions[printed, 1],
        accelerations=motions[printed, 2],
        stresses=stresses[printed, 0],
        displacement_histories=histories(motions[:, 0]),
        stress_histories=histories(stresses[:, 0]),
        fields=fields,
        active=dynamics.equations.solved(),
        ok=ok,
        digits=health.digits,
        _storeys=readout.storeys_in(rest[printed, 0], pairs) if options.storeys else None,
    )
    return result, health, findings
