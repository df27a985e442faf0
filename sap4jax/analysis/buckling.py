"""Linear buckling: the multiples of a load case under which a structure loses its stiffness."""

from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from jaxtyping import Bool, Float, Int
from numpy.typing import ArrayLike

from sap4jax.analysis.dynamics.modes import SPARE_VECTORS, preference
from sap4jax.analysis.results.base import Result, Table
from sap4jax.analysis.results.states import States
from sap4jax.analysis.runtime.analysis import Analysis, Options
from sap4jax.analysis.runtime.arguments import require, shaped, whole_number
from sap4jax.analysis.runtime.assembly import Assembly
from sap4jax.analysis.runtime.guard import all_finite
from sap4jax.analysis.runtime.health import LEAST_DIGITS, Findings, Health, only_if
from sap4jax.analysis.runtime.run import run_core
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.analysis.stability.prestress import (
    Stability,
    UnderPreload,
    counting,
    preloaded,
    under_case,
    with_cases,
)
from sap4jax.analysis.static import equilibrium
from sap4jax.arrays import replaced
from sap4jax.assembly.blocks import Field
from sap4jax.assembly.equations import Equations, Shifted, Vectors
from sap4jax.assembly.geometric_stiffness import Geometric, Slack
from sap4jax.assembly.layout import numbering_of
from sap4jax.assembly.stiffness import Stiffness
from sap4jax.errors import AnalysisError, ModelError
from sap4jax.linalg.backend import Solver
from sap4jax.linalg.eigen.indefinite import Indefinite, lowest_positive
from sap4jax.linalg.eigen.pencil import Pencil, Target
from sap4jax.linalg.eigen.search import SturmValues
from sap4jax.linalg.system import System
from sap4jax.model import Model
from sap4jax.numerics import safe_divide

# Solves are corrected if round-off might cost a shape more than this share.
_ALLOWED_ERROR = 1e-6
# No factor is looked for at which the geometric stiffness is this many times the elastic one.
_MOST_STRAIN = 1e6


class BucklingResult(Result):
    """What `buckling` returns: the lowest positive load factors, in ascending order.

    Attributes:
        factors: (modes,) The multiples of the load case at which the structure buckles.
        shapes: (modes, nodes, 6) Each is scaled to a largest translation of one. A shape in which
            the nodes only turn has a largest rotation of one.
        residuals: (modes,) How far each shape is out of balance, measured by strain energy. The
            relative error of its factor is about the square of this.
        coupling: (modes, modes) All zeros. When two shapes share a factor, a design change can
            mix them, which shows in the derivatives of this array.
        iterations: How many iterations the search took.
        active: (nodes, 6) The directions that were solved for.
        ok: Whether the analysis succeeded. If it did not, every real number is NaN.
        digits: An estimate of how many digits of the factors are correct.
    """

    factors: Float[Array, " mode"]
    shapes: Float[Array, "mode node direction"]
    residuals: Float[Array, " mode"]
    coupling: Float[Array, "_mode _mode"]
    iterations: Int[Array, ""]
    active: Bool[Array, "node direction"]
    ok: Bool[Array, ""]
    digits: Float[Array, ""]

    heading: ClassVar[str] = "Buckling"
    _in_repr: ClassVar[tuple[str, ...]] = ("factors", "shapes")
    exported: ClassVar[tuple[str, ...]] = ("factors", "shapes")

    def states(self, model: Model) -> States:
        factors = enumerate(np.asarray(self.factors), 1)
        labels = [f"Mode {mode}, buckling factor {factor:.5g}" for mode, factor in factors]
        return States(model, labels, np.asarray(self.shapes), axis="mode", arbitrary_size=True)

    def tables(self, model: Model) -> dict[str, Table]:
        factors = np.asarray(self.factors)
        return {"Buckling factors": {"mode": np.arange(len(factors)) + 1, "factor": factors}}

    def facts(self) -> dict[str, str]:
        return {"Lowest buckling factor": f"{np.asarray(self.factors)[0]:.6g}"}

    def summary(self, model: Model) -> str:
        factors = np.asarray(self.factors)
        more = ", ..." * (len(factors) > 6)
        return f"buckling factors {', '.join(f'{value:.6g}' for value in factors[:6])}{more}"


class BucklingAnalysis(Analysis[BucklingResult]):
    """The fields are the arguments of `buckling`."""

    count: int = eqx.field(static=True)
    case: int | str = eqx.field(default=0, static=True)
    preload: int | str | None = eqx.field(default=None, static=True)

    usual_response: ClassVar[str] = "buckling"

    def run(self, model: Model, options: Options) -> BucklingResult:
        return buckling(model, self.count, self.case, preload=self.preload, solver=options.solver)

    def options_used(self) -> set[str]:
        return {"solver"}


