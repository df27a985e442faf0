"""Multigrid against direct solvers: it agrees with them, or else says that it has no answer."""

import dataclasses
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse

import sap4jax as sx
from experiments.models import cube, frame, roof
from sap4jax.arrays import replaced
from sap4jax.assembly.layout import layout_of
from sap4jax.extend import Pattern, Solver
from sap4jax.linalg.host import backend as host
from sap4jax.linalg.multigrid import coarsening, cost, fallback, krylov
from sap4jax.linalg.multigrid.backend import Multigrid
from sap4jax.linalg.multigrid.sparse import Sparsity
from sap4jax.linalg.solvers import OneOffSolver, backend_for
from tests.support import HOST_SOLVER, assert_close

SIDE = 6
CUBE = cube(SIDE)
MODEL = CUBE.model()
POINTS = CUBE.coordinates
CENTRES = POINTS[CUBE.cells].mean(axis=1)
# So that even these small models have three levels.
MULTIGRID = sx.MultigridSolver(coarsest=60)


def with_moduli(factors):
    return {"brick1.youngs_modulus": 2e11 * np.broadcast_to(factors, SIDE**3)}


JITTER = np.random.default_rng(0).uniform(-0.25, 0.25, POINTS.shape) / SIDE
CHANGES = {
    "distorted": {"coordinates": POINTS + JITTER},
    "far from the origin": {"coordinates": POINTS + 1e6},
    "thin": {"coordinates": POINTS * [1, 0.05, 1]},
    "nearly incompressible": {"brick1.poissons_ratio": np.full(SIDE**3, 0.49)},
    "stiff core": with_moduli(np.where((abs(CENTRES - 0.5) < 0.2).all(axis=1), 1e9, 1)),
    "stiff top": with_moduli(np.where(CENTRES[:, 2] > 0.5, 1e9, 1)),
    "soft top": with_moduli(np.where(CENTRES[:, 2] > 0.5, 1e-9, 1)),
}
THIN = MODEL.update(CHANGES["thin"])


class Hasty(Solver):
    """What `auto` makes of a large solid, with a budget that a thin one exceeds."""

    def prepare(self, pattern, *, few_solves):
        return fallback.prepare(pattern, backend_for(HOST_SOLVER, pattern), budget=80)


def assert_agrees(model, solver=MULTIGRID):
    """To the digits that both results claim, up to ten. Multigrid must claim nearly as many."""
    found, expected = sx.static(model, solver=solver), sx.static(model, solver=HOST_SOLVER)
    assert found.digits >= min(8, expected.digits - 1)
    error = 10 ** -min(found.digits, expected.digits, 10)
    assert_close(found.displacements, expected.displacements, error)
    assert_close(found.reactions, expected.reactions, 100 * error)


def wheel(count):
    """A ring of vertices, each also joined to vertex 0, and then five that are joined to none."""
    ring = np.arange(1, count)
    edges = np.eye(count + 5, dtype=bool)
    edges[0, ring] = edges[ring, np.roll(ring, 1)] = True
    return scipy.sparse.csr_array(edges | edges.T)


def test_a_long_row_does_not_widen_the_others():
    graph, rng = wheel(200), np.random.default_rng(0)
    sparsity, slots = Sparsity.of(graph, 2)
    assert sparsity.slot_count < 1.1 * graph.nnz
    blocks, vector = rng.normal(size=(graph.nnz, 2, 2)), rng.normal(size=(205, 2))
    placed = np.zeros((sparsity.slot_count, 2, 2))
    placed[slots] = blocks
    expected = scipy.sparse.bsr_array((blocks, graph.indices, graph.indptr)) @ vector.ravel()
    found = jax.jit(Sparsity.multiply)(sparsity, placed.reshape(-1, sparsity.width, 2, 2), vector)
    assert_close(found.ravel(), expected, 1e-14)


def test_aggregates_of_a_chain_are_runs_of_three():
    chain = scipy.sparse.csr_array(abs(np.subtract.outer(*[np.arange(9)] * 2)) <= 1)
    assert coarsening.aggregate(chain).tolist() == [0, 0, 1, 1, 1, 2, 2, 2, 2]


def test_coarsening_ends_for_unknowns_that_are_not_coupled():
    diagonal = Pattern(np.arange(1001), *[np.arange(1000)] * 2)
    assert coarsening.make_plan(diagonal, coarsest=1).levels[-1].row_count == 1


def test_the_predicted_cut_through_a_cube_is_a_layer_of_nodes():
    pattern = layout_of(MODEL)[1]
    layer = 3 * SIDE * (SIDE + 1)
    expected = cost._ENTRIES_PER_CUBE * layer**3 / len(pattern.columns)
    assert cost.iterations_per_factor(pattern) == pytest.approx(expected)


