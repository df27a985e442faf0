"""Cutting a file into steps, and what each of them is to find."""

from typing import NamedTuple

import numpy as np

from legacy_io import limits
from sap4jax.readers.keywords.findings import WHOLE_FILE, Fault, FileFindings
from sap4jax.readers.keywords.model_data import ModelData
from sap4jax.readers.keywords.syntax import numbers, vocabulary
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock

_MOST_STEPS = 1_000
KINDS = {"STATIC": "static", "FREQUENCY": "frequency", "BUCKLE": "buckling"}


class Outline(NamedTuple):
    """The blocks of one step."""

    opening: KeywordBlock
    blocks: list[KeywordBlock]


class Procedure(NamedTuple):
    block: KeywordBlock
    kind: str
    period: float = 1.0
    modes: int = 0
    band: tuple[float, float] = (0.0, np.inf)
    """The frequencies that are asked for."""


def outline(
    blocks: list[KeywordBlock], findings: FileFindings
) -> tuple[list[KeywordBlock], list[Outline]]:
    """The *BOUNDARY blocks before the first step, and the steps."""
    before: list[KeywordBlock] = []
    steps: list[Outline] = []
    is_open = False
    for block in blocks:
        with findings.guard():
            if block.name == "STEP":
                was_open, is_open = is_open, True
                steps.append(Outline(block, []))
                if was_open:
                    raise block.fault("comes before the *END STEP of the step above")
                _check_opening(block)
            elif block.name == "BOUNDARY" and not steps:
                before.append(block)
            elif vocabulary.among(block, [*vocabulary.STEP, "BOUNDARY"]):
                if not is_open:
                    raise block.fault("must stand between *STEP and *END STEP")
                is_open = block.name != "ENDSTEP"
                steps[-1].blocks.append(block)
            elif steps and vocabulary.among(block, [*vocabulary.MODEL, "NODE", "ELEMENT"]):
                raise block.fault("must come before the first *STEP")
    if is_open:
        raise steps[-1].opening.fault("has no *END STEP: is the file cut short?")
    if len(steps) > _MOST_STEPS:
        raise steps[_MOST_STEPS].opening.fault(f"passes the limit of {_MOST_STEPS:,} steps")
    return before, steps


def require_steps(steps: list[Outline], size: int) -> None:
    if not steps:
        raise Fault(WHOLE_FILE, "the file has no *STEP to run; `read_mesh` can read its mesh")
    if len(steps) * size > limits.RESULT_ROWS:
        most = f"{limits.RESULT_ROWS:,}"
        raise Fault(WHOLE_FILE, f"the steps times the nodes and elements pass the limit of {most}")


def _check_opening(block: KeywordBlock) -> None:
    if "NLGEOM" in block and block.word("NLGEOM", "YES") != "NO":
        raise block.fault("has NLGEOM, which is not supported: every analysis here is linear")
    block.choice("AMPLITUDE", "RAMP", "STEP")
    block.choice("PERTURBATION", "YES")
    block.expect_lines(0, 1)


def read_procedure(step: Outline, structure: ModelData) -> Procedure:
    given = [block for block in step.blocks if block.name in KINDS]
    if not given:
        raise step.opening.fault("needs one of *STATIC, *FREQUENCY and *BUCKLE")
    if len(given) > 1:
        raise given[1].fault(f"follows {given[0].label}; give each a step of its own")
    block = given[0]
    if block.word("SOLVER", "") == "MATRIXSTORAGE":
        raise block.fault("has SOLVER=MATRIXSTORAGE, which is not supported")
    if block.name == "STATIC":
        period = np.nan_to_num(block.grid(5, most=1)[:, 1]).sum()
        if period < 0:
            raise Fault(block.places[0], "the time period of the step is negative")
        return Procedure(block, "static", period or 1.0)

    line, place = block.grid(8, least=1, most=1)[0], block.places[0]
    modes = int(numbers.whole(line[:1], np.array([place]), "the number of modes")[0])
    most = min(limits.MODES, limits.RESULT_ROWS // structure.mesh.size)
    if modes > most:
        raise Fault(place, f"{modes:,} modes pass the limit of {most:,} for this model")
    low, high = np.nan_to_num(line[1:3])
    solver = block.word("EIGENSOLVER", "LANCZOS" if block.name == "FREQUENCY" else "SUBSPACE")
    if solver == "SUBSPACE":  # its line has no lower bound, so the upper one comes second
        low, high = 0.0, low
    if block.name == "BUCKLE":  # in CalculiX the rest of the line only steers the iterations
        if structure.abaqus and (low or high):
            raise Fault(place, "a range of buckling factors is not supported")
        return Procedure(block, "buckling", modes=modes)
    if 0 < high <= low:
        raise Fault(place, "the highest frequency must be above the lowest")
    if block.choice("NORMALIZATION", "MASS", "DISPLACEMENT") != "MASS":
        structure.findings.note(
            "Mode shapes have a modal mass of one, whatever NORMALIZATION says."
        )
    return Procedure(block, "frequency", modes=modes, band=(low, high if high > 0 else np.inf))
