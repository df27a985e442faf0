"""Notes for the listing, on where the model here is not the one that CalculiX would make."""

import re
from collections.abc import Iterator, Sequence

from sap4jax.readers.keywords.model_data import ModelData
from sap4jax.readers.keywords.model_data.surfaces import FIRST_EDGE
from sap4jax.readers.keywords.steps import Step

_NOTES = {
    "C3D6": "face and body loads are integrated more exactly than in CalculiX",
    "C3D8R|C..4R": "one integration point, with a small stiffness of our own against hourglassing",
    "C3D8I": "incompatible modes that pass the patch test on distorted elements too",
    "CPS.*|CPE.*|CAX.*": "true two-dimensional elements, where CalculiX makes a layer of solids",
    "S[34]R?": "flat shells with rotations at the nodes, where CalculiX makes a layer of solids",
    "S[68]R?|STRI65": (
        "curved shells with rotations at the nodes and assumed strains, where CalculiX makes a "
        "layer of solids. S8 and S8R are the same element"
    ),
    "B31R?": "exact Timoshenko beams, where CalculiX makes a row of solids",
    "B32R?": (
        "two straight Timoshenko beams each, which meet at the middle node and share the element's "
        "number, where CalculiX makes a row of solids"
    ),
    "B33": "exact beams without shear deformation",
    "T3D2": "pin-ended bars, where CalculiX makes a solid of each",
}


def formulation_notes(structure: ModelData, steps: Sequence[Step]) -> Iterator[str]:
    mesh = structure.mesh
    used = [kind.name for kind in mesh.types_of(structure.owners >= 0)]
    for pattern, note in _NOTES.items():
        if names := [name for name in used if re.fullmatch(pattern, name)]:
            yield f"{', '.join(names)}: {note}."
    if structure.abaqus:
        yield "The file was written for Abaqus, whose meanings hold where CalculiX's differ."
    else:
        yield from _unlike_calculix(structure, steps)
    for lookup in (mesh.nodes, mesh.elements):
        for scope, shift in lookup.shifts.items():
            if shift:
                owner = f"instance {scope}" if scope else "the assembly"
                yield f"The {lookup.noun} numbers of {owner} have {shift} added to them."


def _unlike_calculix(structure: ModelData, steps: Sequence[Step]) -> Iterator[str]:
    if any(one.offset or (one.profile and any(one.profile.offset)) for one in structure.sections):
        yield (
            "Supports and forces act at the nodes of a section that has an offset. CalculiX moves "
            "them to the middle of the section, so its results can differ much."
        )
    shells = structure.mesh.are(slice(None), "shell")
    buckled = (step.case.distributed for step in steps if step.kind == "buckling")
    if any(loads.pressures[shells, :FIRST_EDGE].any() for loads in buckled):
        yield (
            "As in CalculiX, a pressure keeps its direction while a shell buckles. The pressure of "
            "a fluid turns with the wall, and can buckle a tube at 3/4 of this factor."
        )
