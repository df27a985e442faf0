"""The analysis of a step."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sap4jax.analysis.buckling import BucklingAnalysis
from sap4jax.analysis.modal import ModalAnalysis, ModalResult, modal
from sap4jax.analysis.runtime.analysis import Analysis, Options
from sap4jax.analysis.runtime.job import Job
from sap4jax.analysis.static import StaticAnalysis, StaticResult
from sap4jax.arrays import Numbers, is_traced, numpy_for, replaced
from sap4jax.elements.fields import inputs
from sap4jax.model import Model
from sap4jax.readers.keywords.model_data import ModelData
from sap4jax.readers.keywords.steps import Step

# The shift of a free structure, as a share of the eigenvalue of a stocky one of its size.
_SHIFT = 1e-5
# An eigenvalue below this share of the shift is the round-off of a rigid motion.
_RIGID = 1e-4
_BY_MODE = (
    *("frequencies", "shapes", "eigenvalues", "residuals", "retained"),
    *("participation", "effective_masses"),
)


class BandAnalysis(ModalAnalysis):
    """The lowest modes of a structure that may be free, without those below a frequency.

    Under `jit` and `vmap` those come last instead, and are not `retained`.
    """

    lowest: float = eqx.field(default=0.0, static=True)
    shift: float = eqx.field(default=0.0, static=True)

    @property
    def kind(self) -> str:
        return "modal"

    def run(self, model: Model, options: Options) -> ModalResult:
        result = modal(
            model,
            self.count,
            solver=options.solver,
            eigensolver=options.eigensolver,
            mass=self.mass or options.mass,
            preload=self.preload,
            cutoff=self.cutoff,
            shift=self.shift,
        )
        return self._above_lowest(result) if self.lowest > 0 else result

    def _above_lowest(self, result: ModalResult) -> ModalResult:
        xp = numpy_for(result.eigenvalues)
        least = max((2 * np.pi * self.lowest) ** 2, _RIGID * self.shift)
        is_low, count = xp.asarray(result.eigenvalues) < least, len(result.eigenvalues)
        if not is_traced(is_low) and not is_low.any():
            return result
        if is_traced(is_low):
            order = jnp.roll(jnp.arange(count), -is_low.sum())
            result = replaced(result, retained=result.retained & ~is_low)
        else:
            order = jnp.asarray(np.flatnonzero(~is_low))
        fields = {name: getattr(result, name)[order] for name in _BY_MODE}
        return replaced(result, coupling=result.coupling[order][:, order], **fields)


class ContinuedAnalysis(StaticAnalysis):
    """Statics with some nodes held where earlier steps left them.

    The model's first constraints hold those nodes, one for each earlier job. Those jobs are run
    again, with the `shared` inputs of the model at hand, so that derivatives take them in.
    """

    earlier: tuple[Job, ...]
    shared: tuple[tuple[str, ...], ...] = eqx.field(static=True)

    @property
    def kind(self) -> str:
        return "static"

    def run(self, model: Model, options: Options) -> StaticResult:
        now, motions = _structural(model), {}
        for index, (job, names) in enumerate(zip(self.earlier, self.shared, strict=True)):
            before = job.model.update({name: now[name] for name in names})
            support: Any = model.constraints[index]
            moved = job.analysis.run(before, options).displacements[0, support.nodes.value]
            first, second = support.axes.swapaxes(0, 1)
            axes = jnp.stack([first, second, jnp.cross(first, second)], axis=1)
            local = moved.reshape(-1, 2, 3) @ axes.mT
            motions[f"prescribed{index + 1}.values"] = local.reshape(-1, 1, 6)
        return super().run(model.update(motions), options)


def _structural(model: Model) -> dict[str, Float[Numbers, "..."]]:
    """The inputs that are not loads."""
    found = {"coordinates": model.coordinates}
    for label, group in model.groups.items():
        for name, value in group.parameters().items():
            if "sets" not in inputs(group)[name].shape and "pressure" not in name:
                found[f"{label}.{name}"] = value
    return found


def of_step(step: Step, structure: ModelData, model: Model, earlier: list[Job]) -> Analysis:
    has_preload = step.preload is not None
    if step.kind == "buckling":
        return BucklingAnalysis(step.modes, preload=1 if has_preload else None)
    if step.kind == "frequency":
        low, high = step.procedure.band
        settings: dict[str, Any] = {"mass": "consistent", "preload": 0 if has_preload else None}
        settings["cutoff"] = jnp.asarray(high) if np.isfinite(high) else None
        shift = 0.0 if _is_held(structure, step) else _SHIFT * _typical_eigenvalue(structure)
        if not (low > 0 or shift):
            return ModalAnalysis(step.modes, **settings)
        return BandAnalysis(step.modes, lowest=float(low), shift=float(shift), **settings)
    if not earlier:
        return StaticAnalysis()
    now, shared = _structural(model), []
    for job in earlier:
        before = _structural(job.model)
        shared.append(tuple(x for x in before if x in now and np.array_equal(before[x], now[x])))
    return ContinuedAnalysis(tuple(earlier), tuple(shared))


def _is_held(structure: ModelData, step: Step) -> bool:
    """Whether the supports stop every rigid motion that the nodes have."""
    mesh, transforms = structure.mesh, structure.constraints.transforms
    nodes, directions = np.nonzero(step.case.supports.held)
    turns, axis = np.divmod(directions, 3)
    along = transforms.axes_at(nodes)[np.arange(len(nodes)), axis]
    arms = mesh.coordinates[nodes] - mesh.coordinates.mean(axis=0)
    arms /= np.ptp(mesh.coordinates, axis=0).max() or 1.0
    # A rigid motion (u, w) moves a support at r along e by e . u + (r x e) . w.
    moves, spins = np.hstack([along, np.cross(arms, along)]), np.hstack([0 * along, along])
    rows = np.where(turns[:, None] > 0, spins, moves)
    names = [kind.name for kind in mesh.types_of(structure.owners >= 0)]
    if all(name.startswith(("CPS", "CPE", "CAX")) for name in names):
        are_rings = all(name.startswith("CAX") for name in names)
        rows = rows[:, [1] if are_rings else [0, 1, 5]]  # Y alone, or X, Y and RZ
    return bool(np.linalg.matrix_rank(rows.T @ rows, tol=1e-9) == rows.shape[1])


def _typical_eigenvalue(structure: ModelData) -> float:
    """The stiffness over the mass, to within a few powers of ten."""
    size = np.ptp(structure.mesh.coordinates, axis=0).max() or 1.0
    own, stiffnesses, mass = [], [], 0.0
    for section in structure.sections:
        material = section.material
        if material is not None and material.elastic is not None:
            modulus = np.max(next(iter(material.elastic.constants.values())))
            stiffnesses.append(1e-3 * modulus * size)
            density = material.density.constants["mass_density"].max() if material.density else 0
            if density:
                own.append(modulus / density / size**2)  # the speed of sound over the size, squared
        elif "mass" in section.typed:
            mass += section.size * len(section.rows)
        elif section.size:
            stiffnesses.append(section.size)
    return float(min(own or [stiffness / mass for stiffness in stiffnesses if mass] or [0.0]))
