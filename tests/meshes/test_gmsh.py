"""The groups of groups.geo, as Gmsh saved them in each version of its format."""

from pathlib import Path

import numpy as np
import pytest

import sap4jax as sx

FILES = sorted(Path(__file__).parent.glob("groups-*.msh"))
SHELL = {"thickness": 0.1, "youngs_modulus": 1.0, "poissons_ratio": 0.0}
pytestmark = pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)


@pytest.mark.parametrize(
    ("name", "holds"),
    [
        ("top", lambda x, y: x >= 0),
        ("underside", lambda x, y: x >= 0),
        ("rim", lambda x, y: (x != 0.5) | (y != 0.5)),
        ("held", lambda x, y: (y == 0) | (x + y == 2)),
        ("held:points", lambda x, y: x + y == 2),
        ("gmsh:physical=1", lambda x, y: (x == 1) | (y == 1)),
        ("gmsh:physical=6", lambda x, y: (x == 0) | (y == 1)),
        ("gmsh:physical=7:lines", lambda x, y: x == 1),
    ],
)
def test_a_group_has_exactly_its_members(file, name, holds):
    mesh = sx.read_mesh(file)
    x, y, _ = mesh.coordinates.round(9).T
    assert mesh.nodes(name).tolist() == np.flatnonzero(holds(x, y)).tolist()


def test_an_element_in_several_groups_is_one_element(file):
    mesh = sx.read_mesh(file)
    assert len(mesh.elements(sx.Shell.isotropic, **SHELL)) == 4
    assert len(mesh.elements(sx.Truss, area=1.0, youngs_modulus=1.0)) == 8


def test_a_minus_sign_reverses_the_normal(file):
    mesh = sx.read_mesh(file)
    totals = [mesh.pressure(name, 3.0)[:, 2].sum() for name in ("top", "underside")]
    assert totals == pytest.approx([3, -3])


def test_a_number_in_two_dimensions_must_be_told_apart(file):
    with pytest.raises(sx.ModelError, match="'gmsh:physical=7:points' or 'gmsh:physical=7:lines'"):
        sx.read_mesh(file).fixed("gmsh:physical=7")


def test_a_cut_anywhere_is_refused(file, tmp_path):
    data = file.read_bytes().rstrip()
    for length in [*range(0, len(data), 37), len(data) - 1]:
        (tmp_path / "cut.msh").write_bytes(data[:length])
        with pytest.raises(sx.ModelError, match=r"cut\.msh"):
            sx.read_mesh(tmp_path / "cut.msh")
