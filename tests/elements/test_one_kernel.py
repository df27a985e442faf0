"""The classic solids and planes against the types that keyword files use, on a distorted cell."""

import jax
import numpy as np
import pytest

import sap4jax as sx
from sap4jax import cells
from sap4jax.assembly.batches import split
from sap4jax.extend import Nodes

STEEL = {"youngs_modulus": 200.0, "poissons_ratio": 0.3}
CUBE = cells.HEXAHEDRON.natural * [1.0, 0.7, 1.4]
CUBE += np.random.default_rng(0).uniform(-0.2, 0.2, CUBE.shape)
TOP_FIRST = [4, 5, 6, 7, 0, 1, 2, 3]


def stiffness(group):
    """That of the first element, with its nodes in rising order."""
    (batch,) = split(0, group, 8)
    nodes = Nodes(CUBE, np.zeros(8))
    (matrix,) = jax.jit(lambda at: batch.map(group, lambda one: one.matrices(at)[0]))(nodes)
    order = np.argsort(group.connectivity[0])
    unknowns = np.arange(len(matrix)).reshape(len(order), -1)[order].ravel()
    return np.asarray(matrix)[np.ix_(unknowns, unknowns)]


PAIRS = {
    "brick": lambda: (
        sx.Brick([range(8)], **STEEL),
        sx.Hexahedron([range(8)], incompatible_modes=True, **STEEL),
    ),
    "solid": lambda: (sx.Solid([TOP_FIRST], **STEEL), sx.Hexahedron([range(8)], **STEEL)),
    "plane": lambda: (
        sx.Plane([[1, 2, 6, 5]], state="plane_strain", incompatible_modes=False, **STEEL),
        sx.Quadrilateral([[1, 2, 6, 5]], state="plane_strain", plane="yz", **STEEL),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PAIRS)
def test_a_classic_type_has_the_stiffness_of_its_counterpart(name):
    classic, other = map(stiffness, PAIRS[name]())
    assert np.linalg.eigvalsh(other)[-1] > STEEL["youngs_modulus"]
    assert np.allclose(classic, other, rtol=0, atol=1e-13 * np.abs(other).max())
