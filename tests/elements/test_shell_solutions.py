"""Both shells on whole problems, all solved at once as the parts of one model."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from experiments.verification import shell_problems as problems
from tests.support import assert_close

TURN = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
COUNTS = (4, 8, 16)

both = pytest.mark.parametrize("classic", [True, False], ids=["classic", "modern"])


def turned(problem, decimals=15):
    """A clamped problem in a skew plane, as a deck with so many decimals would hold it."""
    points = (problem.mesh.coordinates @ TURN.T).round(decimals)
    loads = problem.loads @ np.kron(np.eye(2), TURN.T)
    mesh = problem.mesh._replace(coordinates=points)
    return problem._replace(mesh=mesh, loads=loads, probe=loads)


def without_drilling(problem):
    return problem._replace(fixed=problem.fixed | (np.arange(6) == 5))


def bracket():
    """A square plate, clamped along one edge and pushed sideways and up at the far corner."""
    plate = problems.square_plate(4, 0.01).using(pressure=0.0)
    unit = plate.mesh.unit
    loads = np.outer(unit.prod(axis=1) == 1, [0, 30, 1, 0, 0, 0])
    return plate._replace(fixed=np.outer(unit[:, 0] == 0, [True] * 6), loads=loads, probe=loads)


CASES = {
    "in plane": problems.cantilever(1),
    "out of plane": problems.cantilever(2),
    "in plane, no drilling": without_drilling(problems.cantilever(1)),
    "in plane, skew": turned(problems.cantilever(1)),
    "end moment": problems.cantilever(5),
    "twisted, in plane": problems.twisted_beam(2),
    "twisted, out of plane": problems.twisted_beam(1),
    "hemisphere": problems.hemisphere(8),
    "bracket": without_drilling(bracket()),
    "bracket, skew": turned(bracket()),
    "bracket, rounded": turned(bracket(), decimals=5),
    **{f"roof {n}": problems.roof(n) for n in COUNTS},
}
for n in COUNTS:
    for name, thickness in {"thin": 1e-4, "thick": 0.2}.items():
        CASES[f"{name} quadrilaterals {n}"] = problems.square_plate(n, thickness)
        CASES[f"{name} triangles {n}"] = problems.square_plate(n, thickness).in_triangles()


@pytest.fixture(scope="module")
def answers():
    return problems.solve(
        {
            (name, classic): problem.using(classic=classic)
            for name, problem in CASES.items()
            for classic in (True, False)
        }
    )


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("in plane", 0.1081),
        ("out of plane", 0.4321),
        ("twisted, in plane", 0.005424),
        ("twisted, out of plane", 0.001754),
        ("roof 8", 0.3024),
        ("hemisphere", 0.094),
    ],
)
@pytest.mark.slow
def test_the_modern_shell_meets_macneal_and_harder(answers, name, reference):
    assert answers[name, False].value == pytest.approx(reference, rel=0.03)


def test_the_classic_shell_is_as_stiff_as_another_implementation_found(answers):
    roofs = [answers[f"roof {n}", True].value / 0.3024 for n in COUNTS]
    assert roofs == pytest.approx([0.84, 0.94, 0.98], abs=0.005)
    assert answers["in plane", True].value / 0.1081 == pytest.approx(0.065, abs=0.0005)


@both
@pytest.mark.parametrize("shape", ["quadrilaterals", "triangles"])
@pytest.mark.parametrize(("name", "thickness"), [("thin", 1e-4), ("thick", 0.2)])
def test_plates_converge_at_second_order(answers, classic, shape, name, thickness):
    errors = []
    for case in (f"{name} {shape} {n}" for n in COUNTS):
        x, y, _ = CASES[case].mesh.coordinates.T
        exact = problems.navier_deflection(0.0 if classic else thickness, x, y)
        found = answers[case, classic].displacements[:, 2]
        errors.append(np.sqrt(np.sum((found - exact) ** 2) / np.sum(exact**2)))
    assert errors[-1] < 0.003
    assert np.log2(errors[0] / errors[-1]) / 2 > 1.7


@both
def test_the_cantilever_reports_the_moments_of_statics(answers, classic):
    moments = answers["out of plane", classic].stresses[:, 3]
    assert_close(moments * 0.2, -np.arange(5.5, 0, -1), 1e-6)


@both
@pytest.mark.parametrize("variation", ["no drilling", "skew"])
def test_in_plane_bending_ignores_the_rotation_about_the_normal(answers, classic, variation):
    found = answers[f"in plane, {variation}", classic].value
    assert found == pytest.approx(answers["in plane", classic].value, rel=1e-3)


@pytest.mark.parametrize(("variation", "tolerance"), [("skew", 1e-6), ("rounded", 1e-3)])
def test_a_nearly_flat_classic_plate_needs_no_drilling_support(answers, variation, tolerance):
    found, flat = answers[f"bracket, {variation}", True], answers["bracket", True]
    assert_close(found.displacements[:, :3] @ TURN, flat.displacements[:, :3], tolerance)
    assert_close(found.stresses[:, 3:], flat.stresses[:, 3:], tolerance)


def test_the_modern_shell_carries_a_moment_about_its_normal(answers):
    rigidity = 1e7 * 0.1 * 0.2**3 / 12
    tip = answers["end moment", False].displacements[-1]
    assert tip[1] == pytest.approx(6**2 / (2 * rigidity), rel=0.01)
    assert tip[5] == pytest.approx(6 / rigidity, rel=0.05)
