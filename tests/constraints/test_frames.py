"""Constraints on a frame, against Lagrange multipliers. The direct calls share one program."""

import numpy as np
import pytest

import sap4jax as sx
from sap4jax.names import Names
from tests.constraints.lagrange import (
    LOADS,
    MULTIPLIERS,
    NODES,
    POINTS,
    SKEW,
    Rows,
    carried,
    everything,
    frame,
    free_stiffness,
)
from tests.support import assert_close

SETS = [[0.0, 0.0]]


def with_chain(*constraints, **options):
    """A frame that has a right-hand side and a chain, so that its program is that of the others."""
    chain = sx.Equation([[17, 18], [18, 19]], "X", [1.0, -1.0], SETS)
    rows = Rows()
    rows.equation([17, 18], [0, 0], [1, -1]), rows.equation([18, 19], [0, 0], [1, -1])
    return frame([*constraints, chain], **options), rows


def check(model, rows, *, reactions=True):
    result = sx.static(model)
    motions, forces = rows.static(free_stiffness(), np.asarray(model.nodal_loads))
    assert_close(result.displacements, motions, 1e-8)
    if reactions:
        assert_close(result.reactions, forces, 1e-8)
    return result


def resultant(forces):
    return np.einsum("nij,cni->cj", [carried(point) for point in POINTS], forces)


@pytest.mark.slow
def test_every_kind_chains_through_the_others_in_any_order():
    model, rows = everything()
    assert check(model, rows).digits > 9
    reverse = frame(model.constraints[::-1], loads=model.nodal_loads, masters=model.masters.value)
    check(reverse, rows)


@pytest.mark.parametrize("seed", range(12))
def test_random_equations_with_shared_and_fixed_first_terms(seed):
    random = np.random.default_rng(seed)
    nodes = np.array([random.choice(6, 3, replace=False) for _ in range(9)])
    directions, coefficients = random.choice([0, 1, 4], (9, 3)), random.normal(size=(9, 3))
    nodes[:, 1], directions[:, 1] = 6 + np.arange(9) % 3, np.arange(9) // 3
    sides = random.normal(size=(9, 2)) / 100
    model, rows = with_chain(sx.Equation(nodes, directions, coefficients, sides))
    rows.support(0)
    for one in zip(nodes, directions, coefficients, sides, strict=True):
        rows.equation(*one)
    check(model, rows)


def test_the_first_term_is_eliminated_if_it_can_be():
    equations = sx.Equation([3, 4, 3, 5, 6, 0, 7], "Y", [1, -5, 1, -1, 0, 2, 1], counts=[2, 3, 2])
    active = np.asarray(sx.static(with_chain(equations)[0]).active)
    assert active[3:8, 1].tolist().count(False) == 3
    assert not active[3, 1] and not active[7, 1] and active[6, 1]


def test_repeated_constraints_are_dropped_and_the_reactions_balance():
    body, held = sx.RigidBody(20, [4, 5, 6]), sx.Prescribed([4, 5, 6, 5], "X Y Z", axes=SKEW)
    model, rows = with_chain(body, held, sx.RigidBody(5, [6]), sx.Equation([0, 0], "X Y", 1.0))
    for node in (0, 4, 5, 6, 20):
        rows.support(node)
    result = check(model, rows, reactions=False)
    chain = np.zeros_like(LOADS)  # its forces are no reactions
    chain[:, 17:20] = (result.displacements.reshape(2, -1) @ free_stiffness()).reshape(LOADS.shape)[
        :, 17:20
    ] - LOADS[:, 17:20]
    assert_close(resultant(result.reactions + chain), -resultant(LOADS), 1e-9)


def test_a_circle_that_says_nothing_new_is_named_and_dropped():
    ring = sx.Equation([[3, 4], [4, 5], [5, 3]], "Z", [1.0, -1.0])
    with pytest.warns(sx.AnalysisWarning, match=r"of equation1 at node \d .* is circular: with eq"):
        model, rows = with_chain(ring)
    rows.support(0), rows.equation([3, 4], [2, 2], [1, -1]), rows.equation([4, 5], [2, 2], [1, -1])
    check(model, rows)


def test_a_fixed_node_moves_as_prescribed_in_axes_of_its_own():
    twice = [sx.Prescribed(0, "X", [[0.01, 0.02]], axes=SKEW)] * 2
    model, rows = with_chain(*twice)
    rows.support(0, sides=np.outer([0.01, 0.02], [*SKEW[0], 0, 0, 0]))
    check(model, rows)


def test_a_rigid_motion_alone_strains_nothing_and_is_ok():
    motion = np.array([[0.1, 0.2, -0.3, 0, 0, 0], [0, 0.4, 0, 0.02, 0, 0]])
    moved = sx.Prescribed(0, values=[motion])
    result = sx.static(with_chain(moved, fixed=(), loads=0 * LOADS)[0])
    arms = [carried(point - POINTS[0]) for point in POINTS[:20]]
    expected = np.einsum("nij,cj->cni", arms, MULTIPLIERS @ motion)
    assert_close(result.displacements[:, :20], expected, 1e-11)
    assert result.digits > 8 and np.abs(result.reactions).max() < 1e-9
    assert not np.any(sx.compliance(result))


