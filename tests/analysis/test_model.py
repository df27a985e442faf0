"""Building models, rigid links, the assembled operators, and reuse between calls."""

import jax
import numpy as np
import pytest

import sap4jax as sx
from sap4jax.assembly import batches as kernels
from sap4jax.linalg.host import mkl
from tests.specimens import specimen
from tests.support import SECTION, assert_close, cantilever, line

BAR = {"area": 1.0, "youngs_modulus": 1.0}
POINTS = line(2)[0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sx.Model(POINTS[:, :2], []), "coordinates has shape"),
        (lambda: sx.Model(POINTS, sx.Truss([[0, 3]], **BAR)), "element 1 of truss1.*index 3"),
        (lambda: sx.Truss([[0, 1.5]], **BAR), "whole numbers"),
        (lambda: sx.Truss([[0, 1]], area=[1, 2], youngs_modulus=1), "truss area has shape"),
        (lambda: sx.Model(POINTS, [], fixed=True, masters=[-1, 0, 0]), "node 2 .*fixed and slaved"),
        (lambda: sx.static(sx.Model(POINTS, [], masters=[1, 2, 0])), "its own master"),
        (lambda: specimen("truss").update({"truss1.aera": 1}), "close names are truss1.area"),
        (lambda: specimen("truss").update({"truss1.area": 1}), r"must have shape \(7,\)"),
        (lambda: sx.static(specimen("truss"), solver="lu"), "solver must be one of"),
        (lambda: sx.static(cantilever(2, orientation=(1, 0, 0))), "element 1 of beam1.*own axis"),
        (lambda: sx.static(cantilever(2, area=[1, -1])), "element 2 of beam1.*negative area"),
        (lambda: sx.static(cantilever(2, area=[1, np.nan])), r"beam1.area\[1\] is not a finite"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(sx.ModelError, match=message):
        build()


def test_float32_is_promoted():
    model = specimen("truss").update({"truss1.area": np.ones(7, np.float32)})
    assert {leaf.dtype for leaf in jax.tree.leaves(model)} == {np.dtype("float64")}


def test_a_chain_of_rigid_links_carries_a_load_as_a_force_and_a_moment():
    coordinates = np.vstack([POINTS, [[10, 1, 0], [11, 1, 2]]])
    force, arm = np.array([1.0, 2, 3]), np.array([1.0, 1, 2])
    loads = np.zeros((5, 6))
    loads[4, :3] = force
    beams = sx.Beam(line(2)[1], **SECTION)
    fixed, masters = np.arange(5) == 0, [-1, -1, -1, 2, 3]
    linked = sx.static(
        sx.Model(coordinates, beams, fixed=fixed, masters=masters, nodal_loads=loads)
    )
    direct = sx.static(cantilever(2, tip=[*force, *np.cross(arm, force)]))
    tip = np.asarray(direct.displacements[0, 2])
    assert_close(linked.displacements[0, 4], [*tip[:3] + np.cross(tip[3:], arm), *tip[3:]], 1e-12)
    assert_close(linked.reactions[0, 0], direct.reactions[0, 0], 1e-12)


def test_the_stiffness_matrix_in_its_three_forms():
    matrix = sx.stiffness(sx.Model(POINTS[:2], sx.Beam([[0, 1]], **SECTION)))
    dense = matrix.to_scipy().toarray()
    assert dense[1, 1] == pytest.approx(12 * 500 / 5**3)
    assert np.linalg.matrix_rank(dense) == 6
    assert matrix.equations[7].tolist() == [1, 1]
    assert_close(matrix.to_dense(), dense, 1e-15)
    assert_close(matrix @ np.arange(12.0), dense @ np.arange(12.0), 1e-14)


@pytest.mark.parametrize("more", [3, 5], ids=["uneven chunks", "even chunks"])
@pytest.mark.slow
def test_a_group_too_large_for_one_chunk(more):
    count = 2 * (kernels.CHUNK_ENTRIES // 36) + more
    coordinates, ends = line(count)[0], np.arange(1, count + 1)
    connectivity = np.column_stack([0 * ends, ends])  # every bar starts at the support
    loads, lengths = np.eye(6)[0], coordinates[1:, 0]

    def stretch(area):
        bars = sx.Truss(connectivity, area=area, youngs_modulus=2.0)
        model = sx.Model(coordinates, bars, fixed=np.arange(count + 1) == 0, nodal_loads=loads)
        return sx.static(model).displacements.sum()

    area = np.linspace(1, 2, count)
    value, gradient = jax.jit(jax.value_and_grad(stretch))(area)
    assert_close(value, np.sum(lengths / 2 / area), 1e-12)
    assert_close(gradient, -lengths / 2 / area**2, 1e-12)


@pytest.mark.skipif(not mkl.is_available(), reason="no MKL")
def test_designs_share_one_analysis_and_each_is_factored_once(monkeypatch):
    model, phases, call = cantilever(7, tip=(1, 1, 1, 0, 0, 0)), [], mkl._call
    monkeypatch.setattr(mkl, "_call", lambda *args: (phases.append(args[5]), call(*args))[1])

    def sag(area):
        return sx.static(model.update({"beam1.area": area}), solver="pardiso").displacements.sum()

    gradient = jax.jit(jax.grad(sag))
    for area in (1.0, 2.0, 3.0):
        gradient(np.full(7, area)).block_until_ready()
    assert phases == [11] + [22, 33, 33] * 3


def test_calls_without_jit_compile_once():
    compiled = []

    def listen(event, _duration, **_):
        compiled.append(event)

    sx.static(cantilever(3))
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        for area in (1.0, 2.0):
            sx.static(cantilever(3, area=area).update({"beam1.inertia_2": np.full(3, area)}))
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    assert not [event for event in compiled if "backend_compile" in event]


def test_without_mkl_only_pardiso_is_refused(monkeypatch):
    monkeypatch.setattr(mkl, "is_available", lambda: False)
    model = cantilever(101, tip=(1, 0, 0, 0, 0, 0))
    assert sx.static(model).displacements[0, -1, 0] == pytest.approx(10 / 2000)
    with pytest.raises(sx.ModelError, match="needs Intel MKL"):
        sx.static(model, solver="pardiso")
