"""What is measured, on which models, against which targets."""

from dataclasses import replace
from typing import Any, NamedTuple

from experiments.benchmarks.harness import Entrant, Row, Target

Spec = tuple[Any, ...]
# Positive definite, in the automatic ordering, which no other beats. OpenSees ignores the last
# option it is given, so the one that matters comes first.
_MUMPS = ("Mumps", "-matrixType", 1, "-ICNTL7", 7)
_SYSTEMS = {"Mumps": _MUMPS, "BandSPD": ("BandSPD",)}
# Other programs' bricks and shells are other formulations, equal only as the mesh is refined.
_OTHER_ELEMENT = 0.02


class Sizes(NamedTuple):
    frames: list[Spec]
    """Smallest first, as are `cubes` and `roofs`. The last is the one that rows compare on."""
    cubes: list[Spec]
    roofs: list[Spec]
    largest_roof: Spec
    modes: int
    steps: int
    long_history: int
    designs: int
    iterations: int


FULL = Sizes(
    frames=[("frame", 7, 10), ("frame", 10, 16), ("frame", 15, 22)],
    cubes=[("cube", 11), ("cube", 17), ("cube", 25)],
    roofs=[("roof", 40), ("roof", 72), ("roof", 128)],
    largest_roof=("roof", 408),
    modes=20,
    steps=100,
    long_history=10_000,
    designs=10_000,
    iterations=1000,
)
SMALL = Sizes(
    frames=[("frame", 3, 3), ("frame", 5, 5)],
    cubes=[("cube", 10)],
    roofs=[("roof", 32)],
    largest_roof=("roof", 36),
    modes=6,
    steps=20,
    long_history=200,
    designs=100,
    iterations=30,
)


def suite(sizes: Sizes) -> dict[str, Row]:
    frame, cube, roof = sizes.frames[-1], sizes.cubes[-1], sizes.roofs[-1]
    return {
        "frame": _frame(frame),
        "cube": _cube(cube),
        "roof": _roof(roof),
        "gradient": _gradient(frame),
        "closed-over": _closed_over(frame),
        "deck": _deck(frame),
        "modes": _modes(frame, sizes.modes),
        "step": _step(frame, sizes.steps),
        "history-memory": _history_memory(sizes.frames[0], sizes.long_history),
        "shape-gradient": _shape_gradient(sizes.frames[0]),
        "designs": _designs(sizes.designs),
        "device-frame": _device(frame),
        "device-cube": _device(cube),
        "device-roof": _device(roof),
        "start-up": _start_up(("frame", 5, 3)),
        "scale": _scale([*sizes.frames, *sizes.cubes, *sizes.roofs]),
        "million": _million(sizes.largest_roof),
        "design-loop": _design_loop(("frame", 5, 6), sizes.iterations),
    }


def _name(model: Spec) -> str:
    family, side, *storeys = model
    counts = [side, side, *(storeys or [side] * (family == "cube"))]
    return f"{family} {' x '.join(map(str, counts))}"


def _static(model: Spec, label: str = "sap4jax static", **changes: Any) -> Entrant:
    return Entrant(label, "ours.static", model, **changes)


def _opensees(function: str, model: Spec, *options: Any, **changes: Any) -> list[Entrant]:
    return [
        Entrant(f"OpenSees, {name}", f"opensees.{function}", model, (system, *options), **changes)
        for name, system in _SYSTEMS.items()
    ]


def _calculix(model: Spec, solver: str) -> Entrant:
    label = f"CalculiX, {solver.lower()}"
    return Entrant(label, "calculix.static", model, (solver,), 2, _OTHER_ELEMENT)


