"""Whether a result can be trusted: a flag under transforms, an exception outside them."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.assembly.equations import Equations
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.structure import Faults, assemble
from sap4jax.errors import AnalysisError, MechanismError, ModelError
from sap4jax.linalg.backend import Backend
from sap4jax.linalg.system import noise
from sap4jax.model import DIRECTIONS, Model, node_label

T = TypeVar("T")


class Health(NamedTuple):
    faults: tuple[Faults, ...]
    unheld_loads: Bool[Array, "nodes 6"]
    regular: Bool[Array, ""]

    @property
    def ok(self) -> Bool[Array, ""]:
        bad = [self.unheld_loads, ~self.regular, *(faults.found for faults in self.faults)]
        return ~jnp.concatenate([flags.ravel() for flags in bad]).any()

    def raise_errors(
        self, model: Model, softest_motion: Callable[[], Array], hint: str = ""
    ) -> None:
        """Raise for the most basic cause of failure that this record shows, if it shows any."""
        for name, value in model.parameters().items():
            if not isinstance(value, jax.core.Tracer) and not np.isfinite(value).all():
                index = np.argwhere(~np.isfinite(value))[0].tolist()
                raise ModelError(f"{name}{index} is not a finite number")
        for faults in self.faults:
            for row, cause in np.argwhere(np.asarray(faults.found))[:1]:
                element = int(np.asarray(faults.elements)[row])
                raise ModelError(
                    f"element {element + 1} of {faults.group} (index {element}) "
                    f"{faults.causes[cause]}"
                )
        if np.any(self.unheld_loads):
            raise MechanismError(
                f"{place(self.unheld_loads)} is loaded, but no element stiffens it: "
                "remove the load, or add a support or an element"
            )
        if not self.regular:
            raise MechanismError(
                f"the structure is a mechanism: {place(softest_motion())} can move without "
                f"resistance, to working precision. Add a support or an element there{hint}"
            )


def place(field: Array) -> str:
    """The node and direction at which a (nodes, 6) field is largest."""
    node, direction = divmod(int(np.nanargmax(np.abs(np.asarray(field, float)))), 6)
    return f"{node_label(node)}, direction {DIRECTIONS[direction]},"


def failed(ok: Bool[Array, ""]) -> bool:
    """Whether an analysis is known to have failed. Under `jit` or `vmap` it is not known yet."""
    return not isinstance(ok, jax.core.Tracer) and not ok


def all_finite(tree: T) -> Bool[Array, ""]:
    return jnp.isfinite(sum(jnp.sum(leaf) for leaf in jax.tree.leaves(tree)))


def poisoned(tree: T, ok: Bool[Array, ""]) -> T:
    """`tree`, or NaN in all its numbers and their derivatives if it is not `ok`."""
    factor = jnp.where(ok, 1.0, jnp.nan)
    return jax.tree.map(lambda leaf: leaf * factor if leaf.dtype.kind == "f" else leaf, tree)


def overflow() -> AnalysisError:
    return AnalysisError("the result is not finite: check the size of the loads and properties")


@jax.jit
def softest_motion(
    model: Model, layout: Layout, backend: Backend, added: Array | float = 0.0
) -> Float[Array, "nodes 6"]:
    """Where the stiffness plus the blocks `added` is singular, weighted so that units cancel."""
    stiffness = assemble(model, layout).stiffness
    equations = Equations.of(layout, model.coordinates, stiffness)
    diagonal = jnp.where(equations.active, equations.magnitudes(stiffness + added), 1.0)
    values = equations.solvable_values(stiffness + added)
    factor = backend.factor(values.at[layout.diagonal].add(1e-12 * diagonal))
    scale = jnp.sqrt(diagonal)

    def iterate(_: Array, motion: Array) -> Array:
        motion = scale * backend.solve(factor, scale * motion)
        return motion / jnp.abs(motion).max()

    motion = jax.lax.fori_loop(0, 6, iterate, noise(1, len(scale)))[0]
    return jnp.zeros(layout.fixed.size).at[layout.directions].set(motion).reshape(-1, 6)
