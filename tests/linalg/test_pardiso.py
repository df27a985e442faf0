"""Mixed precision in PARDISO, on grids of unit springs, whose eigenvalues are known."""

import functools

import jax
import numpy as np
import pytest
import scipy.sparse

import sap4jax as sx
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.host import mkl
from sap4jax.linalg.solvers import backend_for
from tests.support import assert_close, cantilever

pytestmark = pytest.mark.skipif(not mkl.is_available(), reason="no MKL")

MIXED = sx.PardisoSolver(mixed_precision=True)
SMALL, BULKY = (7, 8, 9), (30, 30, 30)


@pytest.fixture
def factors(monkeypatch):
    """The bits of precision of each factor that is made."""
    made, factor = [], mkl.Pardiso.factor

    def recorded(self, values):
        made.append(8 * values.itemsize)
        return factor(self, values)

    monkeypatch.setattr(mkl.Pardiso, "factor", recorded)
    return made


def grid(*sides):
    """The stiffness of a grid that is held all round."""
    chains = (scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)) for n in sides)
    return scipy.sparse.csr_array(functools.reduce(scipy.sparse.kronsum, chains))


def prepared(matrix, solver, few_solves=True):
    upper = scipy.sparse.triu(matrix, format="csr")
    pattern = Pattern(upper.indptr, upper.indices, np.arange(upper.shape[0]))
    return backend_for(solver, pattern, few_solves=few_solves), upper.data


def solve(matrix, rhs, solver=MIXED, **options):
    backend, values = prepared(matrix, solver, **options)
    return np.asarray(backend.solve(backend.factor(values), rhs))


def motions(rows, matrix):
    """Whole numbers, so that the forces which cause them are exact."""
    return np.random.default_rng(0).integers(1, 100, (rows, matrix.shape[0])).astype(float)


def test_a_float32_factor_gives_float64_answers_in_any_units(factors):
    matrix = grid(*SMALL)
    exact = motions(3, matrix) * [[1.0], [2.0**-200], [2.0**200]]
    units = 2.0 ** np.random.default_rng(1).integers(-150, 150, matrix.shape[0])
    found = solve(matrix * units * units[:, None], exact @ matrix * units)
    np.testing.assert_allclose(found * units, exact, rtol=1e-12)
    assert factors == [32]


def test_a_very_stiff_spring_does_not_hide_the_error_of_the_rest(factors):
    matrix = grid(*SMALL)
    exact = motions(1, matrix)
    matrix[0, 0] = 2.0**100
    np.testing.assert_allclose(solve(matrix, exact @ matrix), exact, rtol=1e-12)
    assert factors == [32]


def test_a_slender_chain_falls_back_once_for_each_matrix(factors):
    matrix = grid(50_000)
    backend, values = prepared(matrix, MIXED)
    middle = np.arange(1, 50_001) * np.arange(50_000, 0, -1) / 2
    for stiffer in (1.0, 2.0):
        factor = backend.factor(stiffer * values)
        for _ in range(2):
            assert_close(backend.solve(factor, np.ones((1, 50_000)))[0], middle / stiffer, 1e-7)
    assert factors == [32, 64] * 2


@pytest.mark.parametrize("support", [0.0, 1e-13, -1e-9, -1.0])
def test_a_mechanism_is_left_to_float64(support, factors):
    held = grid(*SMALL)
    matrix = held - scipy.sparse.diags_array(held.sum(axis=1) - support)
    solve(matrix, motions(1, matrix) - 50)
    assert factors == [32, 64]


@pytest.mark.parametrize(("gap", "bits"), [(1e-3, [32]), (1e-11, [32, 64])])
@pytest.mark.parametrize("side", [-1, 1])
def test_signs_are_counted_in_float32_only_where_that_is_safe(gap, bits, side, factors):
    chains = [2 - 2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1)) for n in SMALL]
    tenth = np.sort(functools.reduce(np.add.outer, chains), axis=None)[9]
    shifted = grid(*SMALL) - (tenth + side * gap) * scipy.sparse.eye_array(np.prod(SMALL))
    backend, values = prepared(shifted / 6, MIXED)
    assert backend.count_negative(values) == (10 if side > 0 else 9)
    assert factors == bits


@pytest.mark.parametrize(
    ("sides", "mixed", "few_solves", "rows", "bits"),
    [
        (BULKY, None, True, 2, 32),
        (BULKY, None, True, 40, 64),
        (BULKY, None, False, 2, 64),
        (BULKY, False, True, 2, 64),
        ((150, 150), None, True, 2, 64),
    ],
)
def test_float32_is_used_where_it_pays(sides, mixed, few_solves, rows, bits, factors):
    matrix = grid(*sides)
    exact, solver = motions(rows, matrix), sx.PardisoSolver(mixed_precision=mixed)
    assert_close(solve(matrix, exact @ matrix, solver, few_solves=few_solves), exact, 1e-12)
    assert factors == [bits]


def test_the_option_is_checked():
    with pytest.raises(sx.ModelError, match="True, False or None"):
        sx.PardisoSolver(mixed_precision="yes")


@pytest.mark.slow
def test_an_adjoint_shares_the_float32_factor(factors):
    model = cantilever(7, tip=(1, 0, 0, 0, 0, 0))

    def stretch(area):
        return sx.static(model.update({"beam1.area": area}), solver=MIXED).displacements[0, -1, 0]

    area = np.linspace(1, 2, 7)
    value, slope = jax.jit(jax.value_and_grad(stretch))(area)
    flexibility = 10 / 7 / 1000 / area
    assert_close(value, flexibility.sum(), 1e-13)
    assert_close(slope, -flexibility / area, 1e-12)
    assert factors == [32]