def buckling(
    model: Model,
    count: int,
    case: int | str = 0,
    *,
    preload: int | str | None = None,
    solver: str | Solver = "auto",
    tolerance: ArrayLike | None = None,
    max_iterations: int = 100,
) -> BucklingResult:
    """Find the lowest positive multiples of a load case at which a model buckles, and the shapes.

    Everything in the case is multiplied: forces, weight, temperatures and support motions. A Sturm
    count always checks that no lower factor was missed.

    Args:
        model: The structure and its loads.
        count: How many factors to find.
        case: The load case to multiply, by its index from 0 or by its name.
        preload: A load case that acts as well but is not multiplied, such as the dead load.
        solver: The linear solver, by name or as an object. It must be a direct one.
        tolerance: The iterations aim at this error in the shapes. They fail if they cannot reach
            it in the factors, whose error is about its square. By default it is 1e-9, or 1e-6 with
            more than 10,000 unknowns.
        max_iterations: How many iterations are allowed.

    Returns:
        A `BucklingResult`. Its `factors` have shape (modes,), and its `shapes` (modes, nodes, 6).

    Raises:
        AnalysisError: The load cannot buckle the model, or has fewer than `count` factors, or the
            preload alone buckles it. Inside `jax.jit` or `jax.vmap` the result has `ok` false.

    Example:
        ```python
        section = dict(area=0.01, inertia_2=1e-4, inertia_3=2e-4, torsion_constant=2e-4)
        steel = dict(youngs_modulus=2.1e11, poissons_ratio=0.3)
        beams = sx.Beam([[i, i + 1] for i in range(6)], **section, **steel)
        heights, loads = np.linspace(0, 12, 7), np.zeros((7, 6))
        loads[-1, :3] = 0, 0, -1e5
        mast = sx.Model(np.outer(heights, [0, 0, 1]), beams, fixed=heights == 0, nodal_loads=loads)
        print(sx.buckling(mast, 2).factors)  # about the weak axis, then the strong one
        ```
    """
    count, size = whole_number("the number of factors", count), numbering_of(model).pattern.size
    if count > size:
        raise ModelError(
            f"{count} factors were asked for, but the model has only {size} free directions"
        )
    asked = [case] if preload is None else [case, preload]
    cases = np.array([model.names.case_index(one, len(model.load_multipliers)) for one in asked])
    if tolerance is None:
        tolerance = 1e-9 if size <= 10_000 else 1e-6
    tolerance, solver = shaped("tolerance", tolerance), counting(solver)
    valid = require({"tolerance must be positive": tolerance > 0})
    target = Target(count, np.inf, tolerance, whole_number("max_iterations", max_iterations))

    return run_core(
        _buckling, model, cases, target, valid, solver=solver, pad=True, counts=True, count=count
    )


class _Buckled(Findings):
    """The checks that only buckling has."""

    case: Int[Array, ""]
    max_iterations: Int[Array, ""]
    real: Bool[Array, " modes"]
    """Whether a factor was found, and is more than the work of round-off in the stresses."""
    converged: Bool[Array, " modes"]
    complete: Bool[Array, ""]
    """Whether the search found every factor that the count knows of."""
    missed: Int[Array, ""]
    resists: Bool[Array, ""]
    """Whether the structure carries any multiple of the load at all."""

    @property
    def ok(self) -> Bool[Array, ""]:
        return jnp.all(self.real & self.converged) & (self.missed == 0) & self.resists

    def raise_errors(self, model: Model) -> None:
        case, iterations = model.names.case(int(self.case)), self.max_iterations
        real, converged = self.real, self.converged
        if not self.resists:
            raise AnalysisError(
                f"{case} buckles the structure however small it is: it compresses members in a "
                "direction that no element stiffens. Brace or fix that direction"
            )
        if not self.complete or (real & ~converged).any():
            raise AnalysisError(
                f"the buckling factors did not converge in {iterations} iterations: allow more, or "
                "ask for fewer factors"
            )
        if not real[0]:
            raise AnalysisError(
                f"{case} cannot buckle the model: it has no positive buckling factor. It may "
                "cause no stress or only tension, or the supports may hold all that it compresses. "
                "Check the signs of the loads, and divide compressed members into several elements"
            )
        if not real.all():
            raise AnalysisError(
                f"{len(real)} buckling factors were asked for, but {case} has only "
                f"{np.argmin(real)}: ask for fewer, or divide the members into more elements"
            )
        if self.missed:
            raise AnalysisError(
                f"the Sturm check counts {self.missed:+d} buckling factors against those "
                "found: ask for more factors, or use a tighter tolerance"
            )


