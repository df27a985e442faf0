"""An element from outside the package, on a unit cube of twelve tetrahedra that is pressed."""

import json
from typing import ClassVar

import jax
import meshio
import numpy as np
import pytest
import scipy.linalg

import sap4jax as sx
from sap4jax.extend import cells
from sap4jax.view.scene import Scene
from tests.extensions.tetrahedron import Tetrahedron

MODULUS, RATIO, DENSITY, PRESSURE = 200.0, 0.25, 3.0, 5.0
STRAINS = PRESSURE / MODULUS * np.array([RATIO, RATIO, -1])
STRESSES = [0, 0, -PRESSURE, 0, 0, 0]

# Each half of a face is joined to a node inside, off the centre.
POINTS = np.vstack([(cells.HEXAHEDRON.natural + 1) / 2, [0.4, 0.55, 0.3]])
SKIN = np.array([half for a, b, c, d in cells.HEXAHEDRON.faces for half in ([a, b, c], [a, c, d])])
TETRAHEDRA = np.c_[SKIN[:, ::-1], np.full(12, 8)]
VOLUMES = np.linalg.det(POINTS[TETRAHEDRA[:, 1:]] - POINTS[TETRAHEDRA[:, :1]]) / 6


@pytest.fixture(scope="module")
def cube():
    blocks = [("tetra", TETRAHEDRA), ("triangle", SKIN)]
    mesh = sx.read_mesh(meshio.Mesh(POINTS, blocks, cell_sets={"top": [[], [2, 3]]}))
    group = mesh.elements(
        Tetrahedron, youngs_modulus=MODULUS, poissons_ratio=RATIO, mass_density=DENSITY
    )
    rollers = np.pad(POINTS == 0, ((0, 0), (0, 3)))
    return sx.Model(POINTS, group, fixed=rollers, nodal_loads=mesh.pressure("top", PRESSURE))


@pytest.fixture(scope="module")
def result(cube):
    return sx.static(cube)


def test_the_patch_strains_evenly(cube, result):
    assert np.allclose(result.displacements[0, :, :3], POINTS * STRAINS, rtol=0, atol=1e-14)
    stresses = result.stresses["tetrahedron1"]
    assert np.allclose(stresses, STRESSES, rtol=0, atol=1e-12)
    assert np.allclose(cube.elements[0].von_mises(stresses), PRESSURE)


def test_an_inverted_element_is_named(cube):
    outside = np.vstack([POINTS[:8], [0.5, 0.5, -0.2]])
    with pytest.raises(sx.ModelError, match=r"element 1 of tetrahedron1.* is inverted"):
        sx.static(cube.update({"coordinates": outside}))


@pytest.mark.slow
def test_the_gradient_of_the_compliance_is_minus_the_energy_of_each_element(cube):
    slopes = jax.jit(jax.grad(lambda model: sx.compliance(sx.static(model)).sum()))(cube)
    expected = -VOLUMES * (PRESSURE / MODULUS) ** 2
    assert np.allclose(slopes.elements[0].youngs_modulus, expected, rtol=1e-10, atol=0)


@pytest.mark.slow
def test_modes(cube):
    masses = np.bincount(TETRAHEDRA.ravel(), np.repeat(DENSITY * VOLUMES / 4, 4))
    stiffness = sx.stiffness(cube)
    lumped = np.diag(masses[stiffness.equations[:, 0]])
    expected = scipy.linalg.eigvalsh(stiffness.to_scipy().toarray(), lumped)[:3]
    assert np.allclose(sx.modal(cube, 3).eigenvalues, expected, rtol=1e-8, atol=0)


def test_vtu(cube, result, tmp_path):
    sx.write_vtu(tmp_path / "cube.vtu", cube, result)
    grid = meshio.read(tmp_path / "cube.vtu")
    assert np.array_equal(grid.cells_dict["tetra"], TETRAHEDRA)
    assert np.allclose(grid.cell_data["tetrahedron_stresses_case_1"], STRESSES)
    assert np.allclose(grid.cell_data["von_mises_case_1"], PRESSURE)


def test_json(cube, result, tmp_path):
    sx.write_json(tmp_path / "cube.json", [(cube, result)])
    (entry,) = json.loads((tmp_path / "cube.json").read_text())["jobs"]
    assert np.allclose(entry["stresses"]["tetrahedron1"], STRESSES)


def test_plot(cube, result, tmp_path):
    surface = Scene(cube).parts["tetrahedron1"]
    assert (len(surface.triangles), len(surface.outline)) == (12, 12)
    figure = sx.plot(cube, result)
    figure.savefig(tmp_path / "cube.png")
    assert all(axes.collections for axes in figure.axes)


@pytest.mark.slow
def test_sample(cube, tmp_path):
    vary = {"tetrahedron1.youngs_modulus": (0.5, 2.0)}
    store = sx.sample(sx.static, cube, vary, count=4, path=tmp_path / "cube.zarr").open()
    # Whatever the moduli, the mean stress in a body follows from the loads on it.
    stresses = store["stresses.tetrahedron1"].values[:, 0, :, 2]
    assert np.allclose(stresses @ VOLUMES, -PRESSURE)
    assert np.ptp(stresses, axis=0).min() > 1e-3


class Pad(sx.extend.ElementGroup):
    rates: sx.extend.Values = sx.extend.per_element(3)

    is_support = True
    cells = (cells.VERTEX,)
    components: ClassVar = dict.fromkeys(("x", "y", "z"), "force")

    def ground_springs(self, nodes):
        return jax.numpy.eye(3), self.rates

    def matrices(self, nodes):
        return sx.extend.Matrices.without_loads(*[jax.numpy.diag(self.rates)] * 2)


def test_a_support_from_outside_the_package_reports_its_reactions():
    loads = np.array([[1.0, 2, 3, 0, 0, 0]])
    result = sx.static(sx.Model([[0, 0, 0]], Pad([0], rates=[[2, 8, 6]]), nodal_loads=loads))
    assert np.allclose(result.displacements[0, 0, :3], [0.5, 0.25, 0.5])
    assert np.allclose(result.spring_reactions[0], -loads)