def _statics(
    model: Spec, slower: float, memory: float, peers: list[tuple[str, list, float]]
) -> Row:
    """A static solve against the bare solver, and against each peer's fastest setting."""
    ours, bare = _static(model), Entrant("bare PARDISO", "pardiso.factor_and_solve", model)
    return Row(
        f"statics of the {_name(model)}",
        [ours, bare, *(entrant for _, entrants, _ in peers for entrant in entrants)],
        [
            Target("sap4jax / bare PARDISO", [ours], [bare], at_most=slower),
            Target("peak memory", [ours], measure="memory", at_most=memory),
            Target("first call less a warm one", [ours], measure="compile", at_most=10),
            *(Target(f"{name} / sap4jax", of, [ours], at_least=gain) for name, of, gain in peers),
        ],
    )


def _frame(model: Spec) -> Row:
    return _statics(model, 1.5, 1.5e9, [("OpenSees", _opensees("static", model, repeats=3), 2.5)])


def _cube(model: Spec) -> Row:
    settings = [("cg", "amg"), ("cg", "jacobi"), ("direct", "none")]
    torch = [
        Entrant(f"torch-fem, {', '.join(one)}", "torch_fem.static", model, one, 2, _OTHER_ELEMENT)
        for one in settings
    ]
    calculix = [_calculix(model, solver) for solver in ("SPOOLES", "ITERATIVE CHOLESKY")]
    return _statics(model, 1.6, 3e9, [("torch-fem", torch, 1.2), ("CalculiX", calculix, 3)])


def _roof(model: Spec) -> Row:
    opensees = _opensees("static", model, repeats=2, tolerance=_OTHER_ELEMENT)
    calculix = [_calculix(model, "SPOOLES")]
    return _statics(model, 1.6, 3e9, [("OpenSees", opensees, 3), ("CalculiX", calculix, 3)])


def _gradient(model: Spec) -> Row:
    value = Entrant("value", "ours.stress_norm", model, (False,))
    both = Entrant("value and gradient", "ours.stress_norm", model, (True,))
    return Row(
        f"a norm of all member forces by all areas and coordinates, {_name(model)}",
        [value, both],
        [
            Target("with gradient / without", [both], [value], at_most=1.5),
            Target("peak memory", [both], measure="memory", at_most=1.5e9),
        ],
    )


def _closed_over(model: Spec) -> Row:
    passed = _static(model, "model as an argument")
    closed = Entrant("model closed over", "ours.closed_over", model)
    return Row(
        f"compiling a function that closes over the {_name(model)}",
        [passed, closed],
        [Target("first call less a warm one", [closed], measure="compile")],
    )


def _deck(model: Spec) -> Row:
    run = Entrant("sap4jax run", "commands.run", model, ("kept",), repeats=1)
    return Row(
        f"the {_name(model)} from a deck to a listing",
        [_static(model), run],
        [Target("whole command, empty cache", [run], measure="first")],
    )


def _modes(model: Spec, count: int) -> Row:
    ours = Entrant("sap4jax, no Sturm check", "ours.modes", model, (count, False), 3)
    checked = Entrant("sap4jax, as by default", "ours.modes", model, (count, True), 3)
    gradient = Entrant("the same with its gradient", "ours.mode_gradient", model, (count,), 3)
    static, peers = _static(model, tolerance=None), _opensees("modes", model, count, repeats=2)
    return Row(
        f"{count} modes of the {_name(model)}; OpenSees makes no Sturm check",
        [ours, checked, gradient, static, *peers],
        [
            Target("modes / static solve", [ours], [static], at_most=5),
            Target("modes with Sturm check / static solve", [checked], [static], at_most=5),
            Target("frequencies with gradient / without", [gradient], [checked], at_most=1.3),
            Target("OpenSees / sap4jax", peers, [ours], at_least=2),
            Target("OpenSees / sap4jax with Sturm check", peers, [checked], at_least=2),
        ],
    )


