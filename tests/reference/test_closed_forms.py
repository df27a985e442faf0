"""The reference itself, against theory."""

import numpy as np
import pytest

from tests.reference import analyses
from tests.reference.structure import Structure, constraint_matrix
from tests.support import assert_close, chain


def test_a_chain_of_links_carries_a_rigid_motion():
    rng = np.random.default_rng(0)
    places, (shift, turn) = rng.normal(size=(3, 3)), rng.normal(size=(2, 3))
    rigid = np.hstack([shift + np.cross(turn, places), np.tile(turn, (3, 1))]).ravel()
    masters = np.array([[-1] * 6, [0, 0, -1, -1, -1, 0], [1] * 6])
    independent = rigid * (masters.ravel() < 0)
    assert_close(constraint_matrix(places, masters) @ independent, rigid, 1e-14)


def test_two_equal_masses_on_equal_springs():
    structure = Structure(chain([5.0, 5.0], [2.0, 2.0]))
    expected = 2.5 * (3 + np.array([-1, 1]) * 5**0.5) / 2
    modes = analyses.modal(structure, 2)
    assert_close(modes.eigenvalues, expected, 1e-13)
    assert_close(np.sum(modes.participation**2, axis=0), [4, 0, 0], 1e-13)


@pytest.mark.parametrize("method", ["newmark", "hht", "wilson", "modes"])
def test_a_damped_oscillator_under_a_sudden_ground_acceleration(method):
    structure, times = Structure(chain([8.0], [2.0])), np.linspace(0, 3, 1501)
    rest, ratio = np.zeros((2, 6)), 0.1
    ground = np.tile([-4.0, 0, 0], (len(times), 1))
    rayleigh = np.array([2 * ratio, ratio / 2])
    shaking = analyses.Shaking(
        times[1], 0 * ground[:, :1], rest[None], ground, rest, rest, rayleigh
    )
    if method == "modes":
        motion = analyses.superpose(structure, shaking, analyses.modal(structure, 1), np.zeros(1))
    else:
        motion = analyses.integrate(structure, shaking, method)
    root = np.sqrt(1 - ratio**2)
    swing = np.cos(2 * root * times) + ratio / root * np.sin(2 * root * times)
    assert_close(motion[0, :, 6], 1 - np.exp(-2 * ratio * times) * swing, 2e-5)
