"""A user's script, for mypy to read. Each wrong call names the error that it must give."""

from typing import assert_type

import jax
import jax.numpy as jnp
import numpy as np

import sap4jax as sx
from tests.extensions.conjugate_gradients import ConjugateGradients
from tests.extensions.tetrahedron import Tetrahedron


def right_calls() -> None:
    points = [[0, 0, 0], [1.5, 0, 0], [0, 1, 0], [0, 0, 1]]
    bars = sx.Truss([[0, 1], (1, 2)], area=np.ones(2), youngs_modulus=jnp.asarray(200.0))
    plate = sx.Shell.isotropic([range(3)], thickness=1, youngs_modulus=2, poissons_ratio=0.3)
    sheet = sx.Plane(
        np.array([[0, 2, 3]]),
        youngs_modulus=np.float64(200),
        poissons_ratio=0.3,
        shear_modulus=None,
        state="plane_strain",
    )
    spring = sx.Boundary(range(1), direction=(0, 0, 1), rotational=True)
    solid = Tetrahedron([[0, 1, 2, 3]], youngs_modulus=200.0, poissons_ratio=0.3)
    model = sx.Model(points, [bars, plate, sheet, spring, solid], fixed=[True, False, True, True])

    assert_type(plate, sx.Shell)
    assert_type(model.update({"truss1.area": [1.0, 2.0]}), sx.Model)
    assert_type(sx.static(model, solver=ConjugateGradients()), sx.StaticResult)
    assert_type(sx.modal(model, 2).frequencies, jax.Array)
    assert_type(sx.stiffness(model).to_dense(), jax.Array)
    mesh = sx.read_mesh("block.msh")
    assert_type(mesh.elements(sx.Brick, "body", youngs_modulus=1, poissons_ratio=0.3), sx.Brick)


def wrong_calls(model: sx.Model, mesh: sx.Mesh) -> None:
    ends = [[0, 1]]
    sx.Truss(ends, area=1.0)  # type: ignore[call-arg]
    sx.Truss(ends, area=1.0, youngs_modulus=1.0, density=1.0)  # type: ignore[call-arg]
    sx.Truss(ends, area="1.0", youngs_modulus=1.0)  # type: ignore[arg-type]
    sx.Truss(ends, area=None, youngs_modulus=1.0)  # type: ignore[arg-type]
    sx.Boundary([0], 1e6)  # type: ignore[call-arg]
    sx.Membrane(ends, youngs_modulus=1.0, poissons_ratio=0.3)  # type: ignore[call-arg]
    sx.Brick(ends, youngs_modulus=1, poissons_ratio=0, _any_loaded=True)  # type: ignore[call-arg]
    sx.Shell.isotropic(ends, youngs_modulus=1.0, poissons_ratio=0.3)  # type: ignore[call-arg]
    Tetrahedron(ends, youngs_modulus=1.0)  # type: ignore[call-arg]
    mesh.elements(sx.Truss, "bars", area=1, youngs_modulus=1, areas=1)  # type: ignore[call-arg]
    sx.Model([[0, 0, 0]], [], fixed="all")  # type: ignore[arg-type]
    sx.static(mesh)  # type: ignore[arg-type]
    sx.modal(model, 2.5)  # type: ignore[arg-type]
    print(sx.static(model).frequencies)  # type: ignore[attr-defined]
