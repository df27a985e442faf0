"""Natural frequencies and mode shapes."""

from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int
from numpy.typing import ArrayLike

from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.dynamics.modes import SPARE_VECTORS, mode_fields, preference, residuals
from sap4jax.analysis.dynamics.origin import Origin, diagonal_sums
from sap4jax.analysis.results.base import Result, Table
from sap4jax.analysis.results.states import States
from sap4jax.analysis.runtime.analysis import Analysis, Options
from sap4jax.analysis.runtime.arguments import require, shaped, whole_number
from sap4jax.analysis.runtime.guard import all_finite
from sap4jax.analysis.runtime.health import Findings, only_if
from sap4jax.analysis.runtime.run import run_core
from sap4jax.analysis.runtime.staging import OnNodes, Stage
from sap4jax.analysis.stability.prestress import UnderPreload, counting, preloaded, with_cases
from sap4jax.analysis.static import equilibrium
from sap4jax.arrays import Numbers, is_traced, replaced, to_device
from sap4jax.assembly.equations import Shifted
from sap4jax.assembly.layout import numbering_of
from sap4jax.assembly.mass import MASS_KINDS
from sap4jax.errors import AnalysisError, ModelError, check_choice
from sap4jax.linalg.backend import Solver
from sap4jax.linalg.eigen.derivatives import differentiable
from sap4jax.linalg.eigen.pencil import Target
from sap4jax.linalg.eigen.search import EIGENSOLVERS, SturmValues, lowest
from sap4jax.model import Model
from sap4jax.numerics import safe_divide

MODAL_OPTIONS = {"solver", "eigensolver", "mass"}


class ModalResult(Result):
    """What `modal` returns: the lowest modes, in ascending order of frequency.

    Attributes:
        frequencies: (modes,) In cycles per unit time.
        shapes: (modes, nodes, 6) Each is scaled to a modal mass of one.
        eigenvalues: (modes,) The squares of the circular frequencies.
        residuals: (modes,) How far each mode is out of balance: |K x - eigenvalue M x| / |K x|.
        participation: (modes, 3) The participation factors for ground motion along X, Y and Z.
        effective_masses: (modes, 3) The squares of those factors.
        total_mass: (3,) Along X, Y and Z. It includes the mass on supports.
        retained: (modes,) Whether a mode is below the cutoff. Outside `jax.jit` and `jax.vmap`
            the other modes are left out.
        coupling: (modes, modes) All zeros. When two modes share a frequency, a design change can
            mix them. `history` and `spectrum` read that from the derivatives of this array.
        iterations: How many iterations the search took.
        sturm_count: How many modes the Sturm check counts up to the last retained one, or -1 if
            it was not run.
        active: (nodes, 6) The directions that were solved for.
        ok: Whether the analysis succeeded. If it did not, every real number is NaN.
        digits: An estimate of how many digits of the eigenvalues are correct.
    """

    frequencies: Float[Array, " mode"]
    shapes: Float[Array, "mode node direction"]
    eigenvalues: Float[Array, " mode"]
    residuals: Float[Array, " mode"]
    participation: Float[Array, "mode axis"]
    effective_masses: Float[Array, "mode axis"]
    total_mass: Float[Array, " axis"]
    retained: Bool[Array, " mode"]
    coupling: Float[Array, "_mode _mode"]
    iterations: Int[Array, ""]
    sturm_count: Int[Array, ""]
    active: Bool[Array, "node direction"]
    ok: Bool[Array, ""]
    digits: Float[Array, ""] | None = None
    _origin: Origin | None = None

    heading: ClassVar[str] = "Natural modes"
    _in_repr: ClassVar[tuple[str, ...]] = ("frequencies", "shapes")
    exported: ClassVar[tuple[str, ...]] = (
        "frequencies",
        "shapes",
        "participation",
        "effective_masses",
    )

    def states(self, model: Model) -> States:
        kept, frequencies = np.flatnonzero(self.retained), np.asarray(self.frequencies)
        labels = [f"Mode {mode + 1}, frequency {frequencies[mode]:.5g}" for mode in kept]
        shapes = np.asarray(self.shapes)[kept]
        return States(model, labels, shapes, axis="mode", arbitrary_size=True)

    def tables(self, model: Model) -> dict[str, Table]:
        columns, total = frequency_columns(self.frequencies), np.asarray(self.total_mass)
        shares = 100 * np.asarray(self.effective_masses) / np.where(total > 0, total, np.nan)
        for axis, share in zip("XYZ", shares.T, strict=True):
            texts = ["" if np.isnan(x) else f"{x:.2f}" for x in share]
            columns[f"effective mass {axis}, %"] = texts
        return {"Modes": columns}

    def facts(self) -> dict[str, str]:
        return lowest_frequency(self.frequencies) if np.any(self.retained) else {}

    def summary(self, model: Model) -> str:
        if not len(self.frequencies):
            return "no mode lies below the cut-off frequency"
        more = ", ..." * (len(self.frequencies) > 6)
        return f"frequencies {', '.join(f'{value:.6g}' for value in self.frequencies[:6])}{more}"


