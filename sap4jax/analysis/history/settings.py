"""The settings of a response history, and its time functions sampled at the step times."""

import warnings
from contextlib import ExitStack
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.analysis.dynamics.basis import Basis, OnModes
from sap4jax.analysis.history.direct import INTEGRATORS
from sap4jax.analysis.history.function import RECORDS_NOTHING, history
from sap4jax.analysis.history.result import HistoryResult
from sap4jax.analysis.modal import MODAL_OPTIONS, ModalResult
from sap4jax.analysis.runtime.analysis import Options
from sap4jax.arrays import Fixed, Numbers, is_traced, numpy_for
from sap4jax.errors import ModelError, check_choice
from sap4jax.model import Model

# A share of the run's length that round-off in the step times stays well within.
_TIME_SLACK = 1e-9


class TimeFunction(eqx.Module):
    """`scale * values`, linear between `times`."""

    times: Float[Numbers, " points"]
    values: Float[Numbers, " points"]
    scale: Float[Numbers, ""]


class HistoryAnalysis(OnModes[HistoryResult]):
    """Mode superposition with `damping` if there are `modes`, else direct with `rayleigh`."""

    time_step: Float[Numbers, ""]
    damping: Float[Numbers, ""]
    rayleigh: Float[Numbers, "2"]
    functions: tuple[TimeFunction, ...]
    arrival_times: Float[Numbers, " arrivals"]
    load_scales: Float[Numbers, " loads"]
    loads: Fixed
    """(loads, 4): node, direction, function, and arrival time or -1."""
    ground: Fixed
    """(3, 2): for X, Y and Z, the function or -1, and the arrival time or -1."""
    steps: int = eqx.field(static=True)
    every: int = eqx.field(static=True)
    displacements: tuple[tuple[int, int], ...] = eqx.field(static=True)
    stresses: tuple[tuple[str, int, int], ...] = eqx.field(static=True)
    printing: tuple[tuple[int, int], ...] = eqx.field(default=((1, 0), (1, 0)), static=True)
    """For the listing of displacements and of stresses: the output type and the plot spacing."""

    def options_used(self) -> set[str]:
        direct = {"solver", "mass", "integrator"}
        return {"fields"} | (direct if self.modes is None else MODAL_OPTIONS)

    def respond(
        self, model: Model, modes: ModalResult | Basis | None, options: Options
    ) -> HistoryResult:
        check_choice("integrator", options.integrator, tuple(INTEGRATORS))
        sample = _traced_excitation if is_traced(self) else _excitation
        excitation = sample(self, len(model.fixed))
        if not is_traced(excitation) and any(np.isnan(part).any() for part in excitation.values()):
            raise ModelError("a time function ends before the run does, or is not finite")
        with ExitStack() as stack:
            if options.saves_stresses:  # such a deck needs no requests
                stack.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", RECORDS_NOTHING)
            return history(
                model,
                self.time_step,
                self.steps,
                **excitation,
                rayleigh=self.rayleigh,
                modes=modes,
                damping=self.damping,
                integrator=options.integrator if modes is None else "newmark",
                displacements=self.displacements,
                stresses=self.stresses,
                every=self.every,
                fields=options.fields,
                mass=options.mass,
                solver=options.solver,
            )


def _excitation(analysis: HistoryAnalysis, nodes: int) -> dict[str, Any]:
    """The loads and ground motion, as `history` takes them; in NumPy, unless they are traced.

    Loads that share a function and an arrival time form one pattern.
    """
    excitation, loads = {}, analysis.loads.value
    if len(loads):
        sources, pattern = np.unique(loads[:, 2:], axis=0, return_inverse=True)
        patterns: Any = np.zeros((len(sources), nodes, 6))
        places = (pattern.ravel(), *loads.T[:2])
        if is_traced(analysis):
            patterns = jnp.asarray(patterns).at[places].add(analysis.load_scales)
        else:
            np.add.at(patterns, places, np.asarray(analysis.load_scales))
        excitation = {"load_patterns": patterns, "load_factors": _samples(analysis, sources)}
    if (analysis.ground[:, 0] >= 0).any():
        excitation["ground"] = _samples(analysis, analysis.ground.value)
    return excitation


_traced_excitation = jax.jit(_excitation, static_argnums=1)


def _samples(analysis: HistoryAnalysis, sources: np.ndarray) -> Float[Array, "samples sources"]:
    """Each (function, arrival) pair: zero before it arrives, and NaN after its table ends."""
    xp = numpy_for(analysis)
    analysis = jax.tree.map(xp.asarray, analysis)
    times = analysis.time_step * xp.arange(analysis.steps + 1)
    slack = _TIME_SLACK * times[-1]
    delays = xp.append(analysis.arrival_times, 0.0)
    samples = xp.zeros((len(times), len(sources)))
    for index in set(sources[:, 0].tolist()) - {-1}:
        function, local = analysis.functions[index], times[:, None] - delays[sources[:, 1]]
        values = function.scale * xp.interp(local, function.times, function.values)
        values = xp.where(local > function.times[-1] + slack, np.nan, values)
        samples = xp.where((sources[:, 0] == index) & (local >= -slack), values, samples)
    return samples
