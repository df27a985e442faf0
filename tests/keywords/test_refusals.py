"""What cannot be honoured is an error with its line, and a likely slip is a warning."""

import re

import pytest

from sap4jax.readers import keywords
from tests.keywords.support import CUBE, PULL, step, written

SPARE = "*NODE\n9, 0, 0, 2\n10, 0, 0, 0\n"
RIGID = SPARE + "*RIGID BODY, NSET=TOP, REF NODE=9, ROT NODE=10\n"
BEAM = "*ELEMENT, TYPE=B31, ELSET=B\n2, 5, 7\n*BEAM SECTION, ELSET=B, MATERIAL=STEEL, SECTION="
MODES = "*FREQUENCY\n1\n"
OTHER = "*MATERIAL, NAME=M\n*ELASTIC"


def assert_marked(tmp_path, text, severity, cause):
    """The finding must be on the line that ends in "!"."""
    line = text[: text.index("!")].count("\n") + 1
    found = keywords.read(written(tmp_path, text.replace("!", "")))
    (finding,) = found.errors or found.warnings
    assert (finding.severity, finding.line) == (severity, line)
    assert re.search(cause, finding.cause)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("*PLASTIC!\n200., 0.\n", "must be linear and elastic"),
        ("*CONTACT PAIR, INTERACTION=A!\nLID, LID\n", "contact is not linear"),
        ("*BOUNDRY!\n", r"is \*BOUNDARY meant"),
        ("*RESTART, READ!\n", "parameter READ"),
        ("*ELEMENT, TYPE=C3D8H!\n2, 1, 2, 3, 4, 5, 6, 7, 8\n", "TYPE=C3D8H"),
        ("*ELEMENT, TYPE=C3D4\n1, 1, 2, 4, 5!\n", "has this number too"),
        ("*ELEMENT, TYPE=C3D4\n2, 1, 2, 4, 55!\n", "no node 55"),
        ("*ELEMENT, TYPE=C3D4\n2, 1, 2, 4!\n3, 1, 2, 4, 5\n", "element 2 does not have the 4"),
        ("*ELEMENT, TYPE=C3D4\n2, 1, 2, 4, 5!\n", "element 2 .* has no section"),
        ("*NODE\n9 1 2 3!\n", "put commas"),
        ("*NODE\n9, 1,5, 2,5, 3,5!\n", "decimals need a point"),
        ("*NODE\n9, nan!\n", "not a number"),
        ("*NODE\n9.5, 1!\n", "whole number"),
        ("*NSET, NSET=A\nTOPP!\n", "is TOP meant"),
        ("*SURFACE, NAME=S\n1, S7!\n", "no side 'S7'"),
        (OTHER + "\n0., 0.3!\n", "modulus must be positive"),
        (OTHER + "\n2., 0.3, 50.\n1., 0.3, 20.!\n", "temperatures must rise"),
        (OTHER + ", TYPE=ORTHO\n1, 2, 1, 0, 0, 1, 1, 1!\n1\n", "no stable material"),
        (OTHER + "\n1, 0.5\n*SOLID SECTION, ELSET=CUBE, MATERIAL=M!\n", "ratio of 0.5"),
        ("*SHELL SECTION, ELSET=CUBE, MATERIAL=STEEL!\n1\n", "cannot be given to element 1"),
        (BEAM + "RECT\n1, 2\n1, 1, 0!\n", "lies along element 2"),
        (BEAM + "BOX\n1, 2, .1, .1, .2, .1!\n", "opposite walls"),
        (BEAM + "HEX!\n1, 2\n", "SECTION=HEX"),
        ("*EQUATION\n3\n5, 1, 1., 6, 1, -1.!\n", "lacks some of its terms"),
        ("*MPC\nPLANE, 5, 6, 7, 8!\n", "type PLANE"),
        ("*TRANSFORM, NSET=TOP\n1, 0, 0, 2, 0, 0!\n", "one line"),
        ("*COUPLING, REF NODE=1, SURFACE=LID!\n", r"needs \*KINEMATIC"),
        ("*INITIAL CONDITIONS, TYPE=STRESS!\n", "TYPE=STRESS"),
        ("*CLOAD!\n", r"between \*STEP"),
    ],
)
def test_faults_in_the_model(tmp_path, text, cause):
    assert_marked(tmp_path, CUBE + text + step(), "error", cause)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (step(opening=", NLGEOM!"), "NLGEOM"),
        (step(procedure="*DYNAMIC!\n"), "a step may be"),
        (step(procedure="", opening="!"), "needs one of"),
        ("*STEP!\n*STATIC\n", "cut short"),
        (step("*MATERIAL, NAME=M!\n"), "before the first"),
        (step("*CLOAD, USER!\n"), "parameter USER"),
        (step("*CLOAD, AMPLITUDE=A!\n"), "no amplitude named 'A'"),
        (step("*CLOAD\nTOP, 4, 1.!\n"), "node 5 has direction 4"),
        (SPARE + step("*CLOAD\n9, 1, 1.!\n"), "node 9 has direction 1"),
        (RIGID + step("*CLOAD\n9, 4, 1.!\n"), "ROT NODE"),
        (step("*BOUNDARY\nTOP, 11, 11, 20.!\n"), "direction 11"),
        (step("*DLOAD\n1, P2NU, 1.!\n"), "'P2NU' is not supported"),
        (step("*DLOAD\n1, EDNOR1, 1.!\n"), "cannot take EDNOR1"),
        (step("*DLOAD\n1, GRAV, 9.81!\n"), "no direction"),
        (step("*DLOAD\n1, CENTRIF, 1,,,,1\nCUBE, CENTRIF, 1,,,,,1!\n"), "another CENTRIF"),
        (step(PULL) + step("", "*BUCKLE!\n1\n"), "loads in its own step"),
        (step(PULL) + step("", opening=", PERTURBATION!"), "static PERTURBATION"),
        (step(PULL) + step("*BOUNDARY\n5, 1\n", MODES, ", PERTURBATION!"), "keep the supports"),
    ],
)
def test_faults_in_steps(tmp_path, text, cause):
    assert_marked(tmp_path, CUBE + text, "error", cause)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("*NSET, NSET=TOP\n77!\n" + step(), "node 77 does not exist"),
        ("*NSET, NSET=TOP\n5\n" + step("*CLOAD\nTOP, 3, 1.!\n"), "node 5 .* each time"),
        ("*ELEMENT, TYPE=CPS4\n2, 5, 6, 7, 8!\n" + step(), "left out"),
        ("*NODE, NSET=TOP\n9, 0, 0, 2\n" + step("*CLOAD\nTOP, 3, 1.!\n"), "node 9 .* lost"),
        (RIGID + step("*BOUNDARY\n9, 1, 6!\n"), "ROT NODE"),
        (step(PULL + "*CLOAD, OP=NEW!\n"), "not the step's first"),
        (step("*TEMPERATURE!\nTOP, 20.\n"), "starts from 0"),
        (step(PULL, "*BUCKLE\n1\n") + step(opening="!"), "takes over"),
    ],
)
def test_likely_slips(tmp_path, text, cause):
    assert_marked(tmp_path, CUBE + text, "warning", cause)


def test_every_unsupported_keyword_is_named_at_once(tmp_path):
    text = CUBE + "*PLASTIC\n*FRICTION\n" + step(opening=", NLGEOM")
    assert [error.line for error in keywords.read(written(tmp_path, text)).errors] == [26, 27, 28]


def test_a_section_with_a_material_has_no_use_for_a_density(tmp_path):
    general = BEAM.replace("BEAM SECTION", "BEAM GENERAL SECTION") + "RECT, DENSITY=2.!\n.1, .1\n"
    assert_marked(tmp_path, CUBE + general + step(PULL), "warning", "DENSITY has no effect")
