"""Natural frequencies and mode shapes."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.analysis.arguments import require, shaped, whole_number
from sap4jax.analysis.describe import describe
from sap4jax.analysis.diagnosis import Factored
from sap4jax.analysis.dynamics import Dynamics
from sap4jax.analysis.guard import all_finite, guarded
from sap4jax.analysis.health import Health, only_if
from sap4jax.analysis.provenance import Origin, fingerprint
from sap4jax.arrays import Numbers, is_traced, replaced, to_device
from sap4jax.assembly.equations import Shifted, Vectors
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.mass import MASS_KINDS
from sap4jax.errors import AnalysisError, ModelError, check_choice
from sap4jax.linalg.backend import Backend, Solver
from sap4jax.linalg.eigen import EIGENSOLVERS, Search, SturmValues, lowest
from sap4jax.linalg.eigen_rule import differentiable
from sap4jax.linalg.pencil import Target
from sap4jax.linalg.solvers import backend_for
from sap4jax.model import Model
from sap4jax.numerics import norm, safe_divide, safe_sqrt

SPARE_VECTORS = 8


class ModalResult(eqx.Module):
    """The lowest modes, in ascending order. All real numbers are NaN unless `ok`."""

    frequencies: Float[Array, " modes"]
    """In cycles per unit time."""
    shapes: Float[Array, "modes nodes 6"]
    """Normalised to unit modal mass."""
    eigenvalues: Float[Array, " modes"]
    """The squares of the circular frequencies."""
    residuals: Float[Array, " modes"]
    """|K x - eigenvalue M x| / |K x|."""
    participation: Float[Array, "modes 3"]
    effective_masses: Float[Array, "modes 3"]
    total_mass: Float[Array, "3"]
    """Along X, Y and Z, the mass on supports included."""
    retained: Bool[Array, " modes"]
    """Whether a mode is below the cutoff. Outside `jit` and `vmap` the others are left out."""
    coupling: Float[Array, "modes modes"]
    """Zeros, whose derivatives say how a change couples modes of equal frequency."""
    iterations: Int[Array, ""]
    sturm_count: Int[Array, ""]
    """How many modes the Sturm check counts up to the last retained one; -1 if it was not run."""
    active: Bool[Array, "nodes 6"]
    ok: Bool[Array, ""]
    digits: Float[Array, ""] | None = None
    """An estimate of how many digits of the eigenvalues are correct."""
    _origin: Origin | None = None

    def __repr__(self) -> str:
        return describe(self, "frequencies", "shapes")


def modal(
    model: Model,
    count: int,
    *,
    solver: str | Solver = "auto",
    eigensolver: str = "lanczos",
    mass: str = "lumped",
    shift: Numbers = 0.0,
    cutoff: Numbers = None,
    tolerance: Numbers = 1e-9,
    max_iterations: int = 100,
    vectors: int | None = None,
    sturm: bool = True,
    start: Numbers = None,
) -> ModalResult:
    """The `count` lowest modes of `model`.

    Args:
        eigensolver: "lanczos" or "subspace".
        mass: "lumped" or "consistent".
        shift: K + |shift| M is factored. For a free body give about the lowest elastic eigenvalue.
        cutoff: Keep only the modes below this frequency.
        tolerance: The iterations aim at this error in the shapes, and fail if they cannot reach
            it in the eigenvalues within `max_iterations`.
        vectors: How many vectors to iterate on; by default `count + 8`.
        sturm: Whether to prove, by one more factorisation, that no lower mode was missed.
        start: (given, nodes, 6) shapes to start from.
    """
    check_choice("eigensolver", eigensolver, EIGENSOLVERS)
    check_choice("mass", mass, MASS_KINDS)
    count = whole_number("the number of modes", count)
    width = count + SPARE_VECTORS if vectors is None else whole_number("vectors", vectors, count)
    layout, pattern = layout_of(model)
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

    indices = pattern.indices if sturm else None
    arguments = (model, layout, backend_for(solver, pattern), indices, target, shift, start, valid)
    result, (health, search) = _modal(
        *arguments, count=count, width=width, eigensolver=eigensolver, mass=mass
    )
    health.report(
        result.ok,
        Factored(model, solver, mass, shift),
        lambda: _raise_search_errors(search, count, max_iterations, tolerance),
    )
    return result if cutoff is None or is_traced(result.retained) else _below_cutoff(result)


@guarded
def _modal(
    model: Model,
    layout: Layout,
    backend: Backend,
    indices: Array | None,
    target: Target,
    shift: Array,
    start: Array,
    valid: Array,
    *,
    count: int,
    width: int,
    eigensolver: str,
    mass: str,
) -> tuple[ModalResult, tuple[Health, Search]]:
    dynamics = Dynamics.of(model, layout, mass)
    equations, stiffness = dynamics.equations, dynamics.structure.stiffness
    pencil, verdict = dynamics.pencil(backend, shift)
    sturm = None
    if indices is not None:
        shifted = equations.solvable(Shifted(stiffness, dynamics.mass, shift))[0]
        sturm = SturmValues(shifted, equations.active_values(dynamics.mass.blocks()), indices)
        verdict = verdict._replace(consistent=verdict.consistent & sturm.agrees_with(pencil))
    # Repeated modes line up with X, then Y, then Z; and then with the lowest node numbers.
    preference = layout.directions % 6 + 0.01 * layout.directions / layout.fixed.size
    search = lowest(
        pencil,
        target._replace(max_iterations=target.max_iterations * verdict.regular),
        equations.pick(start),
        preference,
        sturm,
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
    enough = (search.rank >= count) | jnp.any(known & ~retained)
    converged = (search.error**2 <= target.tolerance) & (search.missed == 0)
    result = ModalResult(
        **fields,
        residuals=left,
        retained=retained,
        iterations=search.iterations,
        sturm_count=jnp.array(-1) if sturm is None else retained.sum() + search.missed,
        active=equations.solved(),
        ok=valid & health.ok & enough & converged & all_finite((fields["eigenvalues"], vectors)),
        digits=jnp.minimum(health.digits, -2 * jnp.log10(search.error)),
        _origin=Origin(mass, jax.lax.stop_gradient(shift), fingerprint(dynamics)),
    )
    return result, (health, search)


def mode_fields(
    dynamics: Dynamics, matrix: Array, vectors: Vectors, estimates: Array, shift: Array
) -> dict[str, Any]:
    """The differentiable fields of a result. `estimates` stand in for modes that are not known."""
    eigenvalues = jnp.where(vectors.any(axis=1), jnp.diag(matrix), estimates) - shift
    inertia = dynamics.mass.rigid_inertia()
    participation = jnp.inner(vectors, dynamics.equations.from_nodes(inertia))
    return {
        "frequencies": safe_sqrt(eigenvalues) / (2 * jnp.pi),
        "shapes": dynamics.equations.to_nodes(vectors),
        "eigenvalues": eigenvalues,
        "participation": participation,
        "effective_masses": participation**2,
        "total_mass": jnp.diag(inertia.sum(axis=1)),
        "coupling": matrix * (1 - jnp.eye(len(matrix))),
    }


def residuals(
    dynamics: Dynamics, vectors: Vectors, eigenvalues: Array, shift: Array
) -> tuple[Float[Array, " modes"], Vectors]:
    """What share of each mode's forces (K + shift M) x is out of balance; and those forces."""
    dynamics, vectors, eigenvalues, shift = jax.lax.stop_gradient(
        (dynamics, vectors, eigenvalues, shift)
    )
    elastic, momenta = dynamics.elastic_forces(vectors), dynamics.mass_operator()(vectors)
    forces = elastic + shift * momenta
    return safe_divide(norm(elastic - eigenvalues[:, None] * momenta), norm(forces)), forces


def _raise_search_errors(search: Search, count: int, iterations: int, tolerance: Numbers) -> None:
    if not search.rank:
        raise ModelError("no free direction has any mass: give densities or nodal masses")
    if search.rank < count:
        raise ModelError(
            f"{count} modes were asked for, but the masses allow only {int(search.rank)}"
        )
    if not search.error**2 <= tolerance:
        raise AnalysisError(
            f"the modes did not converge in {iterations} iterations: the eigenvalues' error is "
            f"about {float(search.error**2):.1e}. Allow more iterations or vectors"
        )
    if search.missed:
        raise AnalysisError(
            f"the Sturm check counts {int(search.missed):+d} modes against those found: "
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
