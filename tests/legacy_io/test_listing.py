import numpy as np

from legacy_io.listing.stresses import stress_tables
from tests.legacy_io.support import lines_of, read


def rows(name, group, values):
    structure = read(lines_of(name)).structure
    count = len(structure.groups[group].elements)
    lines = stress_tables(structure, {group: np.tile(values, (count, 1))}, "CASE", signed=True)
    return [[float(word) for word in line.split()] for line in list(lines)[4:]]


def test_principal_stresses_in_a_plane():
    first = rows("plane-small", "plane1", np.tile([5.0, -1.0, 9.0, 4.0], 5))[0]
    # Mohr's circle has its centre at 2 and a radius of 5.
    np.testing.assert_allclose(first[-3:], [7, -3, np.degrees(np.arctan(0.5))], rtol=1e-6)


def test_a_brick_has_three_principal_stresses_at_its_centroid_and_two_on_a_face():
    centroid, face = rows("brick-small", "brick1", np.tile([5.0, -1.0, 1.0, 4.0, 0, 0], 2))[:2]
    assert (centroid[:2], face[:2]) == ([1, 0], [1, 6])
    np.testing.assert_allclose(centroid[8:], [7, 1, -3], rtol=1e-6)
    np.testing.assert_allclose(face[8:], [7, -3, np.degrees(np.arctan(0.5))], rtol=1e-6)


def test_a_solid_lists_the_locations_that_it_asks_for():
    listed = [line[:2] for line in rows("solid-transition", "solid1", np.zeros(24))]
    assert listed[-4:] == [[2, 26], [3, 21], [3, 27], [4, 21]]