def frequency_columns(frequencies: ArrayLike) -> dict[str, ArrayLike]:
    values = np.asarray(frequencies)
    periods = 1 / np.where(values > 0, values, np.nan)
    return {"mode": np.arange(len(values)) + 1, "frequency": values, "period": periods}


def lowest_frequency(frequencies: ArrayLike) -> dict[str, str]:
    return {"Lowest frequency": f"{np.asarray(frequencies)[0]:.6g}"}


class ModalAnalysis(Analysis[ModalResult]):
    """The fields are the arguments of `modal`. A `mass` overrides that of the options."""

    count: int = eqx.field(static=True)
    cutoff: Float[Numbers, ""] | None = None
    tolerance: float = eqx.field(default=1e-9, static=True)
    max_iterations: int = eqx.field(default=100, static=True)
    vectors: int | None = eqx.field(default=None, static=True)
    sturm: bool = eqx.field(default=True, static=True)
    start: Float[Numbers, "given nodes 6"] | None = None
    preload: int | str | None = eqx.field(default=None, static=True)
    mass: str | None = eqx.field(default=None, static=True)

    usual_response: ClassVar[str] = "frequency"
    gives_frequencies: ClassVar[bool] = True

    def run(self, model: Model, options: Options) -> ModalResult:
        return modal(
            model,
            self.count,
            solver=options.solver,
            eigensolver=options.eigensolver,
            mass=self.mass or options.mass,
            preload=self.preload,
            cutoff=self.cutoff,
            tolerance=self.tolerance,
            max_iterations=self.max_iterations,
            vectors=self.vectors,
            sturm=self.sturm,
            start=self.start,
        )

    def options_used(self) -> set[str]:
        return MODAL_OPTIONS if self.mass is None else MODAL_OPTIONS - {"mass"}

    def find_modes(self, model: Model, options: Options) -> ModalResult:
        return self.run(model, options)

    def respond(self, model: Model, modes: ModalResult, options: Options) -> ModalResult:
        return modes


