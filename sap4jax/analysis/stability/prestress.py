"""What buckling, preloaded modes and P-delta share: a stiffness under load, and its checks."""

from typing import NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Int

from sap4jax.analysis.runtime.arguments import is_zero
from sap4jax.analysis.runtime.assembly import Assembly
from sap4jax.analysis.runtime.health import Findings, Health, place
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.analysis.static import StaticResult
from sap4jax.arrays import Fixed, is_traced, replaced
from sap4jax.assembly.equations import Shifted
from sap4jax.assembly.geometric_stiffness import Geometric, Loading, Slack
from sap4jax.assembly.stiffness import Stiffness
from sap4jax.constraints.base import Constraint
from sap4jax.constraints.coupling import Coupling
from sap4jax.errors import AnalysisError, MechanismError, warn
from sap4jax.linalg.backend import Solver
from sap4jax.linalg.system import Verdict
from sap4jax.model import Model
from sap4jax.names import Names

A = TypeVar("A", bound=Assembly)

# A load within this share of the buckling load counts as reaching it.
_MARGIN = 1e-8


class Stability(NamedTuple):
    """Whether a structure stands under one load case."""

    stands: Bool[Array, ""]
    slack: Slack

    @classmethod
    def of(cls, geometric: Geometric, stiffness: Stiffness, stage: Stage) -> Self:
        """Count the negative eigenvalues, since not every factorisation fails if there is one."""
        values, diagonal = geometric.equations.solvable(
            Shifted(geometric.added_to(stiffness, 1 + _MARGIN))
        )
        if not len(values):
            return cls(jnp.array(True), geometric.slack)
        scale, (rows, columns) = jax.lax.rsqrt(diagonal), stage.indices
        negative = stage.backend.count_negative(values * scale[rows] * scale[columns])
        return cls(negative == 0, geometric.slack)

    def judged(self, first_order: Health, loaded: Verdict) -> tuple[Self, Health]:
        """The stability and the health, once the checks of the `loaded` matrix are taken in.

        If the structure does not stand, the health stays that of first order. The error then
        speaks of buckling, and not of a mechanism.
        """
        stands = self.stands & loaded.regular
        worst = worst_of(jax.tree.map(lambda *both: jnp.stack(both), first_order.verdict, loaded))
        verdict = jax.tree.map(lambda *both: jnp.where(stands, *both), worst, first_order.verdict)
        return self._replace(stands=stands), first_order._replace(verdict=verdict)

    def raise_errors(self, names: Names, case: int) -> None:
        if self.slack.loose.any():
            raise MechanismError(
                f"{names.case(case)} buckles the structure however small it is: it compresses the "
                f"members at {place(self.slack.loose, names)} and no element stiffens that "
                "direction. Brace or fix it"
            )
        if not self.stands:
            raise AnalysisError(
                f"{names.case(case)} is at or beyond the buckling load, so the structure has no "
                "stable equilibrium under it. A buckling analysis gives the factor that it carries"
            )

    def warn(self, model: Model) -> None:
        """Warn of what the geometric stiffness has left out."""
        if is_traced(model):
            return
        held = np.reshape(self.slack.held, (-1, *np.shape(self.slack.held)[-2:])).any(axis=0)
        if held.any():
            warn(
                "the model is flat, and nothing stiffens it out of its plane, as at "
                f"{place(held, model.names)} so it is held in that plane. Fix that direction if it "
                "is braced; if not, it buckles out of the plane under any load"
            )
        if not is_zero([group.spin for group in model.elements]):
            warn(
                "the stresses of a spin stiffen the model, but spin softening and Coriolis forces "
                "are left out"
            )
        if any(_has_arm(one, np.asarray(model.coordinates)) for one in model.constraints):
            warn(
                "a coupling's reference node lies off the centre of its nodes, and a load that "
                "leans on that arm adds nothing to the geometric stiffness: put the reference "
                "node at the centre, and reach the load with a RigidBody"
            )


class UnderPreload(Findings):
    """Whether the structure stands under the load `case`."""

    stability: Stability
    case: Int[Array, ""]

    def raise_errors(self, model: Model) -> None:
        self.stability.raise_errors(model.names, int(self.case))

    def warn(self, model: Model) -> None:
        self.stability.warn(model)


def _has_arm(constraint: Constraint, coordinates: np.ndarray) -> bool:
    """Whether a coupling spreads its forces otherwise than it would from the centre."""
    if not isinstance(constraint, Coupling):
        return False
    known = jax.device_get(constraint)
    both = (known, replaced(known, lever=Fixed(False)))
    spread, central = (one.patches(coordinates)[-1].coefficients for one in both)
    return bool(np.abs(spread - central).max() > 0.01 * np.abs(central).max())


def worst_of(verdicts: Verdict) -> Verdict:
    """One verdict for several that are stacked."""
    regular, consistent, error, converged, drifts = verdicts
    return Verdict(
        jnp.all(regular), jnp.all(consistent), error.max(), jnp.all(converged), jnp.any(drifts)
    )


def counting(solver: str | Solver) -> str | Solver:
    """`solver`, or a direct one in place of multigrid, which cannot count eigenvalues."""
    if solver != "multigrid" and type(solver).__name__ != "MultigridSolver":
        return solver
    warn("a check of stability needs a direct solver, so one is used in place of multigrid")
    return "auto"


def with_cases(model: Model, cases: Int[Array, " some"]) -> Model:
    """`model` with only these load cases."""
    return replaced(
        model, nodal_loads=model.nodal_loads[cases], load_multipliers=model.load_multipliers[cases]
    )


def loadings(model: Model, stiffness: Stiffness, result: StaticResult) -> Loading:
    """The `Loading` of every load case, stacked."""
    resisted = stiffness.without_springs().multiply(result.displacements)
    unresisted = result.loads + result.spring_reactions - resisted
    return Loading(result.displacements, model.load_multipliers, unresisted)


def under_case(
    assembly: Assembly,
    result: StaticResult,
    case: Int[Array, ""] | int,
    stays_flat: Bool[Array, ""] | bool = False,
) -> Geometric:
    """The geometric stiffness of one load case of a first-order `result`."""
    model, stiffness = assembly.model, assembly.structure.stiffness
    loading = Loading(*(part[case] for part in loadings(model, stiffness, result)))
    return Geometric.of(model, stiffness, assembly.equations, loading, stays_flat)


def preloaded(assembly: A, first: StaticResult, case: int) -> tuple[A, Stability]:
    """`assembly` under the stresses of one load case of its `first`-order result."""
    geometric, elastic = under_case(assembly, first, case), assembly.structure.stiffness
    structure = assembly.structure._replace(stiffness=geometric.added_to(elastic))
    stiffened = replaced(assembly, structure=structure, equations=geometric.equations)
    return stiffened, Stability.of(geometric, elastic, assembly.stage)