def _buckling(
    stage: Stage, cases: Array, target: Target, valid: Array, *, count: int
) -> tuple[BucklingResult, Health, UnderPreload, _Buckled]:
    """`cases` are the one to multiply, and then any preload."""
    elastic = loaded = Assembly.of(replaced(stage, model=with_cases(stage.model, cases)))
    first, health, system = equilibrium(elastic)
    stability = Stability(jnp.array(True), Slack(*jnp.zeros((2, *stage.layout.fixed.shape), bool)))
    if len(cases) > 1:
        loaded, stability = preloaded(elastic, first, 1)
        unchecked = loaded.equations.factorise(stage.backend, Shifted(loaded.structure.stiffness))
        system, verdict = unchecked.checked(_ALLOWED_ERROR, stage.corrects)
        stability, health = stability.judged(health, verdict)
    stiffness = loaded.structure.stiffness
    live = under_case(
        replaced(elastic, equations=loaded.equations), first, 0, stability.slack.held.any()
    )
    loose = jnp.where(stability.stands, live.slack.loose, stability.slack.loose)
    stability = stability._replace(slack=Slack(live.slack.held | stability.slack.held, loose))

    sound = health.ok & stability.stands & ~loose.any()
    problem = _problem(system, loaded.equations, stiffness, live, stage.indices)
    matrix, vectors, found = lowest_positive(
        problem,
        target._replace(max_iterations=target.max_iterations * sound),
        preference(stage),
        count=count,
        width=count + SPARE_VECTORS,
    )
    equations, factors = live.equations, jnp.diag(matrix)
    shapes = equations.to_nodes(vectors)

    # Each shape has a geometric energy of one.
    blur = live.round_off(elastic.structure.stiffness, first.displacements[0], shapes)
    real = jnp.isfinite(found.pairs.values[:count]) & (blur < 10.0**-LEAST_DIGITS)
    converged = found.residuals**2 <= target.tolerance
    findings = _Buckled(
        cases[0],
        target.max_iterations,
        real,
        converged,
        found.complete,
        found.missed,
        found.is_stable,
    )

    def round_off() -> Array:
        return equations.round_off(stiffness, vectors, equations.product(stiffness, vectors))

    floor = only_if(system.is_corrected, round_off)
    error = jnp.maximum(blur, found.residuals**2).max(where=real, initial=0.0)
    verdict = health.verdict._replace(
        error=jnp.maximum(health.verdict.error, jnp.maximum(error, floor)),
        consistent=health.verdict.consistent & found.agrees,
    )
    health = health._replace(verdict=verdict)
    result = BucklingResult(
        factors=factors,
        shapes=_of_unit_size(shapes, equations.lengths[3]),
        residuals=found.residuals,
        coupling=matrix * (1 - jnp.eye(count)),
        iterations=found.iterations,
        active=equations.solved(),
        ok=valid & sound & first.ok & health.ok & findings.ok & all_finite((factors, vectors)),
        digits=health.digits,
    )
    blamed = jnp.where(stability.stands, cases[0], cases[-1])
    return result, health, UnderPreload(stability, blamed), findings


def _problem(
    system: System, factored: Equations, stiffness: Stiffness, live: Geometric, indices: Array
) -> Indefinite:
    """K x = -factor G x. `system` is that of K on the `factored` equations, which may be fewer."""
    equations, layout = live.equations, factored.layout
    system = equations.factorise(system.backend, Shifted(stiffness))._replace(
        factor=system.factor,  # so no other is ever made
        drift=system.drift,
        allowed=None if system.allowed is None else jnp.asarray(_ALLOWED_ERROR),
    )
    sizes = equations.magnitudes(live.blocks) * equations.active
    pencil = Pencil(system, Partial(_softening, live), sizes)

    values = equations.solvable(Shifted(stiffness))[0]
    lengths = equations.lengths[: layout.block_size]
    largest = [
        jnp.abs(blocks / jnp.outer(lengths, lengths)).max()
        for blocks in (stiffness.without_springs().blocks(), live.blocks)
    ]
    return Indefinite(
        pencil,
        SturmValues(values, equations.values(-live.blocks), indices),
        ceiling=_MOST_STRAIN * safe_divide(*largest),
        is_factored=jnp.all(equations.active == factored.active),
    )


def _softening(live: Geometric, motions: Vectors) -> Vectors:
    return -live.equations.from_nodes(live.multiply(live.equations.to_nodes(motions)))


def _of_unit_size(shapes: Field, length: Array) -> Field:
    """With a largest translation of one; or a largest rotation, if the nodes all but stay put."""
    moves, turns = (jnp.abs(part).max(axis=(1, 2)) for part in jnp.split(shapes, 2, axis=2))
    sizes = jnp.where(moves > 1e-6 * length * turns, moves, turns)
    return safe_divide(shapes, sizes[:, None, None])
