"""Whether a result can be trusted: a flag under transforms, an exception outside them."""

import functools
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.assembly.equations import Equations
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.mass import assemble_mass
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
    negative_masses: Bool[Array, "nodes 6"] | None = None

    @property
    def ok(self) -> Bool[Array, ""]:
        found = [faults.found for faults in self.faults]
        bad = jax.tree.leaves((found, self.unheld_loads, ~self.regular, self.negative_masses))
        return ~jnp.concatenate([flags.ravel() for flags in bad]).any()

    def raise_errors(
        self, model: Model, solver: str, mass: str | None = None, mass_factor: Any = 0.0
    ) -> None:
        """Raise for the most basic cause of failure that this record shows, if it shows any.

        The matrix that was factored is the stiffness plus `mass_factor` times the mass.
        """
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
        if self.negative_masses is not None and np.any(self.negative_masses):
            raise ModelError(f"{place(self.negative_masses)} has a negative mass")
        if np.any(self.unheld_loads):
            raise MechanismError(
                f"{place(self.unheld_loads)} is loaded, but no element stiffens it: "
                "remove the load, or add a support or an element"
            )
        if not self.regular:
            layout, pattern = layout_of(model)
            model, mass_factor = jax.lax.stop_gradient((model, mass_factor))
            motion = _softest_motion(model, layout, pattern.backend(solver), mass, mass_factor)
            hint = "" if mass is None or mass_factor else ", or give a free body's modes a shift"
            raise MechanismError(
                f"the structure is a mechanism: {place(motion)} can move without resistance, "
                f"to working precision. Add a support or an element there{hint}"
            )


def place(field: Array) -> str:
    """The node and direction at which a (nodes, 6) field is largest."""
    node, direction = divmod(int(np.argmax(np.abs(np.asarray(field, float)))), 6)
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


@functools.partial(jax.jit, static_argnums=3)
def _softest_motion(
    model: Model, layout: Layout, backend: Backend, mass: str | None, mass_factor: Array
) -> Float[Array, "nodes 6"]:
    """Inverse iteration on the slightly stiffened matrix, weighted so that units cancel."""
    blocks = assemble(model, layout).stiffness
    equations = Equations.of(layout, model.coordinates, blocks)
    if mass is not None:
        blocks = blocks + mass_factor * assemble_mass(model, layout, mass).blocks()
    diagonal = jnp.where(equations.active, equations.magnitudes(blocks), 1.0)
    values = equations.solvable_values(blocks)
    factor = backend.factor(values.at[layout.diagonal].add(1e-12 * diagonal))
    scale = jnp.sqrt(diagonal)

    def iterate(_: Array, motion: Array) -> Array:
        motion = scale * backend.solve(factor, scale * motion)
        return motion / jnp.abs(motion).max()

    motion = jax.lax.fori_loop(0, 6, iterate, noise(1, len(scale)))[0]
    return jnp.zeros(layout.fixed.size).at[layout.directions].set(motion).reshape(-1, 6)
