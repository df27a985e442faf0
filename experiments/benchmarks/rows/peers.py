"""The rows against other programs."""

from dataclasses import replace
from typing import Any

from experiments.benchmarks.plan import Entrant, Figure, Row, Spec
from experiments.benchmarks.rows import parts, settings, topology
from experiments.benchmarks.rows.settings import OTHER_ELEMENT, opensees, small_opensees
from experiments.benchmarks.rows.sizes import Sizes, name_of

_LISTED = 1e-5  # a listing has seven digits


def rows(sizes: Sizes) -> dict[str, Row]:
    frame, cube = sizes.frames[-1], sizes.cubes[-1]
    return {
        "frame": _frame(frame),
        "modes": _modes(frame, sizes.modes),
        "step": _step(frame, sizes.steps),
        "cube": _cube(cube),
        "large-cube": _large_cube(sizes.large_cube),
        "cube-gradient": _cube_gradient(cube, sizes.largest_cube),
        "roof": _roof(sizes.roofs[-1]),
        "bracket": parts.against_calculix(sizes.bracket),
        "shape-gradient": _shape_gradient(sizes.frames[0]),
        "designs": _designs(sizes.designs),
        "new-frame": _new_frame(sizes.seen_frames, sizes.new_frames),
        "deck": _deck(frame, sizes.new_decks),
        "start-up": _start_up(),
        "topology": topology.iteration(sizes.fineness),
    }


def _ours(function: str, model: Spec, *options: Any, repeats: int = 3) -> Entrant:
    return Entrant("sap4jax", f"ours.{function}", model, options, repeats, with_baseline=True)


def _speed_up(ours: Entrant, peer: list[Entrant], at_least: float) -> Figure:
    return Figure(f"speed-up over {peer[0].label.split(',')[0]}", peer, [ours], at_least=at_least)


def _statics(model: Spec, repeats: int, slower: float, *peers: tuple[list[Entrant], float]) -> Row:
    """A static analysis against the bare solver, and against each peer with its target."""
    ours = _ours("static", model, repeats=repeats)
    bare = Entrant("PARDISO alone", "pardiso.solve", model, (True,))
    return Row(
        f"Statics, {name_of(model)}",
        [ours, bare, *(entrant for peer, _ in peers for entrant in peer)],
        [
            *(_speed_up(ours, *peer) for peer in peers),
            Figure("time relative to PARDISO alone", [ours], [bare], at_most=slower),
        ],
    )


def _with(row: Row, other: Entrant, figure: Figure) -> Row:
    """`row`, with another way to run sap4jax right after the usual one."""
    return Row(row.title, [row.entrants[0], other, *row.entrants[1:]], [*row.figures, figure])


def _with_cost_of_checks(row: Row) -> Row:
    ours = row.entrants[0]
    bare = Entrant("sap4jax, no checks", "unchecked.static", ours.model, (), ours.repeats)
    return _with(row, bare, Figure("time relative to no checks", [ours], [bare], at_most=1.1))


def _frame(model: Spec) -> Row:
    return _with_cost_of_checks(
        _statics(model, 21, 1.5, (opensees("static", model, repeats=15), 3.5))
    )


def _cube(model: Spec) -> Row:
    torch = settings.torch_fem(model, "CG with Jacobi", "CG with AMG", "direct")
    calculix = settings.calculix(model, "iterative Cholesky", "iterative scaling", "SPOOLES")
    return _statics(model, 9, 1.6, (settings.pyamg(model), 2), (torch, 2), (calculix, 3))


def _large_cube(model: Spec) -> Row:
    ours = Entrant("sap4jax", "ours.static", model)
    torch = settings.torch_fem(model, "CG with AMG", "CG with Jacobi", repeats=2)
    memory = Figure("peak memory", [ours], measure="memory", at_most=3e9)
    return Row(f"Statics, {name_of(model)}", [ours, *torch], [_speed_up(ours, torch, 2), memory])


def _cube_gradient(small: Spec, large: Spec) -> Row:
    first = Entrant(f"sap4jax, {name_of(small)}", "ours.modulus_gradient", small, repeats=5)
    second = replace(
        first, label=f"sap4jax, {name_of(large)}", model=large, repeats=2, tolerance=OTHER_ELEMENT
    )
    return Row(
        "Compliance of a cube, and its gradient by every modulus",
        [first, second],
        [
            Figure(
                "time per unknown, large cube relative to small",
                [second],
                [first],
                "per_unknown",
                1.5,
            ),
            Figure("peak memory of the large", [second], measure="memory", at_most=8e9),
        ],
    )


