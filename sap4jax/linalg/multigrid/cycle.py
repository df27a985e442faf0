"""One multigrid cycle: an approximate solution, at the cost of a few products."""

import jax
import jax.numpy as jnp
from jax import Array

from sap4jax import loops
from sap4jax.linalg.multigrid.coarsening import Aggregation
from sap4jax.linalg.multigrid.hierarchy import Hierarchy
from sap4jax.linalg.multigrid.sparse import Vector, take, times

# Rigid aggregates are too stiff, so a cycle falls short. Any factor below 2 keeps it stable.
_STRETCH = 1.5


def cycle(plan: Aggregation, hierarchy: Hierarchy, forces: Vector, depth: int = 0) -> Vector:
    """Smooth, let the aggregates move as rigid bodies under what is left, and smooth again."""
    if depth == len(hierarchy.levels):
        root = hierarchy.inverse_root
        # By default a GPU would round float32 factors to three digits.
        half = jnp.matmul(root, forces.ravel(), precision="highest")
        return jnp.matmul(half, root, precision="highest").reshape(forces.shape)
    level, step = hierarchy.levels[depth], plan.coarsenings[depth]
    motion = times(level.smoother, forces)
    left = forces - plan.levels[depth].multiply(hierarchy.matrices[depth], motion)
    resultants = jax.ops.segment_sum(
        times(level.basis.mT, left), step.aggregates, plan.levels[depth + 1].row_count
    )
    rigid = _coarse_solution(plan, hierarchy, resultants, depth + 1)
    left -= step.mixed.multiply(level.mixed, rigid)
    return motion + times(level.basis, take(rigid, step.aggregates)) + times(level.smoother, left)


def _coarse_solution(plan: Aggregation, hierarchy: Hierarchy, forces: Vector, depth: int) -> Vector:
    """Two cycles on a coarse level. With one, each further level would cost more iterations."""
    if depth == len(hierarchy.levels):
        return cycle(plan, hierarchy, forces, depth)

    def unbalanced(motion: Vector) -> Vector:
        return forces - plan.levels[depth].multiply(hierarchy.matrices[depth], motion)

    def step(number: Array, motion: Vector) -> Vector:
        left = loops.cond(number > 0, unbalanced, lambda _: forces, motion)
        return motion + _STRETCH * cycle(plan, hierarchy, left, depth)

    return loops.fori_loop(0, 2, step, jnp.zeros_like(forces))
