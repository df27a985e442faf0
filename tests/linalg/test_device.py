"""The device back end against LAPACK, on matrices whose graphs are awkward in different ways."""

import functools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse as sparse
from jax.tree_util import Partial

import sap4jax as sx
from experiments.lowered import count
from sap4jax.linalg import tasks
from sap4jax.linalg.backend import Pattern
from sap4jax.linalg.fronts import Tiles, find_fronts
from sap4jax.linalg.plan import make_plan
from sap4jax.linalg.schedule import SKIP
from sap4jax.linalg.solvers import backend_for
from sap4jax.linalg.system import factorise


def grid(*sides):
    paths = [sparse.eye_array(n, k=1) + sparse.eye_array(n, k=-1) for n in sides]
    return sparse.csr_array(functools.reduce(sparse.kronsum, paths))


def star(leaves):
    return sparse.csr_array(
        (np.ones(leaves), (np.zeros(leaves), 1 + np.arange(leaves))), (leaves + 1,) * 2
    )


def pattern_of(matrix, clusters):
    upper = sparse.triu(matrix, format="csr")
    upper.sort_indices()
    return Pattern(upper.indptr, upper.indices, np.asarray(clusters)), upper.data


def definite(graph, sizes):
    """A random positive definite matrix whose nodes have `sizes` unknowns in turn."""
    clusters = np.repeat(np.arange(graph.shape[0]), np.resize(sizes, graph.shape[0]))
    coupled = (graph + sparse.eye_array(graph.shape[0])).toarray()[clusters][:, clusters] != 0
    upper = np.triu(np.random.default_rng(0).uniform(0.1, 1, coupled.shape) * coupled)
    matrix = upper + upper.T
    matrix += (0.1 - np.linalg.eigvalsh(matrix)[0]) * np.eye(len(matrix))
    return matrix, *pattern_of(matrix, clusters)


GRAPHS = {
    "one unknown": (sparse.csr_array((1, 1)), [1]),
    "diagonal": (sparse.csr_array((50, 50)), [1]),
    "apart": (sparse.block_diag([grid(7, 6), sparse.csr_array((3, 3)), star(30)]), [2]),
    "mixed": (grid(6, 5, 4), [3, 3, 3, 3, 6, 3, 1, 3, 3, 5]),
}


@functools.cache
def case(name):
    return definite(*GRAPHS[name])


def vectors(*shape):
    return np.random.default_rng(1).normal(size=shape)


def shifted(pattern, values, shift):
    return values - shift * (pattern.rows() == pattern.columns)


def solve(backend, values, rhs):
    return backend.solve(backend.factor(values), rhs)


IN_TURN, IN_BATCHES = sx.DeviceSolver(accelerator=False), sx.DeviceSolver(accelerator=True)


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
    assert backend_for("device", pattern).count_negative(np.array([0.0, 1.0, 0.0])) == 1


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


SIDE = 100


@functools.cache
def membrane():
    """A model with a tree deep enough for several phases."""
    matrix = 4 * sparse.eye_array(SIDE**2) - grid(SIDE, SIDE)
    return matrix, *pattern_of(matrix, np.arange(SIDE**2))


def test_on_a_gpu_no_loop_depends_on_data_and_batches_are_mostly_useful():
    _, pattern, values = membrane()
    backend = backend_for(IN_BATCHES, pattern)
    plan = backend.plan

    def both(values):
        return solve(backend, values, jnp.ones((1, pattern.size)))

    counts = count(both, values, block=(plan.width, plan.width))
    assert counts.tests == 0
    assert counts.share > 0.7
    # A pivot reads one block and the factor's other tasks two. A solve reads each block twice.
    factor = plan.fronts + 2 * len(plan.owners) + 2 * len(plan.pairs)
    assert counts.useful == factor + 2 * plan.blocks


def test_on_a_gpu_no_loop_of_the_sturm_count_depends_on_data():
    _, pattern, values = case("mixed")
    backend = backend_for(IN_BATCHES, pattern)
    assert count(backend.count_negative, values, block=(backend.plan.width,) * 2).tests == 0


def test_the_counter_sees_a_loop_that_reads_its_length_from_a_table():
    def loops(x):
        def inner(x, length):
            return jax.lax.fori_loop(0, length, lambda _, x: x * x, x), None

        return jax.lax.scan(inner, x, np.array([2, 0, 5]))[0]

    counts = count(loops, 1.0, block=(1, 1))
    assert (counts.tests, counts.steps) == (3 + 1 + 6, 3)


def steps_of_tasks(schedule, *totals):
    """For each kind, the step that does each task. Every task must be done exactly once."""
    for kind, total in enumerate(totals):
        batches = [batch[batch != SKIP] for phase in schedule.phases for batch in phase[kind]]
        done = np.concatenate(batches)
        np.testing.assert_array_equal(np.sort(done), np.arange(total))
        yield np.repeat(np.arange(len(batches)), list(map(len, batches)))[np.argsort(done)]


@pytest.mark.parametrize("name", [*GRAPHS, "membrane"])
def test_no_task_is_scheduled_before_what_it_needs(name):
    plan = make_plan((case(name) if name in GRAPHS else membrane())[1])
    schedules, totals = tasks.for_accelerator(plan), (plan.fronts, len(plan.owners))
    targets = plan.boundaries // plan.boundaries.shape[1]

    pivots, panels, pairs = steps_of_tasks(schedules.factor, *totals, len(plan.pairs))
    assert np.all(pivots[plan.owners] <= panels)
    assert np.all(panels[plan.pairs] <= pairs[:, None])
    assert np.all(pairs[:, None] < np.append(pivots, np.inf)[targets[plan.pairs[:, 0]]])

    pivots, panels = steps_of_tasks(schedules.solve, *totals)
    assert np.all(pivots[plan.owners] <= panels)
    assert np.all(panels[:, None] < np.append(pivots, np.inf)[targets])


def test_a_schedule_of_several_phases_solves():
    matrix, pattern, values = membrane()
    backend, rhs = backend_for(IN_BATCHES, pattern), vectors(2, pattern.size)
    assert all(len(schedule.phases) > 1 for schedule in backend.schedules)
    np.testing.assert_allclose(solve(backend, values, rhs) @ matrix, rhs, atol=1e-11)


def test_the_ordering_keeps_the_fill_well_under_a_bands():
    pattern = membrane()[1]
    fronts = find_fronts(pattern, Tiles.of(pattern.clusters))
    pivots = np.bincount(fronts.slots // fronts.capacity)
    assert np.sum(pivots * (pivots / 2 + fronts.boundary_sizes)) < 0.5 * SIDE**3
