"""The device back end against LAPACK, on matrices whose graphs are awkward in different ways."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

import sap4jax as sx
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.device.fronts import Tiles, find_fronts
from sap4jax.linalg.solvers import backend_for
from sap4jax.linalg.system import factorise
from tests.linalg.matrices import (
    GRAPHS,
    IN_BATCHES,
    IN_TURN,
    SIDE,
    case,
    membrane,
    shifted,
    solve,
    vectors,
)


@pytest.mark.parametrize(
    ("name", "solver"),
    [*((name, IN_TURN) for name in GRAPHS), ("diagonal", IN_BATCHES), ("mixed", IN_BATCHES)],
)
def test_solutions_and_sturm_counts_match_lapack(name, solver):
    matrix, pattern, values = case(name)
    backend, rhs = backend_for(solver, pattern), vectors(2, len(matrix))
    np.testing.assert_allclose(solve(backend, values, rhs) @ matrix, rhs, atol=1e-11)

    eigenvalues = np.linalg.eigvalsh(matrix)
    gaps = np.convolve([0, *eigenvalues, 2 * eigenvalues[-1]], [0.5, 0.5], "valid")
    for below in {0, 1, len(matrix) // 2, len(matrix)}:
        assert backend.count_negative(shifted(pattern, values, gaps[below])) == below
    assert backend.count_negative(values * np.nan) == -1


def test_a_zero_pivot_is_counted_through():
    pattern = Pattern(np.array([0, 2, 3]), np.array([0, 1, 1]), np.zeros(2, int))
    backend = backend_for("device", pattern)
    assert backend.count_negative(np.array([0.0, 1.0, 0.0])) == 1
    assert backend.count_negative(np.array([0.0, 0.0, -1.0])) == 1


def test_nested_vmaps_keep_a_bad_design_to_itself():
    matrix, pattern, values = case("mixed")
    backend, rhs = backend_for("device", pattern), vectors(2, 1, len(matrix))
    designs = np.stack([values, shifted(pattern, values, 0.2), 2 * values])

    def analyse(values):
        return jax.vmap(solve, (None, None, 0))(backend, values, rhs), backend.count_negative(
            values
        )

    solutions, counts = jax.jit(jax.vmap(analyse))(designs)
    np.testing.assert_allclose(solutions[0] @ matrix, rhs, atol=1e-11)
    np.testing.assert_allclose(solutions[2] @ matrix, rhs / 2, atol=1e-11)
    assert np.isnan(solutions[1]).any()
    assert counts.tolist() == [0, np.sum(np.linalg.eigvalsh(matrix) < 0.2), 0]


def test_a_factor_serves_loops():
    matrix, pattern, values = case("apart")
    backend, rhs = backend_for("device", pattern), vectors(1, len(matrix))

    @jax.jit
    def repeated(values):
        factor = backend.factor(values)
        x = jax.lax.scan(lambda x, _: (backend.solve(factor, x), None), rhs, length=2)[0]
        return jax.lax.while_loop(
            lambda state: state[0] < 1, lambda state: (1, backend.solve(factor, state[1])), (0, x)
        )[1]

    np.testing.assert_allclose(repeated(values) @ matrix @ matrix @ matrix, rhs, atol=1e-8)


def test_round_off_does_not_hide_a_singular_matrix_or_condemn_a_stiff_one():
    _, pattern, _ = case("mixed")
    weights = pattern.to_scipy(np.random.default_rng(2).uniform(1, 2, len(pattern.columns)))
    floating = np.diag(weights.sum(axis=1)) - weights.toarray()
    held = floating + np.diag(1e20 * (np.arange(pattern.size) % 50 == 0))
    backend, rhs = backend_for("device", pattern), vectors(1, pattern.size)

    def checked(matrix):
        values = matrix[pattern.rows(), pattern.columns]
        system = factorise(
            backend, values, Partial(lambda a, x: x @ a, matrix), matrix.diagonal(), rhs[0] ** 0
        )
        solution, _, verdict, _ = system.checked_solve(rhs, 1e-8)
        return solution, verdict.regular

    checked = jax.jit(checked)
    assert not checked(floating)[1]
    solution, regular = checked(held)
    assert regular
    np.testing.assert_allclose(solution @ held, rhs, atol=1e-11)


@pytest.mark.slow
def test_a_cantilever_of_500_beams_is_solved():
    nodes = np.arange(501)
    loads = np.zeros((501, 6))
    loads[-1, 1] = 3.0
    section = dict.fromkeys(("area", "inertia_2", "inertia_3", "torsion_constant"), 1.0)
    beams = sx.Beam(
        np.column_stack([nodes[:-1], nodes[1:]]), youngs_modulus=1.0, poissons_ratio=0.3, **section
    )
    model = sx.Model(np.outer(nodes / 50, [1, 0, 0]), beams, fixed=nodes == 0, nodal_loads=loads)
    # The condition number is 1e11 or so, which leaves about five digits.
    tip = sx.static(model, solver="device").displacements[0, -1, 1]
    assert tip == pytest.approx(10.0**3, rel=1e-4)


def test_it_lowers_for_cuda_without_a_callback_or_captured_indices():
    _, pattern, values = case("mixed")
    leaves, structure = jax.tree.flatten(backend_for(IN_BATCHES, pattern))

    def everything(leaves, values):
        backend = structure.unflatten(leaves)
        return solve(backend, values, jnp.ones((2, pattern.size))), backend.count_negative(values)

    text = jax.export.export(jax.jit(everything), platforms=["cuda"])(leaves, values).mlir_module()
    assert all(name.startswith("cu") for name in re.findall(r"custom_call @(\w+)", text))
    assert 'dense<"0x' not in text
    # Otherwise a GPU would round the operands of a float32 product to three or four digits.
    assert text.count("stablehlo.dot_general") == text.count("precision = [HIGHEST, HIGHEST]") > 0


def test_the_ordering_keeps_the_fill_well_under_a_bands():
    pattern = membrane()[1]
    fronts = find_fronts(pattern, Tiles.of(pattern.clusters))
    pivots = np.bincount(fronts.slots // fronts.capacity)
    assert np.sum(pivots * (pivots / 2 + fronts.boundary_sizes)) < 0.5 * SIDE**3
