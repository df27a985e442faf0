"""Models and comparisons that several test files use."""

import numpy as np
import pytest

import sap4jax as sx
from sap4jax.linalg.host import mkl

PARDISO = pytest.param("pardiso", marks=pytest.mark.skipif(not mkl.is_available(), reason="no MKL"))
SOLVERS = ["dense", PARDISO, "superlu", "device"]
HOST_SOLVER = "pardiso" if mkl.is_available() else "superlu"

SECTION = {
    "area": 2.0,
    "inertia_2": 0.3,
    "inertia_3": 0.5,
    "torsion_constant": 0.4,
    "youngs_modulus": 1000.0,
    "poissons_ratio": 0.25,
}


def quick_and_slow(values, quick):
    """Parameters of a test, of which all but the `quick` ones are marked slow."""
    return [pytest.param(one, marks=() if one in quick else pytest.mark.slow) for one in values]


def assert_close(found, expected, rtol, what=""):
    """Agreement relative to the largest expected entry."""
    found, expected = np.asarray(found), np.asarray(expected)
    assert np.isfinite(found).all(), what
    atol = rtol * np.abs(expected).max()
    np.testing.assert_allclose(found, expected, rtol=0, atol=atol, err_msg=what)


def line(count, length=10.0, axis=(1, 0, 0)):
    """The coordinates and connectivity of `count` elements in a row."""
    coordinates = np.outer(np.linspace(0, length, count + 1), axis / np.linalg.norm(axis))
    return coordinates, np.column_stack([np.arange(count), np.arange(count) + 1])


def cantilever(count, tip=(0, 0, 0, 0, 0, 0), axis=(1, 0, 0), **section):
    coordinates, connectivity = line(count, axis=axis)
    loads = np.zeros((count + 1, 6))
    loads[-1] = tip
    beams = sx.Beam(connectivity, **SECTION | section)
    return sx.Model(coordinates, beams, fixed=np.arange(count + 1) == 0, nodal_loads=loads)


def chain(springs, masses):
    """Masses in a row along X, each joined to the one before, the first to the ground."""
    count = len(springs)
    coordinates, connectivity = line(count, length=count)
    nodal = np.zeros((count + 1, 6))
    nodal[1:, 0] = masses
    bars = sx.Truss(connectivity, area=1.0, youngs_modulus=springs)
    return sx.Model(coordinates, bars, fixed=np.arange(count + 1) == 0, nodal_masses=nodal)
