"""Trusses, beams, springs and pipes against closed forms."""

import numpy as np
import pytest
from pytest import approx

import sap4jax as sx
from tests.support import SECTION, assert_close, cantilever, line

PIPE = {"outer_diameter": 1.0, "wall_thickness": 0.05, "youngs_modulus": 2e5, "poissons_ratio": 0.3}
AREA, INERTIA = np.pi * (0.5**2 - 0.45**2), np.pi / 4 * (0.5**4 - 0.45**4)


def test_a_held_bar_is_compressed_by_heat_and_carries_its_weight_to_the_supports():
    bar = sx.Truss(
        [[0, 1]],
        area=2,
        youngs_modulus=1000,
        thermal_expansion=1e-3,
        reference_temperature=5,
        weight_density=3,
        gravity=(0, -1, 0),
    )
    result = sx.static(sx.Model(line(1)[0], bar, fixed=True, temperatures=[10, 20]))
    assert_close(result.stresses["truss1"], [[[-10, -20]]], 1e-14)
    assert_close(result.reactions[0, :, :2], [[20, 30], [-20, 30]], 1e-14)


def test_timoshenko_cantilever():
    result = sx.static(cantilever(2, tip=(1, 2, 3, 4, 0, 0), shear_area_2=1.5, shear_area_3=0.5))
    expected = [
        10 / 2000,
        2 * (1000 / (3 * 500) + 10 / (400 * 1.5)),
        3 * (1000 / (3 * 300) + 10 / (400 * 0.5)),
        4 * 10 / (400 * 0.4),
        -3 * 100 / (2 * 300),
        2 * 100 / (2 * 500),
    ]
    assert_close(result.displacements[0, -1], expected, 1e-12)
    assert_close(result.stresses["beam1"][0, 0, :6], [-1, -2, -3, -4, 30, -20], 1e-12)


def held_beam(released):
    uniform = [0, 5, 0, 0, 0, 100 / 12, 0, 5, 0, 0, 0, -100 / 12]
    releases = np.isin(np.arange(12), released)
    beam = sx.Beam([[0, 1]], **SECTION, releases=releases, fixed_end_forces=uniform)
    return sx.Model(line(1)[0], beam, fixed=True)


def test_a_hinge_turns_fixed_end_forces_into_those_of_a_propped_cantilever():
    forces = sx.static(held_beam([11])).stresses["beam1"][0, 0]
    assert_close(forces, [0, 50 / 8, 0, 0, 0, 100 / 8, 0, 30 / 8, 0, 0, 0, 0], 1e-13)


def test_round_off_never_leaves_a_load_on_a_released_end():
    model = held_beam([4, 5, 11])
    for inertia in np.random.default_rng(0).uniform(0.1, 1, (40, 1)):
        result = sx.static(model.update({"beam1.inertia_3": inertia}))
        assert np.asarray(result.stresses["beam1"])[0, 0, [4, 5, 11]].tolist() == [0, 0, 0]


def test_releases_that_cannot_carry_the_load_are_an_error():
    with pytest.raises(sx.ModelError, match=r"element 1 of beam1.*releases"):
        sx.static(held_beam([1, 7]))


@pytest.mark.parametrize("stiffness", [1e10, 1e20])
def test_a_settlement_gives_its_force_however_stiff_the_spring(stiffness):
    beam = cantilever(2)
    spring = sx.Boundary([2], direction=(0, 1, 0), displacement=0.01, stiffness=stiffness)
    result = sx.static(sx.Model(beam.coordinates, [*beam.elements, spring], fixed=beam.fixed))
    force = 0.01 / (1000 / (3 * 500) + 1 / stiffness)
    assert result.stresses["boundary2"][0, 0, 0] == approx(-force, rel=1e-10)
    assert result.spring_reactions[0, 2, 1] == approx(force, rel=1e-10)
    assert result.reactions[0, 0, 1] == approx(-force, rel=1e-10)


def quarter_bend(tip=(0,) * 6, temperature=0.0, **inputs):
    """Radius 4 about (0, 4, 0), held at the origin."""
    options = {"shear_factor": 101, "thermal_expansion": 1e-5, "gravity": (0, 0, -1)} | inputs
    bend = sx.Pipe([[0, 1]], **PIPE, bend=True, bend_radius=4, third_point=(4, 0, 0), **options)
    loads = [np.zeros(6), tip]
    model = sx.Model(
        [[0, 0, 0], [4, 4, 0]], bend, fixed=[1, 0], nodal_loads=loads, temperatures=temperature
    )
    return sx.static(model)


