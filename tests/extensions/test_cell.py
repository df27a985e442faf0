"""A cell from outside the package: a pressed unit cube of six pyramids around a node inside."""

import meshio
import numpy as np
import pytest

import sap4jax as sx
from sap4jax.extend import cells
from sap4jax.view.scene import Scene
from tests.extensions.pyramid import Pyramid

MATERIAL, PRESSURE = {"youngs_modulus": 200.0, "poissons_ratio": 0.25}, 5.0
STRAINS = PRESSURE / 200.0 * np.array([0.25, 0.25, -1])
STRESSES = [0, 0, -PRESSURE, 0, 0, 0]

POINTS = np.vstack([(cells.HEXAHEDRON.natural + 1) / 2, [0.4, 0.55, 0.3]])
SKIN = np.array(cells.HEXAHEDRON.faces)
PYRAMIDS = np.c_[SKIN[:, ::-1], np.full(6, 8)]


@pytest.fixture(scope="module")
def solved():
    """A seventh pyramid overlaps the others, and is switched off."""
    blocks = [("pyramid", [*PYRAMIDS, [0, 1, 2, 3, 6]]), ("quad", SKIN)]
    mesh = sx.read_mesh(meshio.Mesh(POINTS, blocks, cell_sets={"top": [[], [1]]}))
    group = mesh.elements(Pyramid, **MATERIAL, active=np.arange(7) < 6, integration_order=3)
    rollers = np.pad(POINTS == 0, ((0, 0), (0, 3)))
    model = sx.Model(POINTS, group, fixed=rollers, nodal_loads=mesh.pressure("top", PRESSURE))
    return model, sx.static(model)


@pytest.mark.slow
def test_the_patch_strains_evenly(solved):
    _, result = solved
    assert np.allclose(result.displacements[0, :, :3], POINTS * STRAINS, rtol=0, atol=1e-14)
    expected = np.outer(np.arange(7) < 6, STRESSES)
    assert np.allclose(result.stresses["pyramid1"][0], expected, rtol=0, atol=1e-12)


@pytest.mark.slow
def test_it_goes_to_vtu_and_to_a_picture(solved, tmp_path):
    sx.write_vtu(tmp_path / "cube.vtu", *solved)
    grid = meshio.read(tmp_path / "cube.vtu")
    assert np.array_equal(grid.cells_dict["pyramid"][:6], PYRAMIDS)
    assert np.allclose(grid.cell_data["von_mises_case_1"][0][:6], PRESSURE)
    figure = sx.plot(*solved)
    figure.savefig(tmp_path / "cube.png")
    assert all(axes.collections for axes in figure.axes)


def test_a_picture_shows_the_outer_faces_alone():
    surface = Scene(sx.Model(POINTS, Pyramid(PYRAMIDS, **MATERIAL))).parts["pyramid1"]
    assert (len(surface.triangles), len(surface.outline)) == (12, 12)


def test_its_doubt_becomes_a_warning():
    squashed = np.vstack([POINTS[:8], [0.5, 0.5, 0.001]])
    with pytest.warns(sx.AnalysisWarning, match="element 1 of pyramid1.* is nearly flat"):
        sx.Model(squashed, Pyramid(PYRAMIDS, **MATERIAL))
