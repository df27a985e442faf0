"""The usual objectives and constraints, all differentiable."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jaxtyping import Float, PyTree

from sap4jax.analysis.static import StaticResult
from sap4jax.arrays import Numbers, opaque
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.structure import per_element
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.numerics import safe_divide, safe_sqrt


def weight(model: Model) -> Float[Array, ""]:
    """The weight of all elements, from their weight densities."""
    return _weight(*opaque((model, layout_of(model)[0])))


def structural_mass(model: Model) -> Float[Array, ""]:
    """The mass of all elements, from their mass densities. Nodal masses do not count."""
    return _mass(*opaque((model, layout_of(model)[0])))


def compliance(result: StaticResult) -> Float[Array, " cases"]:
    """Loads times displacements: twice the strain energy, if nothing is heated or settles."""
    return jnp.sum(result.loads * result.displacements, axis=(-2, -1))


def von_mises(model: Model, result: Any) -> dict[str, Float[Array, "*cases elements"]]:
    """Each element's largest equivalent stress, by group, from `result.stresses`."""
    if not isinstance(getattr(result, "stresses", None), dict):
        raise ModelError(
            "von_mises needs the stresses of whole groups: a static or spectrum result, "
            "or the fields of a history"
        )
    return _von_mises(model, result.stresses)


def smooth_max(values: PyTree, *, sharpness: float = 50.0) -> Float[Array, ""]:
    """A smooth upper bound on the largest of all the numbers in `values`.

    It is the Kreisselmeier-Steinhauser function, made free of units: for n numbers it exceeds
    their maximum by at most log(n) / sharpness times their root mean square.
    """
    flat = ravel_pytree(values)[0]
    width = safe_sqrt(jnp.mean(flat**2)) / sharpness
    return width * jax.nn.logsumexp(safe_divide(flat, width))


def within(values: PyTree, lower: Numbers = None, upper: Numbers = None) -> Float[Array, " n"]:
    """Constraints that keep `values` between limits: by what share of its limit each is past it.

    A limit of zero has no size, so there the excess keeps the units of `values`.
    """
    sides = [(sign, limit) for sign, limit in ((-1, lower), (1, upper)) if limit is not None]
    if not sides:
        raise ModelError("within needs a lower limit, an upper limit or both")
    leaves = jax.tree.leaves(values)
    return jnp.concatenate([_excess(leaf, *side) for side in sides for leaf in leaves])


def _excess(values: Array, sign: int, limit: Numbers) -> Array:
    limit = jnp.asarray(limit, np.float64)
    return jnp.ravel(sign * (values - limit) / jnp.where(limit == 0, 1.0, jnp.abs(limit)))


@jax.jit
def _weight(model: Model, layout: Layout) -> Array:
    weights = per_element(model, layout, lambda element: element.weight(model.nodes))
    return ravel_pytree(weights)[0].sum()


@jax.jit
def _mass(model: Model, layout: Layout) -> Array:
    masses = per_element(model, layout, lambda element: element.lumped_mass(model.nodes).sum())
    return ravel_pytree(masses)[0].sum()


@jax.jit
def _von_mises(model: Model, stresses: dict[str, Array]) -> dict[str, Array]:
    return {
        name: jnp.vectorize(group.von_mises, signature="(e,c)->(e)")(stresses[name])
        for name, group in model.groups.items()
    }
