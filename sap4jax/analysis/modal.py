"""Natural frequencies and mode shapes."""

import functools
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.analysis.describe import describe
from sap4jax.analysis.dynamics import (
    Dynamics,
    require,
    shaped,
    warn_of_dropped_masses,
    whole_number,
)
from sap4jax.analysis.health import Health, all_finite, failed, overflow, poisoned
from sap4jax.arrays import Numbers, is_traced, opaque, replaced, to_device
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.mass import MASS_KINDS
from sap4jax.errors import AnalysisError, ModelError, check_choice
from sap4jax.linalg.backend import Backend
from sap4jax.linalg.eigen import EIGENSOLVERS, Search, SturmValues, lowest
from sap4jax.linalg.eigen_rule import differentiable
from sap4jax.linalg.pencil import Pencil, Target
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

    def __repr__(self) -> str:
        return describe(self, "frequencies", "shapes")


class _Options(NamedTuple):
    modes: int
    width: int
    eigensolver: str
    mass: str


def modal(
    model: Model,
    count: int,
    *,
    solver: str = "auto",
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
    valid = require({"tolerance must be positive": tolerance > 0})
    # A residual shows only at the start of the next iteration, hence one more.
    target = Target(count, limit, tolerance, whole_number("max_iterations", max_iterations) + 1)

    indices = pattern.indices if sturm else None
    arguments = (model, layout, pattern.backend(solver), indices, target, shift, start, valid)
    result, health, search, dropped = _modal(
        *opaque(arguments), _Options(count, width, eigensolver, mass)
    )
    if failed(result.ok):
        health.raise_errors(model, solver, mass, shift)
        _raise_search_errors(search, count, max_iterations, tolerance)
    warn_of_dropped_masses(dropped)
    return result if cutoff is None or is_traced(result.retained) else _below_cutoff(result)


def modes_for(model: Model, modes: int | ModalResult, solver: str, mass: str) -> ModalResult:
    """The modes that a response is built from: computed here, unless they are given."""
    if not isinstance(modes, ModalResult):
        return modal(model, modes, solver=solver, mass=mass)
    if modes.shapes.shape[1:] != model.fixed.shape:
        raise ModelError(
            f"the mode shapes have shape {modes.shapes.shape}, which does not fit a model of "
            f"{len(model.fixed)} nodes"
        )
    return modes


@functools.partial(jax.jit, static_argnums=8)
def _modal(
    model: Model,
    layout: Layout,
    backend: Backend,
    indices: Array | None,
    target: Target,
    shift: Array,
    start: Array,
    valid: Array,
    options: _Options,
) -> tuple[ModalResult, Health, Search, Array]:
    dynamics = Dynamics.of(model, layout, options.mass)
    equations, mass_blocks, count = dynamics.equations, dynamics.mass.blocks(), options.modes
    shifted = dynamics.structure.stiffness + shift * mass_blocks
    pencil = Pencil(
        equations.factorise(backend, shifted), dynamics.mass_operator(), dynamics.mass_diagonal()
    )
    sturm = None
    if indices is not None:
        masses = equations.values(mass_blocks) * equations.active[indices].all(axis=0)
        sturm = SturmValues(equations.solvable_values(shifted), masses, indices)
    # Repeated modes line up with X, then Y, then Z; and then with the lowest node numbers.
    preference = layout.directions % 6 + 0.01 * layout.directions / layout.fixed.size
    search = lowest(
        pencil,
        target,
        equations.pick(start),
        preference,
        sturm,
        width=options.width,
        eigensolver=options.eigensolver,
    )

    matrix, vectors = differentiable(pencil, search.pairs)
    matrix, vectors = matrix[:count, :count], vectors[:count]
    known = jnp.isfinite(search.pairs.values[:count])
    estimates = jnp.where(jnp.isfinite(search.estimates), search.estimates, target.cutoff)
    values = jnp.where(known, jnp.diag(matrix), estimates[:count])
    retained = known & (values < target.cutoff)
    forces = pencil.stiffness.multiply(vectors)
    residuals = safe_divide(norm(forces - values[:, None] * pencil.mass(vectors)), norm(forces))
    inertia = dynamics.mass.rigid_inertia()
    participation = jnp.inner(vectors, equations.from_nodes(inertia))

    health = dynamics.health(search.regular)
    enough = (search.rank >= count) | jnp.any(known & ~retained)
    converged = (search.error**2 <= target.tolerance) & (search.missed == 0)
    ok = valid & health.ok & enough & converged & all_finite((values, vectors))
    result = ModalResult(
        frequencies=safe_sqrt(values - shift) / (2 * jnp.pi),
        shapes=equations.to_nodes(vectors),
        eigenvalues=values - shift,
        residuals=jax.lax.stop_gradient(residuals),
        participation=participation,
        effective_masses=participation**2,
        total_mass=jnp.diag(inertia.sum(axis=1)),
        retained=retained,
        coupling=matrix * (1 - jnp.eye(count)),
        iterations=search.iterations,
        sturm_count=jnp.array(-1) if sturm is None else retained.sum() + search.missed,
        active=equations.solved(),
        ok=ok,
    )
    return poisoned(result, ok), health, search, dynamics.dropped_masses()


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
    raise overflow()


def _below_cutoff(result: ModalResult) -> ModalResult:
    count = np.count_nonzero(result.retained)

    def cut(array: Array, axes: int = 1) -> Array:
        part = (slice(count),) * axes
        return array[part] if is_traced(array) else to_device(np.asarray(array)[part])

    names = ["frequencies", "shapes", "eigenvalues", "residuals", "retained"]
    names += ["participation", "effective_masses"]
    fields = {name: cut(getattr(result, name)) for name in names}
    return replaced(result, coupling=cut(result.coupling, 2), **fields)
