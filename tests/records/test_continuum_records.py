"""Models of types 3, 4, 5 and 8 that were built from arrays, written as decks and read back."""

import numpy as np
import pytest

import sap4jax as sx
from sap4jax.elements.brick import CORNERS
from sap4jax.elements.solid import NATURAL

MATERIAL = {"youngs_modulus": 10.0, "poissons_ratio": 0.25}
SQUARE = [[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]]


@pytest.fixture
def read_back(tmp_path):
    def through_a_deck(coordinates, group):
        sx.write_deck(tmp_path / "model.dat", sx.Model(coordinates, group, fixed=True))
        return sx.read_deck(tmp_path / "model.dat")[0].model

    return through_a_deck


def test_an_isotropic_material_is_written_in_full(read_back):
    cells = [[0, 1, 2, 3], [0, 1, 2, -1]]
    written = sx.Plane(cells, **MATERIAL, state="plane_strain", stress_points=[0, 5])
    group = read_back(SQUARE, written).elements[0]
    assert group.state == "plane_strain"
    assert group.stress_counts().tolist() == [0, 16]
    np.testing.assert_allclose([group.youngs_modulus_3[0], group.shear_modulus[0]], [[10], [4]])


def test_brick_pressure_keeps_its_sign_and_mass_needs_no_weight(read_back):
    loads = {"loaded_face": [1, 2], "pressure": 3.0, "gravity": [0, 0, -1]}
    group = read_back(CORNERS, sx.Brick([range(8)] * 2, **MATERIAL, **loads, mass_density=2.0))
    found = group.parameters()
    np.testing.assert_allclose(found["brick1.pressure"], [[3, 0, 0, 0]] * 2)
    np.testing.assert_allclose(found["brick1.mass_density"], 2)
    assert not np.any(found["brick1.gravity"])


def test_solid_axes_fluid_and_zero_corner_pressures(read_back):
    written = sx.Solid(
        [[*range(8), -1, 9]],
        **MATERIAL,
        material_axes=[[0, 1, 0], [0, 0, 1]],
        loaded_face=[[5, 2]],
        pressure=[[[1.0, 0, 0, 2], [0, 0, 0, 0]]],
        fluid_weight_density=[[0, 9.0]],
        fluid_surface=[1, 2, 3],
        stress_locations=[3, 27],
    )
    model = read_back(NATURAL[:10], written)
    group = model.elements[0]
    origin, *ends = np.asarray(model.coordinates)[group.axis_nodes[0]]
    np.testing.assert_allclose(ends - origin, [[0, 2, 0], [0, 0, 2]])
    np.testing.assert_allclose(group.pressure[0, 0], [1, 0, 0, 2], atol=1e-20)
    np.testing.assert_allclose(group.fluid_surface[0, 1] + group.fluid_down[0, 1], [1, 2, 2])
    assert group.connectivity[0].tolist() == [*range(8), -1, 9]
    assert group.stress_locations[0].tolist() == [3, 27]


@pytest.mark.parametrize(
    ("kind", "inputs", "message"),
    [
        (sx.Plane, {"state": "plane_strain", "thickness": 2.0}, "thickness of 1"),
        (sx.Plane, {"incompatible_modes": [True, False]}, "whole group"),
        (sx.Brick, {"weight_density": [1.0, 2.0], "mass_density": 1.0}, "weight to mass"),
        (sx.Brick, {"loaded_face": 1, "fluid_weight_density": 1.0}, "face 2, 4 or 6"),
        (sx.Brick, {"loaded_face": 2, "fluid_weight_density": 1.0, "pressure": 1.0}, "not both"),
        (sx.Brick, {"stress_faces": [0, 1, 2]}, "one location"),
        (sx.Solid, {"loaded_face": 2, "fluid_weight_density": 1.0, "pressure": 1.0}, "not both"),
        (sx.Solid, {"stress_locations": range(1, 9)}, "seven locations"),
    ],
)
def test_what_a_deck_cannot_hold_is_refused(read_back, kind, inputs, message):
    points = {sx.Plane: SQUARE, sx.Brick: CORNERS, sx.Solid: NATURAL[:8]}[kind]
    with pytest.raises(sx.DoesNotFit, match=message):
        read_back(points, kind([range(len(points))] * 2, **MATERIAL, **inputs))