def _step(model: Spec, steps: int) -> Row:
    step = Entrant("sap4jax, one step", "ours.step", model, (steps,), 3)
    bare = Entrant("bare PARDISO back-substitution", "pardiso.solve", model, (), 30, None)
    value = Entrant(f"sap4jax, {steps} steps", "ours.history", model, (steps, False), 2)
    both = replace(value, label="the same with its gradient", options=(steps, True))
    peers = _opensees("step", model, steps, repeats=1)
    return Row(
        f"Newmark steps of the {_name(model)}",
        [step, bare, *peers, value, both],
        [
            Target("step / bare back-substitution", [step], [bare], at_most=1.3),
            Target("OpenSees / sap4jax", peers, [step], at_least=2.5),
            Target("history with gradient / without", [both], [value], at_most=4),
        ],
    )


def _history_memory(model: Spec, steps: int) -> Row:
    short, long = (
        Entrant(f"{count:,} steps", "ours.history", model, (count, True), 0, None)
        for count in (steps // 10, steps)
    )
    return Row(
        f"the gradient of a history of the smaller {_name(model)}",
        [short, long],
        [Target("peak memory, ten times the steps", [long], [short], "memory", at_most=2)],
    )


def _shape_gradient(model: Spec) -> Row:
    # JAX-SSO has a special case for members along Y, with no derivative, so the frame is turned.
    turned = (*model, 30.0)
    ours = Entrant("sap4jax", "ours.shape_gradient", turned, repeats=30)
    peers = [
        Entrant(f"JAX-SSO, {solver}", "jax_sso.shape_gradient", turned, (solver,))
        for solver in ("sparse", "dense")
    ]
    return Row(
        f"strain energy and its gradient by all coordinates, {_name(model)}",
        [ours, *peers],
        [Target("JAX-SSO / sap4jax", peers, [ours], at_least=15)],
    )


def _designs(count: int) -> Row:
    ours = Entrant("sap4jax, vmap", "ours.designs", ("tower",), (count,))
    loop = Entrant("OpenSees, loop", "opensees.designs", ("tower",), (("BandSPD",), count), 2)
    return Row(
        f"{count:,} designs of the 72-bar truss, two load cases, displacements and stresses",
        [ours, loop],
        [Target("OpenSees / sap4jax", [loop], [ours], at_least=10)],
    )


def _device(model: Spec) -> Row:
    device, pardiso = (
        Entrant(solver, "ours.factor_and_solve", model, (solver,), 5)
        for solver in ("device", "pardiso")
    )
    return Row(
        f"one factor and solve of the {_name(model)} on two back ends",
        [device, pardiso],
        [
            Target("device / pardiso", [device], [pardiso], at_most=4),
            Target("first call less a warm one", [device], measure="compile", at_most=20),
        ],
    )


def _start_up(model: Spec) -> Row:
    cold = Entrant("sap4jax run, empty cache", "commands.run", model, ("empty",), 3)
    warm = Entrant("sap4jax run, warm cache", "commands.run", model, ("kept",), 5)
    check = Entrant("sap4jax check", "commands.check", model, repeats=5)
    jax = Entrant("import jax", "commands.import_jax", model, repeats=5)
    return Row(
        "whole commands on a deck of 100 nodes",
        [cold, warm, check, jax],
        [
            Target("empty cache / import jax", [cold], [jax], at_most=4),
            Target("warm cache / import jax", [warm], [jax], at_most=2.5),
        ],
    )


def _scale(models: list[Spec]) -> Row:
    entrants = [_static(model, _name(model), tolerance=None) for model in models]
    return Row("statics over a tenfold range of each family", entrants, [])


def _million(model: Spec) -> Row:
    ours = _static(model, repeats=1)
    targets = [Target("warm call", [ours]), Target("peak memory", [ours], measure="memory")]
    return Row(f"statics of the {_name(model)}", [ours], targets)


def _design_loop(model: Spec, count: int) -> Row:
    loop = Entrant("sap4jax, no outer jit", "ours.design_loop", model, (count,), repeats=0)
    return Row(
        f"{count:,} gradient steps on the areas of the {_name(model)}",
        [loop],
        [
            Target("compilations after the first step", [loop], measure="compilations", at_most=0),
            Target("growth of memory after the first tenth", [loop], measure="memory_growth"),
        ],
    )