def _roof(model: Spec) -> Row:
    peers = opensees("static", model, tolerance=OTHER_ELEMENT), settings.calculix(model, "SPOOLES")
    row = _with_cost_of_checks(_statics(model, 9, 1.6, *((peer, 3) for peer in peers)))
    classic = Entrant(
        "sap4jax, classic shell", "ours.static", ("classic_roof", model[1]), (), 5, OTHER_ELEMENT
    )
    figure = Figure("time of the classic shell relative to the modern", [classic], row.entrants[:1])
    return _with(row, classic, figure._replace(at_most=1.2))


def _modes(model: Spec, count: int) -> Row:
    ours = _ours("modes", model, count, True, repeats=9)
    peer = opensees("modes", model, count, repeats=7)
    return Row(f"{count} modes, {name_of(model)}", [ours, *peer], [_speed_up(ours, peer, 2.5)])


def _step(model: Spec, steps: int) -> Row:
    ours, peer = _ours("step", model, steps), opensees("step", model, steps)
    bare = Entrant("PARDISO back-substitution", "pardiso.solve", model, (False,), 30, None)
    return Row(
        f"One Newmark step, {name_of(model)}",
        [ours, bare, *peer],
        [
            _speed_up(ours, peer, 2.5),
            Figure("time relative to a back-substitution", [ours], [bare], at_most=1.3),
        ],
    )


def _shape_gradient(model: Spec) -> Row:
    # JAX-SSO has a special case for members along Y, with no derivative, so the frame is turned.
    turned = (*model, 30.0)
    ours, peer = _ours("shape_gradient", turned, repeats=25), settings.jax_sso(turned)
    title = f"Strain energy and its shape gradient, {name_of(model)}"
    return Row(title, [ours, *peer], [_speed_up(ours, peer, 15)])


def _designs(count: int) -> Row:
    ours = _ours("designs", ("tower",), count, repeats=7)
    peer = small_opensees("designs", ("tower",), count)
    title = f"{count:,} designs of the 72-bar truss"
    return Row(title, [ours, *peer], [_speed_up(ours, peer, 20)])


def _new_frame(seen: list[Spec], new: list[Spec]) -> Row:
    calls: dict[str, Any] = {
        "later_models": (*seen[1:], *new),
        "uncounted": len(seen) - 1,
        "repeats": len(new),
    }
    ours = Entrant("sap4jax", "ours.built_and_solved", seen[0], **calls)
    peer = small_opensees("static", seen[0], tried=2, **calls)
    return Row(
        f"A small frame of a new size, after {len(seen)} others",
        [ours, *peer],
        [Figure("time relative to OpenSees", [ours], peer, at_most=5)],
    )


def _import_jax() -> Entrant:
    return Entrant("`import jax`", "commands.import_jax", ("tower",), repeats=7)


def _deck(first: Spec, new: list[Spec]) -> Row:
    calls: dict[str, Any] = {"later_models": tuple(new), "repeats": len(new)}
    ours = Entrant("`sap4jax run`", "commands.run", first, with_baseline=True, **calls)
    peer, jax = opensees("static", first, tolerance=_LISTED, **calls), _import_jax()
    return Row(
        "A large frame of a new size, from deck to listing",
        [ours, *peer, jax],
        [
            Figure(
                "time after `import jax`, relative to OpenSees", [ours], peer, at_most=2.5, less=jax
            )
        ],
    )


def _start_up() -> Row:
    jax = _import_jax()
    warm = Entrant("`sap4jax run`", "commands.run_mixed", jax.model, (True,), with_baseline=True)
    label = "`sap4jax run`, cache emptied"
    cold = replace(warm, label=label, options=(False,), repeats=6, always_cold=True)
    check = Entrant("`sap4jax check`", "commands.check", jax.model, with_baseline=True)
    return Row(
        "A small deck with a static and a dynamic data set",
        [warm, cold, check, jax],
        [
            Figure("time with an empty cache, relative to `import jax`", [cold], [jax], at_most=4),
            Figure("time with a warm cache, relative to `import jax`", [warm], [jax], at_most=2),
        ],
    )
