"""One load case, iterated until it is in equilibrium with its own geometric stiffness."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, PyTree

from sap4jax import loops
from sap4jax.assembly.equations import Equations, Shifted, Vectors
from sap4jax.assembly.geometric_stiffness import Geometric, Loading
from sap4jax.assembly.stiffness import Stiffness
from sap4jax.linalg.backend import instead
from sap4jax.linalg.fixed_point import Limits, Progress, implicitly
from sap4jax.linalg.system import System
from sap4jax.model import Model


class Root(NamedTuple):
    motion: Vectors
    """Beyond the first-order displacements."""
    progress: Progress
    active: Bool[Array, " equations"]
    factor: PyTree
    """Of the elastic and the geometric stiffness together, at one of the last iterations."""


class SecondOrder(NamedTuple):
    """The equations of one load case, for the motion beyond its first-order response."""

    model: Model
    stiffness: Stiffness
    equations: Equations
    start: Loading

    def root(self, system: System, limits: Limits) -> Root:
        """The solution, without derivatives. `system` is that of the elastic stiffness."""
        own, system, limits = jax.lax.stop_gradient((self, system, limits))
        active, lengths, backend = own.equations.active, own.equations.lengths, system.backend
        still = Root(jnp.zeros((1, len(active))), Progress.start(), active, system.factor)
        if not len(active):
            return still._replace(progress=still.progress.after(still.motion, still.motion))

        def step(last: Root) -> Root:
            residual, geometric = own._residual(last.motion)
            equations, tangent = geometric.equations, Shifted(geometric.added_to(own.stiffness))
            # Once the stresses change little, the last factor serves as well as a new one.
            is_stale = (last.progress.size > 1e-3) | (last.progress.rate > 0.3)
            factor = instead(
                is_stale | jnp.any(equations.active != last.active),
                lambda: equations.factorise(backend, tangent).factor,
                last.factor,
            )
            change = backend.solve(factor, residual)
            motion = last.motion - change
            moved, total = equations.to_nodes(change), own._loading(motion).displacements
            progress = last.progress.after(moved * lengths, total * lengths)
            return Root(motion, progress, equations.active, factor)

        return loops.while_loop(lambda last: last.progress.goes_on(limits), step, still)

    def at(self, root: Root, system: System, limits: Limits) -> Loading:
        """The response at `root`, with its derivatives."""
        if not len(root.active):
            return self.start
        lengths = self.equations.lengths[self.equations.layout.directions % 6]
        near = system._replace(factor=root.factor, lengths=lengths, allowed=None)
        limits = limits._replace(tolerance=1e-11, iterations=2 * limits.iterations + 20)
        return self._loading(implicitly(lambda x: self._residual(x)[0], root.motion, near, limits))

    def _loading(self, motion: Vectors) -> Loading:
        layout = self.equations.layout
        every = self.equations._replace(active=~layout.fixed.ravel()[layout.directions])
        return self.start.moved(self.stiffness, every.to_nodes(motion)[0])

    def _residual(self, motion: Vectors) -> tuple[Vectors, Geometric]:
        """What the structure resists beyond the loads."""
        loading = self._loading(motion)
        geometric = Geometric.of(self.model, self.stiffness, self.equations, loading)
        forces = geometric.multiply(loading.displacements[None]) - loading.unresisted
        equations = geometric.equations
        return equations.from_nodes(forces) + ~equations.active * motion, geometric