@pytest.mark.slow
def test_auto_iterates_only_for_the_statics_of_a_bulky_solid():
    def iterates(problem, solver="auto", few_solves=True):
        backend = backend_for(solver, layout_of(problem.model())[1], few_solves=few_solves)
        return isinstance(backend, fallback.WithFallback)

    assert iterates(cube(25))
    assert not iterates(cube(25), few_solves=False)
    assert not iterates(cube(25), sx.AutoSolver(multigrid=False))
    assert not iterates(cube(25), OneOffSolver())
    assert iterates(cube(34), OneOffSolver())
    assert not any(map(iterates, [cube(10), frame(15, 22), roof(60)]))


@pytest.mark.slow
def test_on_a_gpu_no_factor_is_set_aside_for_a_very_large_solid(monkeypatch):
    pattern = layout_of(cube(25).model())[1]
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(fallback, "MOST_UNKNOWNS_ON_DEVICE", pattern.size - 1)
    assert isinstance(backend_for("auto", pattern, few_solves=True), Multigrid)


@pytest.mark.parametrize(
    "options", [{"tolerance": 1e-3}, {"tolerance": 0}, {"max_iterations": 0}, {"coarsest": 2.5}]
)
def test_bad_options_are_named(options):
    with pytest.raises(sx.ModelError, match=next(iter(options))):
        sx.MultigridSolver(**options)


@pytest.mark.slow
@pytest.mark.parametrize("name", CHANGES)
def test_solids_agree_with_a_direct_solver(name):
    assert_agrees(MODEL.update(CHANGES[name]))


def linked_frame():
    """With floors that are rigid in their plane, and a load case without any load."""
    problem = frame(3, 6)
    masters = np.full(problem.fixed.shape, -1)
    nodes = np.arange(9, len(masters))
    masters[np.ix_(nodes, [0, 1, 5])] = np.where(nodes % 9, nodes - nodes % 9, -1)[:, None]
    loads = problem.loads * np.array([1, 0])[:, None, None]
    beams = sx.Beam(problem.cells, **problem.properties)
    return sx.Model(
        problem.coordinates, beams, fixed=problem.fixed, masters=masters, nodal_loads=loads
    )


def flat_truss():
    """Its equations across the plane are inactive."""
    grid = np.arange(60).reshape(12, 5)
    ends = [(grid[:-1], grid[1:]), (grid[:, :-1], grid[:, 1:]), (grid[:-1, :-1], grid[1:, 1:])]
    bars = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in ends])
    return sx.Model(
        np.column_stack([*np.divmod(grid.ravel(), 5), np.zeros(60)]),
        sx.Truss(bars, area=1.0, youngs_modulus=1e3),
        fixed=grid.ravel() < 5,
        nodal_loads=np.tile([1.0, 2, 0, 0, 0, 0], (60, 1)),
    )


@pytest.mark.slow
@pytest.mark.parametrize("make", [linked_frame, flat_truss, roof(8).model])
def test_other_structures_agree_with_a_direct_solver(make):
    assert_agrees(make(), sx.MultigridSolver(coarsest=150))


@pytest.mark.slow
def test_a_mechanism_that_no_load_drives_is_named():
    """A brick hangs by one edge from the top of the cube, and carries nothing."""
    last = len(POINTS) - 1
    corners = POINTS[CUBE.cells[-1]] + np.array([1, 0, 1]) / SIDE
    nodes = last + np.array([0, 1, 2, 0, 3, 4, 5, 6])
    nodes[0] = last - (SIDE + 1)
    extra = ((0, 6), (0, 0))
    hinged = dataclasses.replace(
        CUBE,
        coordinates=np.vstack([POINTS, corners[nodes > last]]),
        cells=np.vstack([CUBE.cells, nodes]),
        fixed=np.pad(CUBE.fixed, extra),
        loads=np.pad(CUBE.loads[0], extra),
    )
    with pytest.raises(sx.MechanismError) as error:
        sx.static(hinged.model(), solver=MULTIGRID)
    assert int(re.search(r"index (\d+)", str(error.value))[1]) > last


@pytest.mark.slow
def test_a_stall_is_reported_with_its_cure():
    with pytest.raises(sx.AnalysisError, match=r"did not converge.*max_iterations") as error:
        sx.static(THIN, solver=sx.MultigridSolver(max_iterations=40))
    assert not isinstance(error.value, sx.MechanismError)


