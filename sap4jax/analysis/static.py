"""Linear statics."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.analysis.describe import describe
from sap4jax.analysis.health import Health, all_finite, failed, overflow, poisoned
from sap4jax.arrays import opaque
from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.blocks import Field
from sap4jax.assembly.equations import Equations
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.structure import (
    Structure,
    add_to_nodes,
    assemble,
    batch_stresses,
    by_group,
)
from sap4jax.elements.boundary import Boundary
from sap4jax.linalg.backend import Backend
from sap4jax.linalg.system import System
from sap4jax.model import Model


class StaticResult(eqx.Module):
    """The response to each load case. All numbers are NaN unless `ok`."""

    displacements: Float[Array, "cases nodes 6"]
    reactions: Float[Array, "cases nodes 6"]
    """The forces of the supports on the structure, at fixed directions."""
    stresses: dict[str, Float[Array, "cases elements components"]]
    loads: Float[Array, "cases nodes 6"]
    """The nodal loads plus the equivalent loads of all elements but boundary springs."""
    spring_reactions: Float[Array, "cases nodes 6"]
    """The forces of boundary springs on the structure."""
    active: Bool[Array, "nodes 6"]
    """The directions that were solved for: free, not slaved, and stiffened by some element."""
    ok: Bool[Array, ""]

    def __repr__(self) -> str:
        return describe(self, "displacements", "stresses")


def static(model: Model, *, solver: str = "auto") -> StaticResult:
    """Solve every load case of `model` with one factorisation.

    Raises `ModelError` for an invalid element and `MechanismError` for a mechanism. Under `jit`
    or `vmap` such a design gives `ok = False` and NaN instead.
    """
    layout, pattern = layout_of(model)
    backend = pattern.backend(solver, few_solves=True)
    result, health = _static(*opaque((model, layout, backend)))
    if failed(result.ok):
        health.raise_errors(model, solver)
        raise overflow()
    return result


@jax.jit
def _static(model: Model, layout: Layout, backend: Backend) -> tuple[StaticResult, Health]:
    body = assemble(model, layout, lambda group: not isinstance(group, Boundary))
    body = body._replace(loads=body.loads + model.nodal_loads)
    springs = assemble(model, layout, lambda group: isinstance(group, Boundary))
    whole = body.plus(springs) if springs.recoveries else body

    equations = Equations.of(layout, model.coordinates, whole.stiffness)
    system = equations.factorise(backend, whole.stiffness)
    solution, regular = system.checked_solve(equations.from_nodes(whole.loads))
    displacements = equations.to_nodes(solution)

    spring_forces = _stresses(model, springs, displacements)
    if springs.recoveries:
        displacements, spring_forces = _refined(
            model, body, springs, equations, system, displacements, spring_forces
        )
    spring_reactions = _spring_reactions(model, springs, spring_forces)
    near = layout.support_blocks
    resisted = block_matrix.multiply(body.stiffness[near], layout.pairs[near], displacements)
    reactions = equations.to_masters(resisted - body.loads - spring_reactions)

    batches = [recovery.batch for recovery in whole.recoveries]
    stresses = by_group(model, batches, _stresses(model, body, displacements) + spring_forces)
    reactions = jnp.where(layout.fixed, reactions, 0.0)
    health = Health(whole.faults, equations.unheld(body.loads), regular)
    ok = health.ok & all_finite((displacements, body.loads))
    fields = (displacements, reactions, stresses, body.loads, spring_reactions)
    return StaticResult(*poisoned(fields, ok), equations.solved(), ok), health


def _stresses(model: Model, part: Structure, displacements: Field) -> list[Array]:
    return [batch_stresses(model, one, displacements) + one.initial for one in part.recoveries]


def _spring_reactions(model: Model, springs: Structure, forces: list[Array]) -> Field:
    reactions = jnp.zeros_like(model.nodal_loads)
    for (batch, _, _), force in zip(springs.recoveries, forces, strict=True):
        group = model.elements[batch.group]
        strains = batch.map(group, lambda spring: spring.strains(model.nodes))
        reactions = add_to_nodes(reactions, batch, group, -jnp.sum(force[..., None] * strains, 2))
    return reactions


def _refined(
    model: Model,
    body: Structure,
    springs: Structure,
    equations: Equations,
    system: System,
    displacements: Field,
    forces: list[Array],
) -> tuple[Field, list[Array]]:
    """Correct the spring forces by one more solve, for what they leave out of balance.

    A stiff spring with a specified displacement multiplies the difference of two nearly equal
    numbers, so its first force may be round-off alone.
    """
    resisted = block_matrix.multiply(body.stiffness, equations.layout.pairs, displacements)
    unbalanced = body.loads + _spring_reactions(model, springs, forces) - resisted
    change = equations.to_nodes(system.solve(equations.from_nodes(unbalanced)))
    pairs = zip(springs.recoveries, forces, strict=True)
    return displacements + change, [f + batch_stresses(model, one, change) for one, f in pairs]