FLEXIBILITY = 1.65 * 0.475**2 / (0.05 * 4)


def test_a_bend_loaded_out_of_its_plane():
    bending, twisting = FLEXIBILITY / (2e5 * INERTIA), 1.3 / (2e5 * INERTIA)
    expected = 4**3 * (np.pi / 4 * bending + (3 * np.pi / 4 - 2) * twisting)
    assert quarter_bend((0, 0, 1, 0, 0, 0)).displacements[0, 1, 2] == approx(expected, rel=1e-11)


def test_a_bend_expands_freely_and_its_weight_acts_at_the_centroid_of_the_arc():
    hot = quarter_bend(temperature=100.0)
    assert_close(hot.displacements[0, 1], [4e-3, 4e-3, 0, 0, 0, 0], 1e-11)
    assert np.abs(hot.stresses["pipe1"]).max() < 1e-10
    x, y = 8 / np.pi, 4 - 8 / np.pi
    reactions = quarter_bend(weight_per_length=1.0).reactions[0, 0]
    assert_close(reactions, 2 * np.pi * np.array([0, 0, 1, y, -x, 0]), 1e-11)


def test_pressure_opens_a_bend_and_stiffens_it():
    shape = 2 - 0.6 + 3.45 * (0.475 / 4) ** 2
    curvature = np.pi * 0.475**4 * 50 * shape / (2 * 2e5 * INERTIA * 4)
    opened = quarter_bend(pressure=50.0).displacements[0, 1, 5]
    assert opened == approx(-2 * np.pi * curvature, rel=1e-11)
    factor = FLEXIBILITY / (1 + 6 * 50 / (2e5 * 0.2 / 0.475**2) * 80 ** (4 / 3))
    turned = quarter_bend((0, 0, 0, 0, 0, 1), pressure=50.0, pressure_factor=0.0)
    assert turned.displacements[0, 1, 5] == approx(2 * np.pi * factor / (2e5 * INERTIA), rel=1e-11)


def test_a_tangent_under_weight_and_pressure_with_a_temperature_table():
    table = PIPE | {"youngs_modulus": [[3e5, 2.5e5, 1.5e5]], "table_temperatures": [[0, 50, 150]]}
    pipe = sx.Pipe([[0, 1]], **table, weight_per_length=2, gravity=(0, -1, 0), pressure=50)
    result = sx.static(sx.Model(line(1)[0], pipe, fixed=[1, 0], temperatures=[80, 120]))
    shear_factor = 4 / 3 * (0.5**3 - 0.45**3) / ((0.5**2 + 0.45**2) * 0.05)
    sag = 2 * 1e4 / (8 * 2e5 * INERTIA) + shear_factor * 100 / (2e5 / 2.6 * AREA)
    stretch = 10 * 50 * 0.95 * 0.4 / (4 * 2e5 * 0.05)
    assert_close(result.displacements[0, 1, :2], [stretch, -sag], 1e-11)
    assert_close(result.stresses["pipe1"][0, 0], [0, -20, 0, 0, 0, -100] + [0] * 6, 1e-11)


def test_a_tangent_has_the_consistent_mass_of_a_beam():
    section = SECTION | {"area": AREA, "inertia_2": INERTIA, "inertia_3": INERTIA}
    groups = [
        sx.Pipe([[0, 1]], **PIPE, shear_factor=101, mass_per_length=3 * AREA),
        sx.Beam([[0, 1]], **section, mass_density=3),
    ]
    models = [sx.Model(line(1, axis=(1, 2, 3))[0], group) for group in groups]
    pipe, beam = (sx.mass_matrix(model, mass="consistent").to_scipy().toarray() for model in models)
    assert_close(pipe, beam, 1e-11)


def test_a_pipe_cannot_use_more_of_its_table_than_there_is():
    sizes = {"outer_diameter": 1.0, "wall_thickness": 0.1}
    with pytest.raises(sx.ModelError, match="table_length holds 2, but must be from 0 to 1"):
        sx.Pipe([[0, 1]], **sizes, youngs_modulus=1.0, poissons_ratio=0.3, table_length=2)