@pytest.mark.slow
def test_a_later_solve_that_does_not_converge_is_nan():
    """This is how an adjoint or a time step meets the back end, here without rigid motions."""
    matrix, pattern = sx.stiffness(MODEL), layout_of(MODEL)[1]
    patient, hasty = (
        backend_for(sx.MultigridSolver(max_iterations=limit), pattern) for limit in (500, 3)
    )
    factor, motions = patient.factor(matrix.values), np.outer([1, 0], np.ones(pattern.size))
    loads = motions @ matrix.to_scipy()
    assert_close(patient.solve(factor, loads), motions, 1e-10)
    np.testing.assert_array_equal(hasty.solve(factor, loads), np.where(motions, np.nan, 0))


@pytest.mark.slow
def test_the_fallback_factors_only_the_designs_that_stall(monkeypatch):
    def work(scale, points):
        result = sx.static(
            MODEL.update({"coordinates": points} | with_scale(scale)), solver=Hasty()
        )
        return jnp.vdot(result.displacements, result.loads)

    def with_scale(scale):
        return {"brick1.youngs_modulus": jnp.full(SIDE**3, 2e11) * scale}

    results = [sx.static(model, solver=HOST_SOLVER) for model in (MODEL, THIN)]
    expected = np.array([np.vdot(result.displacements, result.loads) for result in results])
    tickets, holding = set(), host._SLOTS.holding
    monkeypatch.setattr(
        host._SLOTS, "holding", lambda *given: tickets.add(given[1]) or holding(*given)
    )
    run = jax.jit(jax.vmap(jax.value_and_grad(work), (None, 0)))
    for designs in ([0, 0], [0, 1]):
        values, slopes = run(1.0, np.stack([POINTS, THIN.coordinates])[designs])
        np.testing.assert_allclose(values, expected[designs], 1e-8)
        np.testing.assert_allclose(slopes, -expected[designs], 1e-7)
        assert len(tickets) == sum(designs)


def compliance(scale):
    moduli = jnp.full(SIDE**3, 2e11) * scale
    result = sx.static(MODEL.update({"brick1.youngs_modulus": moduli}), solver=MULTIGRID)
    return jnp.vdot(result.displacements, result.loads)


@pytest.mark.slow
def test_second_derivative():
    """Compliance goes as 1 / scale."""
    assert_close(jax.jit(jax.hessian(compliance))(2.0), compliance(1.0) / 4, 1e-8)


@pytest.mark.slow
def test_modes_agree_with_a_direct_solver():
    model = MODEL.update({"brick1.mass_density": np.full(SIDE**3, 7850.0)})
    found, expected = (sx.modal(model, 3, shift=1e5, solver=s) for s in ("multigrid", HOST_SOLVER))
    np.testing.assert_allclose(found.eigenvalues, expected.eigenvalues, 1e-9)
    assert found.sturm_count == 3


@pytest.mark.slow
def test_a_history_agrees_with_a_direct_solver():
    model = MODEL.update({"brick1.mass_density": np.full(SIDE**3, 7850.0)})
    options = {"load_factors": np.arange(6.0), "displacements": [(-1, 0)]}
    found, expected = (
        sx.history(model, 1e-4, 5, solver=solver, **options)
        for solver in ("multigrid", HOST_SOLVER)
    )
    assert_close(found.displacements, expected.displacements, 1e-9)


@pytest.mark.slow
def test_a_multiple_of_the_solution_as_a_start_needs_no_iteration_and_nor_does_its_adjoint():
    class Impatient(Solver):
        """It has iterations for the probe, and none for a load."""

        def prepare(self, pattern, *, few_solves):
            return _NoMoreIterations(**vars(MULTIGRID.prepare(pattern, few_solves=few_solves)))

    def compliance(model, start):
        return sx.compliance(sx.static(model, solver=Impatient(), start=start))[0]

    exact = sx.static(MODEL, solver=HOST_SOLVER)
    both = jax.jit(jax.value_and_grad(compliance))
    value, slopes = both(MODEL, -3 * exact.displacements)
    assert value == pytest.approx(float(sx.compliance(exact)[0]), rel=1e-9)
    # Compliance is inversely proportional to the moduli.
    assert 2e11 * slopes.elements[0].youngs_modulus.sum() == pytest.approx(-float(value), rel=1e-9)
    assert np.isnan(both(MODEL, 0 * exact.displacements)[0])


def test_a_poor_start_is_no_worse_than_none():
    rhs = np.array([[1.0, 0.0]])
    across, nothing = np.array([[[0.0, 5.0]], [[0.0, 0.0]]])
    guesses = krylov.Guesses(*[jnp.stack([across, nothing])] * 2)
    assert jax.jit(krylov.Guesses.best)(guesses, rhs).residual.tolist() == rhs.tolist()


class _NoMoreIterations(Multigrid):
    def solve(self, factor, rhs):
        return Multigrid.solve(replaced(self, max_iterations=0), factor, rhs)