def test_a_very_stiff_member_at_a_moved_support_leaves_its_reaction_right():
    model = with_chain(sx.Prescribed(0, "X", [[50.0, 0.0]]))[0]
    stiff = model.update({"beam1.youngs_modulus": np.append(1e15, np.full(18, 1e3))})
    still = stiff.update({"prescribed1.values": np.zeros((1, 2, 1))})
    assert_close(sx.static(stiff).reactions, sx.static(still).reactions, 1e-6)


def test_collinear_nodes_take_the_moment_about_their_line_by_their_rotations():
    model = with_chain(sx.Coupling(20, [5, 9]), sx.Coupling(21, [3]))[0]
    motions = np.asarray(sx.static(model).displacements)
    line = POINTS[9] - POINTS[5]
    assert_close(motions[:, 20, 3:] @ line, motions[:, [5, 9], 3:].mean(axis=1) @ line, 1e-12)
    assert_close(motions[:, 21], motions[:, 3] @ carried(POINTS[21] - POINTS[3]).T, 1e-12)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (
            [sx.Prescribed(4, "X", 0.1), sx.Prescribed(4, "X", 0.2)],
            "prescribed2 at node 104 in direction X contradicts prescribed1 at node 104",
        ),
        (
            [sx.Prescribed(0, "X", 0.1), sx.Prescribed(0, "X", 0.2)],
            "prescribed2 at node 100 in direction X contradicts prescribed1",
        ),
        (
            [sx.RigidBody(0, [3]), sx.Prescribed(3, "Y", 0.1)],
            "rigid_body1 at node 103 in direction Y contradicts prescribed2 .* support at node 100",
        ),
        (
            [sx.Equation([[3, 4], [3, 4]], "Z", [1, -1], [0, 1])],
            "equation 2 of equation1 at node 103 in direction Z contradicts equation 1 of",
        ),
    ],
)
def test_contradictions_are_named_by_the_files_numbers(constraints, message):
    model = with_chain(*constraints, names=Names(nodes=100 + np.arange(NODES)))[0]
    with pytest.raises(sx.ModelError, match=message):
        sx.static(model)


@pytest.mark.parametrize(
    ("coefficients", "message"),
    [
        ([[0, -1], [2, -2]], "equation 1 of equation1 .* so small"),
        ([[1e-9, -1], [2e-9, -2]], "equation 1 of equation1 .* so small"),
        ([[1, -1], [2, -2.01]], "equation 2 of equation1 .* repeated equation 1"),
    ],
)
def test_an_update_that_spoils_the_elimination_is_refused(coefficients, message):
    model = with_chain(sx.Equation([[3, 4], [3, 4]], "Z", [[1, -1], [2, -2]]))[0]
    with pytest.raises(sx.ModelError, match=f"{message}.*Build a new Model"):
        sx.static(model.update({"equation1.coefficients": coefficients}))


def test_nodes_that_an_update_puts_on_a_line_are_refused():
    model = with_chain(sx.Coupling(20, [3, 5, 9]))[0]
    points = POINTS.copy()
    points[5] = (POINTS[3] + 2 * POINTS[9]) / 3
    with pytest.raises(sx.ModelError, match=r"coupling1 at node 21 .* no longer finite"):
        sx.static(model.update({"coordinates": points}))


def test_messages_of_the_checks_use_the_files_numbers():
    names = Names(nodes=100 + np.arange(NODES), elements={"beam1": 500 + np.arange(19)})
    loads = LOADS.copy()
    loads[0, 20, 3] = 1
    with pytest.raises(sx.MechanismError, match="node 120, direction RX, is loaded"):
        sx.static(with_chain(sx.RigidBody(4, [20], "X Y Z"), loads=loads, names=names)[0])
    model = with_chain(names=names)[0].update({"beam1.area": np.arange(19.0) - 0.5})
    with pytest.raises(sx.ModelError, match=r"^element 500 of beam1 [^(]"):
        sx.static(model)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sx.Equation([1, 2], "X W", 1), "'W', which is not one of"),
        (lambda: sx.Equation([[1, 2], [-1, -1]], "X", 1), "equation 2 has no terms"),
        (lambda: sx.Equation([1, 2, 3], "X", 1, counts=[2, 2]), "counts add up to 4"),
        (lambda: sx.Prescribed([1, 2], [1, 1, 1, 0, 0, 0]), "give True or False"),
        (lambda: sx.Prescribed([1, 2], "X Y", [1, 2, 3]), "prescribed values has shape"),
        (lambda: sx.Prescribed(1, axes=np.diag([1, 1, -1])), "left-handed"),
        (lambda: sx.Prescribed([]), "one or more nodes"),
        (lambda: sx.Coupling(1), "either nodes"),
        (lambda: sx.Tie(1, [[1, 2, 3, 4, 5]]), "faces of 5 nodes"),
        (lambda: frame(sx.RigidBody(24, [1])), "rigid_body1 holds node index 24"),
        (lambda: frame(sx.RigidBody(20, [1], rotation_node=20)), "cannot be the rotation node"),
        (lambda: frame(sx.Prescribed(3, "Y", axes=[[1, 1, 0], [2, 2, 0]])), "node 4 .* degenerate"),
        (lambda: frame(sx.Coupling(20, [1, 2], weights=[1, -1])), "positive sum"),
        (lambda: frame(sx.Coupling(20, faces=[1, 5])), "no face or edge"),
        (lambda: frame(sx.Tie(20, [1, 2])), "tie1 finds no face .* node 21 .* ties nothing"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(sx.ModelError, match=message):
        build()
