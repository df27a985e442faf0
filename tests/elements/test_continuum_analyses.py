"""Types 3, 4, 5 and 8 in whole analyses: convergence, kinks, and invalid input."""

import functools

import jax
import numpy as np
import pytest

import sap4jax as sx
from experiments.verification.grids import NODES, grid, lame_displacement, pressurised, quarter_ring
from tests.support import assert_close

KINDS = {"membrane": sx.Membrane, "plane": sx.Plane, "brick": sx.Brick, "solid": sx.Solid}
MATERIAL = {"youngs_modulus": 10.0, "poissons_ratio": 0.25}


@pytest.mark.parametrize(
    ("kind", "rate"), {"membrane": 2, "plane": 2, "brick": 2, "solid": 3}.items()
)
@pytest.mark.slow
def test_convergence_to_the_thick_cylinder(kind, rate):
    coarse, fine = (quarter_ring(kind, count) for count in (3, 6))
    rings = coarse.beside(fine)
    moved = np.asarray(sx.static(pressurised(kind, rings, 0.3)).displacements)[0, :, 1:3]
    points = rings.coordinates[:, 1:]
    radii = np.linalg.norm(points, axis=1, keepdims=True)
    exact = points / radii * lame_displacement(radii, 0.3, plane_stress=kind == "membrane")
    errors = [part.max() for part in np.split(np.abs(moved - exact), [len(coarse.unit)])]
    assert np.log2(errors[0] / errors[1]) > rate - 0.15
    assert errors[1] < 0.01 * exact.max()


@pytest.mark.slow
def test_stresses_on_the_axis_of_a_heated_rod():
    mesh = grid((32, 1), NODES["plane"], lambda u, v: (0, u, v / 32))
    rod = sx.Plane(
        mesh.cells, **MATERIAL, thermal_expansion=1.0, state="axisymmetric", stress_points=2
    )
    fixed = np.ones((len(mesh.unit), 6), bool)
    fixed[:, 1] = mesh.unit[:, 0] == 0
    model = sx.Model(mesh.coordinates, rod, fixed=fixed, temperatures=mesh.unit[:, 0] ** 2)
    radial, _, hoop, _ = np.asarray(sx.static(model).stresses["plane1"])[0, 0, 4:]
    assert hoop == pytest.approx(radial, rel=1e-12)
    assert radial == pytest.approx(10 / (4 * 0.75), rel=0.01)  # E alpha / (4 - 4 nu)


@functools.cache
def block(kind):
    """Two unit squares or cubes along Z, on rollers, with a unit stress on top."""
    nodes = NODES[kind][:8]
    mesh = grid((1, 2, 1)[: nodes.shape[1]], nodes, lambda u, v, w=0: (w, u, 2 * v))
    extra = {"thickness": 1.0} if kind == "membrane" else {}
    loads, top = np.zeros((len(mesh.unit), 6)), mesh.unit[:, 1] == 1
    loads[top, 2] = 1 / top.sum()
    fixed = np.pad(mesh.coordinates == 0, ((0, 0), (0, 3)))
    group = KINDS[kind](mesh.cells, **MATERIAL, **extra)
    return sx.Model(mesh.coordinates, group, fixed=fixed, nodal_loads=loads)


@functools.partial(jax.jit, static_argnums=0)
def measures(kind, parameters, direction):
    def of(parameters):
        model = block(kind).update(parameters)
        result, group = sx.static(model), model.elements[0]
        stresses = result.stresses[f"{kind}1"][0]
        return (group.von_mises(stresses), group.principal_stresses(stresses)), result.ok

    weights = (np.ones(2), np.ones((2, 1, 1)) * [3.0, 2.0, 0.5])
    values, pull_back, ok = jax.vjp(of, parameters, has_aux=True)
    (gradient,) = pull_back(weights)
    total = sum((weight * value).sum() for weight, value in zip(weights, values, strict=True))
    return values, total, sum((gradient[key] * direction[key]).sum() for key in gradient), ok