def modal(
    model: Model,
    count: int,
    *,
    solver: str | Solver = "auto",
    eigensolver: str = "lanczos",
    mass: str = "lumped",
    preload: int | str | None = None,
    shift: ArrayLike = 0.0,
    cutoff: ArrayLike | None = None,
    tolerance: ArrayLike = 1e-9,
    max_iterations: int = 100,
    vectors: int | None = None,
    sturm: bool = True,
    start: ArrayLike | None = None,
) -> ModalResult:
    """Find the lowest natural frequencies and mode shapes of a model.

    Args:
        model: The structure, with mass densities or nodal masses.
        count: How many modes to find.
        solver: The linear solver, by name or as an object. "auto" picks one to suit the model.
        eigensolver: "lanczos" or "subspace".
        mass: "lumped" or "consistent".
        preload: A load case, by its index from 0 or by its name, whose stresses act. Tension raises
            the frequencies, and compression lowers them. A load that buckles the model is an error.
        shift: Needed only for a body that is free to move. Give about its lowest elastic
            eigenvalue. The matrix that is factored is K + |shift| M.
        cutoff: Keep only the modes below this frequency.
        tolerance: The iterations aim at this error in the shapes. They fail if they cannot reach it
            in the eigenvalues. Lanczos always aims at 1e-9 or better.
        max_iterations: How many iterations are allowed.
        vectors: How many vectors to iterate on. The default is `count + 8`.
        sturm: Whether to prove that no lower mode was missed. It costs one more factorisation.
        start: Shapes to start from, as (given, nodes, 6). Good ones save iterations.

    Returns:
        A `ModalResult`. Its `frequencies` have shape (modes,), and its `shapes` (modes, nodes, 6).

    Example:
        ```python
        model = sx.read_deck(sx.example("pipe-spectrum"))[0].model
        modes = sx.modal(model, 5)
        print(modes.frequencies)
        print(modes.effective_masses.sum(axis=0) / modes.total_mass)  # the share that they hold
        ```
    """
    check_choice("eigensolver", eigensolver, EIGENSOLVERS)
    check_choice("mass", mass, MASS_KINDS)
    count = whole_number("the number of modes", count)
    width = count + SPARE_VECTORS if vectors is None else whole_number("vectors", vectors, count)
    pattern = numbering_of(model).pattern
    if count > pattern.size:
        raise ModelError(
            f"{count} modes were asked for, but the model has only {pattern.size} free directions"
        )
    nodes = len(model.fixed)
    start = shaped("start", np.zeros((0, nodes, 6)) if start is None else start, None, nodes, 6)
    shift, tolerance = abs(shaped("shift", shift)), shaped("tolerance", tolerance)
    limit = np.inf if cutoff is None else (2 * np.pi * shaped("cutoff", cutoff)) ** 2 + shift
    valid = require(
        {
            "tolerance must be positive": tolerance > 0,
            "cutoff must be positive; leave it out for none": cutoff is None or limit > shift,
        }
    )
    # A residual shows only at the start of the next iteration, hence one more.
    target = Target(count, limit, tolerance, whole_number("max_iterations", max_iterations) + 1)

    if preload is not None:
        preload = model.names.case_index(preload, len(model.load_multipliers))
        solver = counting(solver)

    result = run_core(
        _modal,
        model,
        *(target, shift, OnNodes(start), valid, preload),
        solver=solver,
        pad=True,
        counts=bool(sturm) or preload is not None,
        # A preload is found by statics, which no shift can help.
        shifted=(mass, shift) if preload is None else (None, 0.0),
        count=count,
        width=width,
        eigensolver=eigensolver,
        mass=mass,
        sturm=bool(sturm),
    )
    return result if cutoff is None or is_traced(result.retained) else _below_cutoff(result)


