"""Where a matrix is singular or loses digits. This runs only when there is a message to write."""

import functools
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax import loops
from sap4jax.assembly.equations import Equations, Shifted
from sap4jax.assembly.geometry import squared_up
from sap4jax.assembly.layout import Layout, layout_of
from sap4jax.assembly.mass import assemble_mass
from sap4jax.assembly.structure import assemble, per_element
from sap4jax.linalg.backend import Backend, Solver
from sap4jax.linalg.solvers import backend_for
from sap4jax.linalg.system import noise
from sap4jax.model import Model

# From this ratio on, a contrast in stiffness is worth naming as a cause.
_CONTRAST = 1e6


class Factored(NamedTuple):
    """Which matrix an analysis factored: the stiffness, plus `shift` times a kind of mass."""

    model: Model
    solver: str | Solver
    mass: str | None = None
    shift: Any = 0.0


class Weakness(NamedTuple):
    """The softest motion of a model, and the stiffest and the softest element that it moves."""

    motion: Float[np.ndarray, "nodes 6"]
    stiff: str
    soft: str
    contrast: float

    @classmethod
    def of(cls, factored: Factored) -> Self:
        model, shift = jax.lax.stop_gradient((factored.model, factored.shift))
        layout, pattern = layout_of(model)
        # Statics may have used multigrid because a factor would be too large.
        backend = backend_for(factored.solver, pattern, few_solves=factored.mass is None)
        found = _survey(model, layout, backend, shift, factored.mass)
        motion, by_group = jax.device_get(found)
        groups = [(name, index) for name, rows in by_group.items() for index in range(len(rows))]
        stiffness, reach = np.nan_to_num(np.vstack([np.zeros((0, 2)), *by_group.values()])).T
        if not stiffness.any():
            return cls(motion, "", "", 1.0)
        stiff = np.argmax(stiffness * reach)
        soft = np.argmin(
            np.where((stiffness > 0) & (reach > 1e-6 * reach.max()), stiffness, np.inf)
        )
        first, second = (model.names.element(*groups[i]) for i in (stiff, soft))
        return cls(
            motion, first, second, stiffness[stiff] / max(stiffness[soft], np.finfo(float).tiny)
        )

    @property
    def has_contrast(self) -> bool:
        return self.contrast > _CONTRAST

    def __str__(self) -> str:
        if self.has_contrast:
            return (
                f"{self.stiff} is {self.contrast:.0e} times stiffer than {self.soft}. Make it "
                "less stiff, or put a rigid link (a master node) or a support in its place"
            )
        return (
            f"{self.stiff} is very stiff beside the structure that holds it. Use fewer elements "
            "along slender members, avoid extreme section properties, and look for a near mechanism"
        )


@functools.partial(jax.jit, static_argnums=4)
def _survey(
    model: Model, layout: Layout, backend: Backend, shift: Array, mass: str | None
) -> tuple[Array, dict[str, Array]]:
    """The softest motion; and for each element its stiffness and how far that motion moves it."""
    model = squared_up(model, layout.joined)
    stiffness = assemble(model, layout).stiffness
    equations = Equations.of(layout, model, stiffness.blocks())
    masses = None if mass is None else assemble_mass(model, layout, mass)
    values, diagonal = equations.solvable(Shifted(stiffness, masses, shift))
    backend = backend.with_rigid_motions(lambda: equations.rigid_motions(model.coordinates))
    # Slightly stiffened, even a mechanism's matrix has a factor, and its softest motion stays.
    factor = backend.factor(values.at[layout.diagonal].add(1e-12 * diagonal))
    scale = jnp.sqrt(diagonal)

    def iterate(_: Array, motion: Array) -> Array:
        """Inverse iteration on the slightly stiffened matrix, weighted so that units cancel."""
        motion = scale * backend.solve(factor, scale * motion)
        return motion / jnp.abs(motion).max()

    probe = backend.probe(factor)
    if probe is None:
        weighted = loops.fori_loop(0, 6, iterate, noise(1, len(scale)))
    else:
        weighted = (scale * probe.response)[None] / jnp.abs(scale * probe.response).max()
    squares = equations.to_nodes(weighted / scale)[0] ** 2

    def measure(element: Any) -> Array:
        span, nodes = slice(element.directions.start, element.directions.stop), element.connectivity
        own = jnp.diag(element.matrices(model.nodes).stiffness).reshape(len(nodes), -1)
        largest = jnp.max(own / equations.lengths[span] ** 2)
        return jnp.stack([largest, jnp.sum(own * squares[nodes, span]) / largest])

    motion = jnp.zeros(layout.fixed.size).at[layout.directions].set(weighted[0]).reshape(-1, 6)
    return motion, per_element(model, layout, measure)
