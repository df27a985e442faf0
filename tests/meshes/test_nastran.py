"""Nastran bulk data. The positions are worked out by hand."""

import numpy as np
import pytest

import sap4jax as sx

ROD = ["GRID,99,0,0.,0.,0.", "CROD,1,1,1,99"]
TURNED = ["CORD2R,1,,100.,0.,0.,100.,0.,1.,+", "+,100.,5.,7."]  # its x is Y, and its y is -X
UPRIGHT = ",0.,0.,0.,0.,0.,1.\n,1.,0.,0."
SQUARE = [f"GRID,{n},,{x}.,{y}." for n, (x, y) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)], 1)]
SHELL = {"thickness": 0.1, "youngs_modulus": 1.0, "poissons_ratio": 0.0}


@pytest.fixture
def read(tmp_path):
    def read(*lines):
        (tmp_path / "a.bdf").write_text("\n".join(["CEND", "BEGIN BULK", *lines, "ENDDATA"]))
        return sx.read_mesh(tmp_path / "a.bdf")

    return read


def columns(*fields, width=8):
    return f"{fields[0]:8}" + "".join(f"{field:>{width}}" for field in fields[1:])


@pytest.mark.parametrize(
    ("lines", "position"),
    [
        (["GRID,1,1,1.,2.,3.", *TURNED], [98, 1, 3]),
        (["GRID,1,,1.,2.,3.", "GRDSET,,1", *TURNED], [98, 1, 3]),
        (["GRID,1,0,1.,2.,3.", "GRDSET,,1", *TURNED], [1, 2, 3]),
        (["GRID,1,2,2.,30.,3.", "CORD2C,2," + UPRIGHT], [3**0.5, 1, 3]),
        (["GRID,1,2,2.,60.,90.", "CORD2S,2," + UPRIGHT], [0, 3**0.5, 1]),
        (["GRID,1,2,2.,90.,3.", "CORD2C,2,1" + UPRIGHT, *TURNED], [98, 0, 3]),
        (
            ["GRID,1,5,1.,2.,3.", "GRID,2,,4.", "GRID,3,,0.,4.", "CORD1R,4,99,3,2,5,99,2,3"],
            [3, 1, 2],
        ),
        ([columns("grid", 1, "", "1.5+1", "-2.-1", "3.D0") + " $ a note, too"], [15, -0.2, 3]),
        ([columns("GRID*", 1, "", "1.", "2.", width=16), columns("*", "3.", width=16)], [1, 2, 3]),
        (["GRID\t1\t\t1.\t2.\t3."], [1, 2, 3]),
    ],
)
def test_a_point_is_in_the_basic_system(read, lines, position):
    np.testing.assert_allclose(read(*lines, *ROD).coordinates[0], position, atol=1e-13)


def test_every_element_counts(read, tmp_path):
    (tmp_path / "points.inc").write_text("\n".join(SQUARE))
    mesh = read(
        "INCLUDE 'points.inc'",
        "CQUAD4,1,7,1,2,3,4,30.",
        columns("CQUAD4*", 2, 8, 1, 2, width=16),
        columns("*", 3, 4, width=16),
        "CONROD,3,1,3,1,0.5",
        "CBAR,4,,2,4,0.,0.,1.",
    )
    shells = mesh.elements(sx.Shell.isotropic, **SHELL)
    assert shells.connectivity.value.tolist() == [[0, 1, 2, 3]] * 2
    assert mesh.nodes("nastran:ref=0").tolist() == [0, 2]
    assert mesh.nodes("nastran:ref=4").tolist() == [1, 3]


def test_what_is_left_out_is_counted(read):
    with pytest.warns(UserWarning, match="leaves out 1 RBE2, 1 CONM2"):
        read(*SQUARE, "CROD,1,1,1,2", "RBE2,2,1,123,3", "CONM2,3,1,,5.")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["GRID,1,3,1."], "line 3: GRID 1 is given in system 3"),
        (["GRID,1,2,1.", "CORD2R,2,2" + UPRIGHT], "in terms of itself"),
        (["GRID,1,2,1.", "CORD2R,2,,0.,0.,0.,0.,0.,1."], "on one line"),
        (["GRID,1,,1.", "GRID,1,,2."], "line 4: GRID 1 is given twice"),
        (["GRID,1,,1.", "=,*1,=,*1."], "line 4: replicated"),
        (["GRID,1,,one"], "'ONE' where a number"),
        (["GRID,2,,1."], "refers to GRID 1"),
        ([*SQUARE, "CQUAD8,9,1,1,2,,3,4"], "leaves out point 3"),
        (["INCLUDE 'a.bdf'"], "includes itself"),
    ],
)
def test_what_cannot_be_read_is_refused(read, lines, cause):
    with pytest.raises(sx.ModelError, match=cause):
        read(*lines, *ROD)
