"""Every keyword that is honoured or passed over, with its parameters. All else is refused."""

import difflib
from collections.abc import Iterable

from sap4jax.readers.keywords.findings import FileFindings
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock
from sap4jax.readers.keywords.syntax.text import plain

MESH = {
    "NODE": "NSET, SYSTEM, INPUT",
    "ELEMENT": "TYPE, ELSET, INPUT",
    "NSET": "NSET, GENERATE, ELSET, INSTANCE, INTERNAL, UNSORTED, FREQUENCY",
    "ELSET": "ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED, FREQUENCY",
    "SYSTEM": "",
    "PART": "NAME",
    "END PART": "",
    "ASSEMBLY": "NAME",
    "END ASSEMBLY": "",
    "INSTANCE": "NAME, PART",
    "END INSTANCE": "",
}
MODEL = {
    "SURFACE": "NAME, TYPE, INTERNAL",
    "MATERIAL": "NAME",
    "ELASTIC": "TYPE",
    "DENSITY": "",
    "EXPANSION": "TYPE, ZERO",
    "ORIENTATION": "NAME, SYSTEM, DEFINITION",
    "SOLID SECTION": "ELSET, MATERIAL, ORIENTATION, OFFSET, STACK DIRECTION",
    "SHELL SECTION": "ELSET, MATERIAL, ORIENTATION, OFFSET, SECTION INTEGRATION",
    "BEAM SECTION": "ELSET, MATERIAL, SECTION, ORIENTATION, OFFSET1, OFFSET2, TEMPERATURE, POISSON",
    "BEAM GENERAL SECTION": (
        "ELSET, MATERIAL, SECTION, ORIENTATION, OFFSET1, OFFSET2, DENSITY, POISSON, ZERO"
    ),
    "MASS": "ELSET",
    "SPRING": "ELSET, ORIENTATION",
    "TRANSFORM": "NSET, TYPE",
    "EQUATION": "INPUT",
    "RIGID BODY": "NSET, ELSET, PIN NSET, TIE NSET, REF NODE, ROT NODE",
    "COUPLING": "CONSTRAINT NAME, REF NODE, SURFACE, ORIENTATION",
    "KINEMATIC": "",
    "DISTRIBUTING": "WEIGHTING METHOD, COUPLING",
    "KINEMATIC COUPLING": "REF NODE",
    "DISTRIBUTING COUPLING": "ELSET",
    "MPC": "",
    "TIE": "NAME, POSITION TOLERANCE, ADJUST, TYPE",
    "INITIAL CONDITIONS": "TYPE, INPUT",
}
_TIMED = "OP, AMPLITUDE, TIME DELAY"
STEP = {
    "STATIC": "SOLVER, DIRECT, TIME RESET, TOTAL TIME AT START",
    "FREQUENCY": "SOLVER, STORAGE, EIGENSOLVER, NORMALIZATION, ACOUSTIC COUPLING, SIM",
    "BUCKLE": "SOLVER, EIGENSOLVER",
    "CLOAD": _TIMED,
    "DLOAD": _TIMED,
    "DSLOAD": _TIMED,
    "TEMPERATURE": f"{_TIMED}, INPUT",
    "END STEP": "",
}
ANYWHERE = {
    "STEP": "NAME, INC, INCF, NLGEOM, PERTURBATION, AMPLITUDE, UNSYMM, EXTRAPOLATION",
    "BOUNDARY": f"{_TIMED}, FIXED, TYPE, LOAD CASE",
    "AMPLITUDE": "NAME, TIME, DEFINITION, SHIFTX, SHIFTY, INPUT",
    "RESTART": "WRITE, FREQUENCY, OVERLAY, NUMBER INTERVAL, TIME MARKS",
}
# These change no answer of a linear static, frequency or buckling step.
OUTPUT = (
    *("NODE PRINT", "NODE FILE", "NODE OUTPUT", "EL PRINT", "EL FILE", "ELEMENT OUTPUT"),
    *("CONTACT PRINT", "CONTACT FILE", "CONTACT OUTPUT", "SECTION PRINT", "FACE PRINT"),
    *("ENERGY PRINT", "ENERGY FILE", "ENERGY OUTPUT", "MODAL PRINT", "MODAL FILE", "MODAL OUTPUT"),
    *("OUTPUT", "PREPRINT", "PRINT", "MONITOR", "FILE FORMAT", "TIME POINTS"),
)
UNUSED = (
    *("CONDUCTIVITY", "SPECIFIC HEAT", "ELECTRICAL CONDUCTIVITY", "MAGNETIC PERMEABILITY"),
    *("DAMPING", "PHYSICAL CONSTANTS", "CONTROLS", "SOLVER CONTROLS"),
)
# These make or move nodes or elements, so not even the mesh can be read without them.
GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
# CalculiX knows none of these, so the file was written for Abaqus.
OF_ABAQUS = ("PART", "ASSEMBLY", "PREPRINT", "SYSTEM")

_REASONS = {
    "materials must be linear and elastic": (
        "PLASTIC CREEP HYPER VISCO DEFORMATION CYCLICHARDENING USERMATERIAL DEPVAR MOHR"
    ),
    "contact is not linear; use *TIE for parts that stay joined": (
        "CONTACT SURFACEINTERACTION SURFACEBEHAVIOR FRICTION GAP CLEARANCE"
    ),
    "a step may be *STATIC, *FREQUENCY or *BUCKLE": (
        "DYNAMIC MODALDYNAMIC STEADY HEATTRANSFER COUPLED UNCOUPLED COMPLEX SENSITIVITY CFD"
    ),
}
_SPELT = MESH | MODEL | STEP | ANYWHERE
_ALLOWED = {plain(name): set(plain(listed).split(",")) for name, listed in _SPELT.items()}
_PASSED_OVER = set(map(plain, ("HEADING", *OUTPUT, *UNUSED)))


def among(block: KeywordBlock, names: Iterable[str]) -> bool:
    return any(block.name == name.replace(" ", "") for name in names)


def check_mesh_keywords(blocks: list[KeywordBlock], findings: FileFindings) -> None:
    for block in blocks:
        with findings.guard():
            if block.name in GENERATORS:
                raise block.fault("is not supported; list the nodes and elements in full")
            if among(block, MESH):
                _check(block)


def honoured(blocks: list[KeywordBlock], findings: FileFindings) -> list[KeywordBlock]:
    """The blocks that have an effect. Each that cannot be given its effect is an error."""
    for block in blocks:
        if block.name not in _PASSED_OVER:
            with findings.guard():
                _check(block)
    names = {block.name for block in blocks}
    if unused := [f"*{name}" for name in UNUSED if plain(name) in names]:
        findings.note(f"Passed over, since they change no result here: {', '.join(unused)}.")
    if names & set(map(plain, OUTPUT)):
        findings.note("Output requests are passed over: the results cover the whole model.")
    return [block for block in blocks if block.name in _ALLOWED and block.name != "RESTART"]


def _check(block: KeywordBlock) -> None:
    if block.name not in _ALLOWED:
        for reason, starts in _REASONS.items():
            if block.name.startswith(tuple(starts.split())):
                raise block.fault(f"is not supported: {reason}")
        close = difflib.get_close_matches(block.label[1:], _SPELT, 1, 0.8)
        raise block.fault("is not supported" + (f"; is *{close[0]} meant?" if close else ""))
    for parameter in block.parameters:
        if parameter not in _ALLOWED[block.name]:
            raise block.fault(f"has the parameter {parameter[:60]}, which is not supported")
