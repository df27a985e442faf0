"""Generation rules and defaults, with expected values worked out from the rules."""

import numpy as np
import pytest

from tests.legacy_io.support import lines_of, parse, read, row, typed

FREE, FIXED = (0,) * 6, (1,) * 6


def deck(nodes, group, count):
    return ["TITLE", row(count, 1, 1), *nodes, *group, "", row(1.0)]


def grid(columns, rows, layers):
    """Unit-spaced nodes that are numbered along Y first, then Z, then X."""
    points = [(x, y, z) for x in range(layers) for z in range(rows) for y in range(columns)]
    return [row(n, *FREE, *map(float, point)) for n, point in enumerate(points, 1)]


def group_of(nodes, group):
    return next(iter(read(deck(nodes, group, len(nodes))).structure.groups.values()))


BAR = [row(1, 1, 1), row(1, 1.0, 0.0, 0.0, 1.0), "", "", "", "", row(1, 1, 2, 1)]


def test_nodes_in_any_order_and_generated_downwards():
    lines = [
        row(7, *FIXED, 6.0, 0.0, 3.0, 0, 70.0),
        row(1, *FREE, 0.0, 3.0, 0.0, -2, 10.0),
        row(2, *FREE, 0.0, 0.0, 1.0),
        row(6, *FIXED, 0.0, 0.0, 5.0, 2),
    ]
    nodes = read(deck(lines, BAR, 7)).structure.nodes
    np.testing.assert_allclose(nodes.at(np.array([3, 4, 5])), [[2, 2, 1], [0, 0, 3], [4, 1, 2]])
    np.testing.assert_allclose(nodes.table["temperature"], [10, 0, 30, 0, 50, 0, 70])
    assert nodes.fixed[:, 0].tolist() == [False, False, True, False, True, True, True]


def test_a_typed_node_replaces_a_generated_one():
    lines = [row(1, *FIXED, 0.0), row(3, *FIXED, 2.0, 0.0, 0.0, 1), row(2, *FREE, 1.0, 0.5)]
    found = parse(deck(lines, BAR, 3))
    assert found.data_sets[0].structure.nodes.at(np.array(2)).tolist() == [1, 0.5, 0]
    assert not found.warnings


def test_cylindrical_nodes_are_exact_on_the_axes():
    angles = [0.0, 90.0, 180.0, -90.0, 30.0]
    lines = ["C" + row(n, *FREE, 2.0, 1.0, a)[1:] for n, a in enumerate(angles, 1)]
    points = read(deck(lines, BAR, 5)).structure.nodes.table["coordinates"]
    assert points[:4].tolist() == [[0, 1, 2], [2, 1, 0], [0, 1, -2], [-2, 1, 0]]
    np.testing.assert_allclose(points[4], [1, 1, 3**0.5])


def test_node_numbers_of_five_digits():
    lines = [row(1, *FIXED, 0.0), row(10001, *FIXED, 1e4, 0.0, 0.0, 1)]
    nodes = read(deck(lines, BAR, 10001)).structure.nodes
    np.testing.assert_allclose(nodes.at(np.array(10000)), [9999, 0, 0])


def test_beams_keep_node_k_and_their_releases():
    group = group_of(
        grid(7, 2, 1),
        [
            row(2, 3, 1, 0, 1),
            row(1, 1.0, 0.3),
            row(1, 1.0),
            *[""] * 3,
            row(1, 1, 2, 8, 1, 1, 0, 0, 0, 0, "000011100000       2"),
            row(3, 5, 6, 9, 1, 1),
        ],
    )
    assert group.elements["nodes"].tolist() == [[1, 2], [3, 4], [5, 6]]
    assert group.elements["orientation"].tolist() == [8, 8, 9]
    assert np.flatnonzero(group.releases()[1]).tolist() == [4, 5, 6]


