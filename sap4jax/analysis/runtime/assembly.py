"""A staged model's matrices, and the checked solve that an analysis builds on."""

from typing import Any, Self

import equinox as eqx
import jax
from jax import Array

from sap4jax.analysis.runtime.health import Health
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.assembly.blocks import Field
from sap4jax.assembly.equations import Equations, Shifted
from sap4jax.assembly.geometry import squared_up
from sap4jax.assembly.structure import Structure, assemble, stresses_of
from sap4jax.linalg.system import Verdict
from sap4jax.model import Model

# A solution is corrected if round-off in the factor might have cost more than this share.
ALLOWED_ERROR = 1e-8


class Assembly(eqx.Module):
    """The stiffness and the loads of a model, with its supports, links and constraints.

    Forces and displacements have shape (k, nodes, 6), for any number k of them.
    """

    stage: Stage
    model: Model
    structure: Structure
    equations: Equations

    @classmethod
    def of(cls, stage: Stage) -> Self:
        """Assemble the model of a core."""
        model = squared_up(stage.model, stage.layout.joined)
        structure = assemble(model, stage.layout)
        equations = Equations.of(stage.layout, model, structure.stiffness.blocks())
        return cls(stage, model, structure, equations)

    @property
    def loads(self) -> Field:
        """The nodal loads of each load case, plus the equivalent loads of the elements."""
        return self.structure.loads + self.model.nodal_loads

    def solve(self, forces: Field) -> tuple[Field, Health]:
        """The displacements under `forces`, with all supports at rest, and what the checks found.

        They can be differentiated to any order.
        """
        return self._solve(Shifted(self.structure.stiffness), forces)

    def stresses(self, displacements: Field) -> dict[str, Array]:
        """What `displacements` alone cause, as (k, elements, components) for each group."""
        return stresses_of(self.model, self.structure, displacements)

    def reactions(self, displacements: Field, forces: Field) -> Field:
        """The forces of the supports, when `forces` cause `displacements`."""
        near_supports = self.structure.stiffness.part(self.stage.layout.support_blocks)
        return self.equations.reactions(near_supports.multiply(displacements) - forces)

    def health(self, verdict: Verdict, loads: Array | None = None) -> Health:
        return Health.of(self.structure, self.equations, verdict, loads)

    def _solve(self, matrix: Shifted, forces: Any) -> tuple[Field, Health]:
        equations, stage = self.equations, self.stage
        system = equations.factorise(stage.backend, matrix)
        solved = system.checked_solve(equations.from_nodes(forces), ALLOWED_ERROR, stage.corrects)
        health = self.health(solved.verdict, jax.lax.stop_gradient(forces))
        return equations.to_nodes(solved.solution), health