def _modal(
    stage: Stage,
    target: Target,
    shift: Array,
    start: Array,
    valid: Array,
    preload: Array | None,
    *,
    count: int,
    width: int,
    eigensolver: str,
    mass: str,
    sturm: bool,
) -> tuple[Any, ...]:
    """The result, its health, and the findings of any preload and of the search."""
    if preload is None:
        dynamics = Dynamics.of(stage, mass)
    else:
        elastic = Dynamics.of(replaced(stage, model=with_cases(stage.model, preload[None])), mass)
        first, statics, _ = equilibrium(elastic)
        dynamics, stability = preloaded(elastic, first, 0)
        valid &= statics.ok & stability.stands
    equations, stiffness = dynamics.equations, dynamics.structure.stiffness
    pencil, verdict = dynamics.pencil(shift)
    values = None
    if sturm:
        shifted = equations.solvable(Shifted(stiffness, dynamics.mass, shift))[0]
        masses = equations.active_values(dynamics.mass.blocks())
        values = SturmValues(shifted, masses, stage.indices)
        verdict = verdict._replace(consistent=verdict.consistent & values.agrees_with(pencil))
    search = lowest(
        pencil,
        target._replace(max_iterations=target.max_iterations * (verdict.regular & valid)),
        equations.pick(start),
        preference(stage),
        values,
        width=width,
        eigensolver=eigensolver,
    )

    matrix, vectors = differentiable(pencil, search.pairs)
    matrix, vectors = matrix[:count, :count], vectors[:count]
    estimates = jnp.where(jnp.isfinite(search.estimates), search.estimates, target.cutoff)[:count]
    fields = mode_fields(dynamics, matrix, vectors, estimates, shift)
    known = jnp.isfinite(search.pairs.values[:count])
    retained = known & (jnp.diag(matrix) < target.cutoff)

    left, forces = residuals(dynamics, vectors, fields["eigenvalues"], shift)
    # The iterations saw only the factor. Each mode's energy by the product shows what that cost.
    energies = safe_divide(jnp.sum(vectors * forces, axis=1), jnp.diag(matrix))
    floor = only_if(
        pencil.stiffness.is_corrected, lambda: equations.round_off(stiffness, vectors, forces)
    )
    error = jnp.maximum(jnp.abs(energies - 1).max(where=known, initial=0.0), floor)
    health = dynamics.health(verdict._replace(error=jax.lax.stop_gradient(error)))
    findings: list[Findings] = []
    if preload is not None:
        of_masses = {name: getattr(health, name) for name in ("negative_masses", "dropped_masses")}
        stability, health = stability.judged(statics._replace(**of_masses), health.verdict)
        valid &= stability.stands
        findings.append(UnderPreload(stability, preload))
    enough = (search.rank >= count) | jnp.any(known & ~retained)
    converged = (search.error**2 <= target.tolerance) & (search.missed == 0)
    result = ModalResult(
        **fields,
        residuals=left,
        retained=retained,
        iterations=search.iterations,
        sturm_count=retained.sum() + search.missed if sturm else jnp.array(-1),
        active=equations.solved(),
        ok=valid & health.ok & enough & converged & all_finite((fields["eigenvalues"], vectors)),
        digits=jnp.minimum(health.digits, -2 * jnp.log10(search.error)),
        _origin=Origin(
            mass, jax.lax.stop_gradient(shift), diagonal_sums(dynamics), preload is not None
        ),
    )
    return result, health, *findings, _Searched(target, search.rank, search.error, search.missed)


class _Searched(Findings):
    """How the search for the modes ended. The fields are those of a `Search`."""

    target: Target
    rank: Int[Array, ""]
    error: Float[Array, ""]
    missed: Int[Array, ""]

    def raise_errors(self, model: Model) -> None:
        count, iterations = self.target.modes, self.target.max_iterations - 1
        if not self.rank:
            raise ModelError("no free direction has any mass: give densities or nodal masses")
        if self.rank < count:
            raise ModelError(f"{count} modes were asked for, but the masses allow only {self.rank}")
        if not self.error**2 <= self.target.tolerance:
            raise AnalysisError(
                f"the modes did not converge in {iterations} iterations: the eigenvalues' error is "
                f"about {self.error**2:.1e}. Allow more iterations or vectors"
            )
        if self.missed:
            raise AnalysisError(
                f"the Sturm check counts {self.missed:+d} modes against those found: "
                "use more vectors, or a tighter tolerance"
            )


def _below_cutoff(result: ModalResult) -> ModalResult:
    count = np.count_nonzero(result.retained)

    def cut(array: Array, axes: int = 1) -> Array:
        part = (slice(count),) * axes
        return array[part] if is_traced(array) else to_device(np.asarray(array)[part])

    names = ["frequencies", "shapes", "eigenvalues", "residuals", "retained"]
    names += ["participation", "effective_masses"]
    fields = {name: cut(getattr(result, name)) for name in names}
    return replaced(result, coupling=cut(result.coupling, 2), **fields)
