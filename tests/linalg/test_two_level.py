"""Second-order solids on two levels: the answers are those of a direct solver."""

import numpy as np
import pytest

import sap4jax as sx
from experiments.verification.isoparametric import filled
from sap4jax.assembly.layout import layout_of
from sap4jax.cells import TETRA10
from sap4jax.extend import Solver
from sap4jax.linalg.host import mkl, two_level
from sap4jax.linalg.solvers import backend_for
from tests.support import assert_close

pytestmark = pytest.mark.skipif(not mkl.is_available(), reason="no MKL")

GRID = filled(TETRA10, (4, 2, 2))
X = GRID.unit[:, 0]


class TwoLevel(Solver):
    def prepare(self, pattern, *, few_solves):
        return two_level.prepare(pattern, backend_for("pardiso", pattern), budget=250)


def block(fixed=X == 0, size=(2, 1, 1), **more):
    body = sx.Tetrahedron(GRID.cells, youngs_modulus=1e3, poissons_ratio=0.3)
    loads = np.outer(X == 1, [1, 2, 3, 0, 0, 0]) * np.reshape([1, 0], (2, 1, 1))
    return sx.Model(GRID.coordinates * size, body, fixed=fixed, nodal_loads=loads, **more)


@pytest.fixture
def factored(monkeypatch):
    """The number of unknowns of each matrix that PARDISO factors."""
    sizes, factor = [], mkl.Pardiso.factor

    def recorded(self, values):
        sizes.append(len(self.order))
        return factor(self, values)

    monkeypatch.setattr(mkl.Pardiso, "factor", recorded)
    return sizes


def test_the_corners_give_a_linear_field_at_every_node():
    layout, pattern = layout_of(block())
    field = X[np.asarray(layout.directions) // 6]
    corners = np.flatnonzero(pattern.edge_ends[:, 0] == np.arange(pattern.size))
    assert len(corners) == 3 * 4 * 3 * 3
    assert_close(two_level._interpolation(pattern.edge_ends) @ field[corners], field, 1e-14)


@pytest.mark.slow
def test_only_the_corners_are_factored_unless_the_iterations_stall(factored):
    for size, whole in [((2, 1, 1), False), ((2, 1, 0.01), True)]:
        factored.clear()
        found = sx.static(block(size=size), solver=TwoLevel())
        assert set(factored) == ({108, 600} if whole else {108})
        expected = sx.static(block(size=size), solver="superlu")
        assert_close(found.displacements, expected.displacements, 10 ** -min(found.digits, 11))

    hinge = (X == 0) & (GRID.unit[:, 2] == 0)
    with pytest.raises(sx.MechanismError):
        sx.static(block(fixed=hinge), solver=TwoLevel())


@pytest.mark.slow
def test_corners_may_follow_a_rigid_body(factored):
    end = np.flatnonzero(X == 1)
    model = block(constraints=sx.RigidBody(end[0], end[1:]))
    found = sx.static(model, solver=TwoLevel())
    assert max(factored) < 200
    assert_close(found.displacements, sx.static(model, solver="superlu").displacements, 1e-11)
