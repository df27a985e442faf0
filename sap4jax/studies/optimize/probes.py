"""Trial designs around a point, which show what the variables change, and by how much."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import is_traced, numpy_for
from sap4jax.errors import warn
from sap4jax.studies.optimize.problem import Evaluate, Evaluation, Problem

# A constraint from `within` is about one in size. One outside this range has units of its own.
_SMALL, _LARGE = 1e-2, 1e3
_ROUND_OFF = 1e-11
_OWN_MODEL = "Check that its function uses the model that it is passed"


def nearby(point: Float[Array, " unknowns"], reach: float = 0.1) -> Float[Array, " unknowns"]:
    """A point towards the middle of the bounds. Each unknown moves differently, lest two cancel."""
    steps = reach * np.random.default_rng(0).uniform(0.5, 1, len(point))
    return point + numpy_for(point).where(point > 0.5, -steps, steps)


def measured(problem: Problem, here: Evaluation, near: Evaluation) -> Problem:
    """The problem with the sizes that free it of units, from two designs."""
    at_start, beside = jnp.abs(here.objective), jnp.abs(near.objective)
    size = jnp.where(at_start < _ROUND_OFF * beside, beside, at_start)
    return replace(problem, objective_size=size, constraint_sizes=constraint_sizes(here, near))


def constraint_sizes(here: Evaluation, near: Evaluation) -> Float[Array, " constraints"] | None:
    """What to divide the constraints by, so that small units cannot pass for a limit that is met.

    None stands for ones.
    """
    numpy = numpy_for((here, near))
    sizes = [numpy.ones(0)]
    for pair in zip(jax.tree.leaves(here.named), jax.tree.leaves(near.named), strict=True):
        both = numpy.abs(numpy.stack(pair))
        size = numpy.where(numpy.isfinite(both), both, 1.0).max(initial=0.0)
        sizes.append(numpy.full(pair[0].size, numpy.where((size > 0) & (size < _SMALL), size, 1.0)))
    flat = numpy.concatenate(sizes)
    return flat if is_traced(flat) or np.any(flat != 1) else None


def warn_of_large_constraints(last: Evaluation, near: Evaluation) -> None:
    """For a search that fell short, perhaps because `feasibility` is round-off in these units."""
    for name, change in _constraints(jax.tree.map(np.subtract, near.named, last.named)).items():
        if np.abs(change).max(initial=0.0) > _LARGE:
            warn(
                f"{name} is far larger than one, which may be why the search fell short: "
                "write it with within(), which divides by the limit"
            )


def warn_of_no_effect(problem: Problem, evaluate: Evaluate, point: Array) -> None:
    """Name each variable that changes nothing, and each response that no variable changes."""
    here, far = _responses(evaluate(point)), nearby(point, reach=0.5)
    changed: set[str] = set()
    idle = []
    for name, own in problem.space.movable():
        there = _responses(evaluate(jnp.asarray(np.where(own, far, point))))
        moved = {key for key in here if _differ(here[key], there[key])}
        changed |= moved
        idle += [] if moved else [name]
    for name in [name for name in here if name not in changed]:
        if name != "the objective":
            warn(f"{name} does not change with the variables. {_OWN_MODEL}")
        elif here[name] == 0:
            warn(
                "the objective is zero whatever the variables are, so nothing is minimised. "
                "A weight needs weight densities, a mass needs mass densities, and a displacement "
                "needs a load and a free direction"
            )
        else:
            warn(
                "the objective does not change with the variables, so nothing is minimised. "
                f"{_OWN_MODEL}, or vary another parameter"
            )
    for name in idle:
        warn(
            f"the variable for {name} changes neither the objective nor a constraint, so its "
            "value means nothing. Leave it out, or check that no tie sets the same parameter and "
            "that it does not scale or move along zeros"
        )


def _responses(design: Evaluation) -> dict[str, np.ndarray]:
    return {"the objective": np.asarray(design.objective), **_constraints(design.named)}


def _constraints(named: object) -> dict[str, np.ndarray]:
    def label(path: tuple) -> str:
        if len(path) == 1 and isinstance(path[0], jax.tree_util.SequenceKey):
            return f"constraint {path[0].idx + 1}"
        return f"the constraint {jax.tree_util.keystr(path)}".rstrip()

    return {label(path): np.asarray(leaf) for path, leaf in jax.tree.leaves_with_path(named)}


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    """A design that fails differs from one that does not."""
    noise = _ROUND_OFF * np.abs(first[np.isfinite(first)]).max(initial=0.0)
    return not np.allclose(first, second, rtol=0, atol=noise)