def design(kind, **changes):
    parameters = jax.device_get(block(kind).parameters())
    return parameters | changes, jax.tree.map(np.zeros_like, parameters)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_gradients_where_two_principal_stresses_meet_and_without_load(kind):
    point, zero = design(kind)
    rng = np.random.default_rng(0)
    step = rng.normal(size=point["coordinates"].shape) * [kind in ("brick", "solid"), 1, 1]
    direction = zero | {"coordinates": step}
    (von_mises, principal), _, slope, _ = measures(kind, point, direction)
    assert_close(von_mises, [1, 1], 1e-12)
    assert_close(principal, [[[1, 0, 0]]] * 2, 1e-12)
    ahead, behind = (
        float(measures(kind, point | {"coordinates": point["coordinates"] + h * step}, zero)[1])
        for h in (1e-6, -1e-6)
    )
    assert float(slope) == pytest.approx((ahead - behind) / 2e-6, rel=1e-4)
    assert measures(kind, point | {"nodal_loads": zero["nodal_loads"]}, direction)[2] == 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("top", [0.5, 1.0])
@pytest.mark.slow
def test_an_inverted_or_flattened_element_is_named_or_flagged(kind, top):
    point, zero = design(kind)
    moved = point["coordinates"].copy()
    moved[moved[:, 2] == 2, 2] = top
    if kind == "membrane" and top < 1:  # it has no wrong side, but it can be a bow tie
        moved[moved[:, 2] == top, 1:] = [[1.5, 2], [-0.5, 2]]
    with pytest.raises(sx.ModelError, match=f"element 2 of {kind}1 .* degenerate"):
        sx.static(block(kind).update({"coordinates": moved}))
    _, total, _, ok = measures(kind, point | {"coordinates": moved}, zero)
    assert not ok
    assert np.isnan(total)


@pytest.mark.parametrize(
    ("kind", "name", "value", "cause"),
    [
        ("membrane", "thickness", 0.0, "thickness"),
        ("plane", "youngs_modulus", -1.0, "Young's modulus"),
        ("plane", "poissons_ratio", 1.0, "Poisson's ratios"),
        ("brick", "poissons_ratio", 0.5, "Poisson's ratio"),
        ("brick", "mass_density", -1.0, "mass density"),
        ("solid", "poissons_ratio", 0.5, "Poisson's ratios"),
        ("solid", "mass_density", -1.0, "mass density"),
    ],
)
def test_impossible_properties(kind, name, value, cause):
    name = f"{kind}1.{name}"
    values = np.array(block(kind).parameters()[name])
    values[1] = value
    with pytest.raises(sx.ModelError, match=f"element 2 of {kind}1 .*{cause}"):
        sx.static(block(kind).update({name: values}))


@pytest.mark.parametrize(
    ("kind", "inputs", "message"),
    [
        ("plane", {"state": "strain"}, "must be one of axisymmetric"),
        ("plane", {"stress_points": 20}, "holds 20, but must be from 0 to 5"),
        ("plane", {"table_length": 2}, "table_length holds 2"),
        ("brick", {"integration_order": 1}, "2, 3 or 4"),
        ("brick", {"pressure": 1.0}, "needs a loaded_face"),
        ("brick", {"stress_faces": [-1, 2]}, "-1 only at the end"),
        ("solid", {"loaded_face": 7}, "loaded_face holds 7"),
        ("solid", {"stress_locations": 0}, "from 1 to 27"),
        ("solid", {"axis_nodes": [0, 1, -1]}, "three nodes"),
    ],
)
def test_bad_options(kind, inputs, message):
    with pytest.raises(sx.ModelError, match=message):
        KINDS[kind]([range(len(NODES[kind]))], **MATERIAL, **inputs)


def test_an_isotropic_material_has_no_orthotropic_parameters():
    names = block("solid").parameters()
    assert "solid1.youngs_modulus" in names
    assert not {"solid1.youngs_modulus_2", "solid1.shear_modulus"} & set(names)
