"""All that a file says before its first step, but for supports and initial temperatures."""

import dataclasses

import numpy as np

from sap4jax.readers.keywords.findings import FileFindings
from sap4jax.readers.keywords.mesh import Context, KeywordMesh, unsupported_type
from sap4jax.readers.keywords.mesh.lookup import Named
from sap4jax.readers.keywords.model_data.constraints import ConstraintReader, Constraints
from sap4jax.readers.keywords.model_data.materials import read_materials, read_orientations
from sap4jax.readers.keywords.model_data.sections import SectionData, read_sections
from sap4jax.readers.keywords.model_data.surfaces import SurfaceSet, read_surfaces

# The directions, from the first, in which the nodes of each family move.
_COUNTS = {"plane": 2, "solid": 3, "truss": 3, "spring": 3, "mass": 3, "shell": 6, "beam": 6}


@dataclasses.dataclass(frozen=True, eq=False)
class ModelData:
    mesh: KeywordMesh
    findings: FileFindings
    abaqus: bool
    sections: list[SectionData]
    owners: np.ndarray
    """(elements,) indices into `sections`, or -1 for an element that is left out."""
    surfaces: Named[SurfaceSet]
    constraints: Constraints
    directions: np.ndarray
    """(nodes, 6) flags in the nodes' own axes, for the directions that anything acts in."""
    turns_elsewhere: np.ndarray
    """(nodes,) flags for the reference nodes whose rotations are given at a ROT NODE."""

    def of_sections(self, values: list, rows: np.ndarray) -> np.ndarray:
        """The value that each of some elements has, given one for each section."""
        return np.array(values)[self.owners[rows]]


def read_model_data(context: Context) -> ModelData:
    mesh, findings = context.mesh, context.findings
    unsupported = {kind.name for kind in mesh.types if not kind.family}
    for block in context.named("ELEMENT"):
        with findings.guard():
            if block.word("TYPE") in unsupported:
                raise unsupported_type(block)
    materials, orientations = read_materials(context), read_orientations(context)
    findings.stop_at_errors()
    sections, owners = read_sections(context, materials, orientations)
    surfaces = read_surfaces(context, owners)
    findings.stop_at_errors()
    constraints = ConstraintReader(context, surfaces, orientations).read()
    flags = _directions(mesh, sections, owners, constraints)
    elsewhere = np.zeros(len(mesh.nodes), bool)
    for link in constraints.links:
        if link.rotation_node is not None and link.reference is not None:
            elsewhere[link.reference] = not flags[link.reference, 3:].any()
    return ModelData(
        mesh, findings, context.abaqus, sections, owners, surfaces, constraints, flags, elsewhere
    )


def _directions(
    mesh: KeywordMesh, sections: list[SectionData], owners: np.ndarray, constraints: Constraints
) -> np.ndarray:
    flags = np.zeros((len(mesh.nodes) + 1, 6), bool)  # the last row takes the absent nodes
    for family, count in _COUNTS.items():
        flags[mesh.connectivity[(owners >= 0) & mesh.are(slice(None), family)], :count] = True
    for section in sections:
        if section.freedom is not None and section.freedom >= 3:
            flags[mesh.connectivity[section.rows]] = True
    for terms in constraints.equations:
        flags[terms.nodes, terms.directions] = True
    for link in constraints.links:
        flags[link.members.nodes, :3] = True
        if link.rotation_node is not None:
            flags[link.rotation_node, :3] = True
        if link.reference is not None:
            turns = link.kind != "mean" and link.rotation_node is None
            flags[link.reference, : 6 if turns else 3] = True
    for tie in constraints.ties:
        flags[tie.slaves.nodes, :3] = True
    local = np.flatnonzero(constraints.transforms.chosen >= 0)
    shares = flags[local].reshape(-1, 2, 3) @ np.abs(constraints.transforms.axes_at(local).mT)
    flags[local] = shares.reshape(-1, 6) > 1e-12
    return flags[:-1]
