"""Second-order statics: equilibrium in the deflected shape, to first order in the rotations."""

import operator
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Int
from numpy.typing import ArrayLike

from sap4jax.analysis.runtime.analysis import Analysis, Options
from sap4jax.analysis.runtime.arguments import require, shaped, whole_number
from sap4jax.analysis.runtime.assembly import Assembly
from sap4jax.analysis.runtime.guard import all_finite
from sap4jax.analysis.runtime.health import Findings, Health
from sap4jax.analysis.runtime.run import run_core
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.analysis.stability.prestress import (
    Stability,
    counting,
    loadings,
    with_cases,
    worst_of,
)
from sap4jax.analysis.stability.second_order import Root, SecondOrder
from sap4jax.analysis.static import StaticResult, equilibrium, warn_of_soft_supports
from sap4jax.arrays import is_traced, replaced
from sap4jax.assembly.geometric_stiffness import Geometric, Loading, with_geometric_stresses
from sap4jax.assembly.structure import Structure
from sap4jax.errors import AnalysisError
from sap4jax.linalg.backend import Solver
from sap4jax.linalg.fixed_point import Limits, Progress
from sap4jax.model import Model


class PDeltaResult(StaticResult):
    """What `p_delta` returns: a `StaticResult` of second order.

    The reactions, and the end forces of beams and pipes, include their geometric parts.

    Attributes:
        gravity_case: The load case whose stresses stiffened all of them, or None.
    """

    gravity_case: int | None = eqx.field(default=None, static=True)

    heading: ClassVar[str] = "P-delta statics"
    second_order: ClassVar[bool] = True

    @property
    def kind(self) -> str:
        return "p_delta"


class PDeltaAnalysis(Analysis[PDeltaResult]):
    """The field is the argument of `p_delta`."""

    gravity_case: int | str | None = eqx.field(default=None, static=True)

    @property
    def kind(self) -> str:
        return "p_delta"

    def run(self, model: Model, options: Options) -> PDeltaResult:
        return p_delta(model, gravity_case=self.gravity_case, solver=options.solver)

    def options_used(self) -> set[str]:
        return {"solver"}


def p_delta(
    model: Model,
    *,
    gravity_case: int | str | None = None,
    solver: str | Solver = "auto",
    tolerance: ArrayLike = 1e-10,
    max_iterations: int = 100,
) -> PDeltaResult:
    """Find the response to every load case, as its stresses soften or stiffen the structure.

    Each case is stiffened by its own stresses, which are iterated on until they agree with its
    displacements. So each must be a whole combination of loads: the results do not add up.

    Args:
        model: The structure and its loads.
        gravity_case: A load case, by its index from 0 or by its name, whose first-order stresses
            stiffen every case instead. Nothing is iterated then, and the results do add up.
        solver: The linear solver, by name or as an object. It must be a direct one.
        tolerance: The error to allow in the displacements, as a share of the largest.
        max_iterations: How many iterations each load case may take.

    Returns:
        A `StaticResult` of second order. Its `displacements` and `reactions` have shape (cases,
        nodes, 6), and its `stresses` hold an array (cases, elements, components) for each group.

    Raises:
        AnalysisError: A load case is at or beyond the buckling load. Inside `jax.jit` or
            `jax.vmap` the result has `ok` false and holds NaN instead.

    Example:
        ```python
        section = dict(area=0.01, inertia_2=1e-4, inertia_3=2e-4, torsion_constant=2e-4)
        steel = dict(youngs_modulus=2.1e11, poissons_ratio=0.3)
        beams = sx.Beam([[i, i + 1] for i in range(6)], **section, **steel)
        heights, loads = np.linspace(0, 12, 7), np.zeros((7, 6))
        loads[-1, :3] = 1e3, 0, -1e5
        mast = sx.Model(np.outer(heights, [0, 0, 1]), beams, fixed=heights == 0, nodal_loads=loads)
        print(sx.p_delta(mast).displacements[0, -1, 0])  # the sway of the top
        ```
    """
    if gravity_case is not None:
        gravity_case = model.names.case_index(gravity_case, len(model.load_multipliers))
    limits = Limits(shaped("tolerance", tolerance), whole_number("max_iterations", max_iterations))
    valid, solver = require({"tolerance must be positive": limits.tolerance > 0}), counting(solver)
    arguments = (gravity_case, limits, valid)
    result = run_core(_p_delta, model, *arguments, solver=solver, pad=True, counts=True)
    if not is_traced((model, result)):
        warn_of_soft_supports(model, result)
    return replaced(result, gravity_case=gravity_case)