def test_bricks_with_negative_flags():
    corners = (11, 12, 2, 1, 16, 17, 7, 6)
    group = group_of(
        grid(5, 2, 2),
        [
            row(5, 4, 1, 2),
            row(1, 1.0, 0.3),
            row(1, 1, 1.0, 0.0, 1),
            row(2, 2, 1.0, 0.0, 2),
            *[""] * 6,
            row(1, *corners, -3, 1, 0, "-1 2 0 005", 7.0),
            row(4, *(n + 3 for n in corners), 0, 1, 0, " 0 0 1 03 "),
        ],
    )
    elements = group.elements
    assert elements["nodes"][2].tolist() == [n + 2 for n in corners]
    assert elements["order"].tolist() == [3, 3, 3, 3]
    assert elements["load_sets"].tolist() == [[1, 2, 0, 0], *[[0, 2, 0, 0]] * 2, [0, 0, 1, 0]]
    assert group.component_counts().tolist() == [12, 12, 12, 6]
    assert elements["reference_temperature"].tolist() == [7, 7, 7, 0]


def test_shell_triangles_and_default_material():
    material = [row("         1"), row(1.0, 0.3, 0.0, 1.0, 0.0, 0.35)]
    lines = [row(1, 1, 2, 5, 0, 0, 0, 0, 0.1), row(3, 3, 4, 8, 7, 0, 0, 0, 0.2)]
    group = group_of(grid(4, 2, 1), [row(6, 3, 1), *material, *[""] * 5, *lines])
    assert group.elements["nodes"].tolist() == [[1, 2, 5, 5], [2, 3, 6, 6], [3, 4, 8, 7]]
    assert group.elements["material"].tolist() == [1, 1, 1]
    assert group.elements["thickness"].tolist() == [0.1, 0.1, 0.2]


def test_generated_springs_keep_the_first_direction():
    lines = [row(7, 4), row(1.0), row(1, 8, 0, 0, 0, 1, 0, 2), row(7, 6, 0, 0, 0, 1, 1, 0)]
    structure = read(deck(grid(7, 2, 1), lines, 14)).structure
    group = structure.groups["boundary1"]
    assert group.elements["node"].tolist() == [1, 3, 5, 7]
    assert group.axes(structure.nodes).tolist() == [[0, 0, 1]] * 3 + [[0, -1, 0]]
    assert group.elements["stiffness"].tolist() == [1e10] * 4


def test_solid_defaults():
    group = read(lines_of("solid-transition")).structure.groups["solid1"]
    assert group.elements["node_count"].tolist() == [21, 20, 12, 8]
    assert group.elements["orders"].tolist() == [[3, 3]] * 3 + [[2, 2]]
    assert group.component_counts().tolist() == [24, 24, 12, 6]
    assert group.load_sets["values"][0, :4].tolist() == [-100] * 4
    assert group.materials["mass_density"] == pytest.approx(0.078 / 386.4)


def test_pipe_tangents_are_generated_and_bends_default_to_ti():
    group = group_of(
        grid(5, 2, 1),
        [
            row(12, 4, 1, 1, 1, 1),
            row(1, 0, "STEEL"),
            row(0.0, 1.0, 0.3),
            row(1, 0.2, 0.02, 0.0, 3.864),
            row(3),
            *[""] * 5,
            row("   1 ", 1, 2, 1, 1, 5.0, 6.0),
            row("   3T", 3, 4, 1, 1),
            row("   4B", 4, 10, 1, 1),
            row(1.0, "     ", 0.0, 4.0, 0.0),
        ],
    )
    assert group.elements["nodes"].tolist() == [[1, 2], [2, 3], [3, 4], [4, 10]]
    assert group.elements["pressure"].tolist() == [6, 6, 0, 0]
    assert (group.bends.item("point_type"), group.bends.item("tolerance")) == ("TI", 0.1)
    assert group.sections["mass_per_length"] == pytest.approx(0.01)
    assert group.branch_nodes().tolist() == [3]


def test_plane_strain_thickness_and_triangle_output():
    lines = typed(lines_of("plane-small"), 27, 51, "   20")
    group = read(lines).structure.groups["plane1"]
    assert group.elements["thickness"].tolist() == [1] * 5
    assert group.component_counts().tolist() == [20, 20, 20, 16, 16]