class _Settled(Findings):
    """Whether the structure stands under each of the `cases`, and its iterations came to rest."""

    cases: Int[Array, " cases"]
    stability: Stability
    settled: Bool[Array, " cases"]
    max_iterations: Int[Array, ""]

    def raise_errors(self, model: Model) -> None:
        for row, case in enumerate(self.cases.tolist()):
            jax.tree.map(operator.itemgetter(row), self.stability).raise_errors(model.names, case)
            if not self.settled[row]:
                raise AnalysisError(
                    f"{model.names.case(case)} did not converge in {self.max_iterations} "
                    "iterations. It is probably near the most that the structure carries: find its "
                    "buckling factor"
                )

    def warn(self, model: Model) -> None:
        self.stability.warn(model)


class _Solved(NamedTuple):
    """The second-order analysis of the load cases that share one geometric stiffness."""

    result: StaticResult
    health: Health
    stability: Stability
    settled: Bool[Array, ""]


def _p_delta(
    stage: Stage, gravity_case: Array | None, asked: Limits, valid: Array
) -> tuple[PDeltaResult, Health, _Settled]:
    assembly = Assembly.of(stage)
    model, structure, equations = assembly.model, assembly.structure, assembly.equations
    first, health, system = equilibrium(assembly)
    stiffness, starts = structure.stiffness, loadings(model, structure.stiffness, first)
    # A load across a string is held, but only to second order.
    health = health._replace(unheld_loads=None)
    round_off = 1e-8 + 100 * jax.lax.stop_gradient(health.verdict.error)
    limits = Limits(asked.tolerance, asked.iterations * health.ok, round_off)

    def under(loading: Loading, own: Model, part: Structure, progress: Progress | None) -> _Solved:
        geometric = Geometric.of(model, stiffness, equations, loading)
        part = with_geometric_stresses(model, part, loading)
        part = part._replace(stiffness=geometric.added_to(stiffness))
        result, loaded, _ = equilibrium(Assembly(stage, own, part, geometric.equations))
        settled, verdict = jnp.array(True), loaded.verdict
        if progress is not None:
            # This solve was one more iteration, which shares nothing with those before it.
            found = result.displacements[0] * equations.lengths
            last = progress.after(found - loading.displacements * equations.lengths, found)
            error = jax.lax.stop_gradient(last._replace(rate=progress.rate).error)
            settled = progress.has_settled(limits)
            verdict = verdict._replace(error=jnp.maximum(verdict.error, settled * error))
        stability = Stability.of(geometric, stiffness, stage)
        stability, judged = stability.judged(health, verdict)
        judged = judged._replace(faults=(), unheld_loads=loaded.unheld_loads)
        return _Solved(result, judged, stability, settled)

    def problem_of(case: Array) -> SecondOrder:
        return SecondOrder(model, stiffness, equations, Loading(*(part[case] for part in starts)))

    def finish(case: Array, root: Root) -> _Solved:
        final = problem_of(case).at(root, system, limits)
        own = (with_cases(model, case[None]), _cut(structure, case[None]))
        return under(final, *own, root.progress)

    if gravity_case is None:
        cases = jnp.arange(len(model.load_multipliers))
        roots = jax.lax.map(lambda case: problem_of(case).root(system, limits), cases)
        # Within a loop, JAX would drop the rules that second derivatives need.
        solved = jax.vmap(finish)(cases, roots)
    else:
        cases, gravity = gravity_case[None], problem_of(gravity_case).start
        solved = jax.tree.map(
            lambda x: jnp.asarray(x)[None], under(gravity, model, structure, None)
        )

    found = solved.result
    unheld = jnp.any(jnp.asarray(solved.health.unheld_loads), axis=0)
    health = health._replace(verdict=worst_of(solved.health.verdict), unheld_loads=unheld)
    names = ("displacements", "reactions", "stresses", "loads", "spring_reactions")
    fields = {name: getattr(found, name) for name in names}
    fields = jax.tree.map(lambda array: jax.lax.collapse(array, 0, 2), fields)
    sound = jnp.all(found.ok & solved.stability.stands & solved.settled)
    ok = valid & sound & health.ok & all_finite(fields)
    result = PDeltaResult(**fields, active=found.active.any(axis=0), ok=ok, digits=health.digits)
    return result, health, _Settled(cases, solved.stability, solved.settled, asked.iterations)


def _cut(structure: Structure, cases: Int[Array, " some"]) -> Structure:
    """`structure` with only these load cases."""
    recoveries = tuple(one._replace(initial=one.initial[cases]) for one in structure.recoveries)
    return structure._replace(loads=structure.loads[cases], recoveries=recoveries)
