"""The rows that compare sap4jax with itself: what gradients, other solvers and size cost."""

from dataclasses import replace

from experiments.benchmarks.plan import Entrant, Figure, Row, Spec
from experiments.benchmarks.rows import parts
from experiments.benchmarks.rows.sizes import Sizes, name_of

_GRADIENT = "time with the gradient relative to without"


def rows(sizes: Sizes) -> dict[str, Row]:
    frame, cube, roof = sizes.frames[-1], sizes.cubes[-1], sizes.roofs[-1]
    return {
        "gradient": _gradient(frame),
        "bracket-gradient": parts.shape_gradient(sizes.bracket),
        "jit": _jit(frame),
        "mode-gradient": _mode_gradient(frame, sizes.modes),
        "history-gradient": _history_gradient(frame, sizes.steps),
        "history-memory": _history_memory(sizes.frames[0], sizes.long_history),
        "design-loop": _design_loop(("frame", 5, 6), sizes.iterations),
        **{f"device-{model[0]}": _device(model) for model in (frame, cube, roof)},
        "scale": _scale([*sizes.frames[:-1], *sizes.cubes[:-1], *sizes.roofs[:-1]]),
        "million": _million(sizes.largest_roof),
    }


def _with_gradient(value: Entrant) -> Entrant:
    options = (*value.options[:-1], True)
    return replace(value, label="value and gradient", options=options, with_baseline=True)


def _gradient(model: Spec) -> Row:
    value = Entrant("value", "ours.stress_norm", model, (False,), 5)
    both = _with_gradient(value)
    return Row(
        f"A norm of all member forces, {name_of(model)}",
        [value, both],
        [Figure(_GRADIENT, [both], [value], at_most=1.5)],
    )


def _jit(model: Spec) -> Row:
    passed = Entrant("model as an argument", "ours.jitted_static", model, with_baseline=True)
    closed = Entrant("model as a constant", "ours.closed_over", model)
    text = "compile time with the model as a constant, relative to an argument"
    return Row(
        f"Statics under `jit`, {name_of(model)}",
        [passed, closed],
        [Figure(text, [closed], [passed], "first")],
    )


def _mode_gradient(model: Spec, count: int) -> Row:
    value = Entrant("value", "ours.modes", model, (count, True))
    plain = Entrant("value, no Sturm check", "ours.modes", model, (count, False))
    both = Entrant("value and gradient", "ours.mode_gradient", model, (count,), with_baseline=True)
    static = Entrant("statics", "ours.static", model, tolerance=None)
    return Row(
        f"{count} frequencies, {name_of(model)}",
        [value, plain, both, static],
        [
            Figure("time relative to statics", [value], [static], at_most=5),
            Figure("time with the Sturm check relative to without", [value], [plain]),
            Figure(_GRADIENT, [both], [value], at_most=1.3),
        ],
    )


def _history_gradient(model: Spec, steps: int) -> Row:
    value = Entrant("value", "ours.history", model, (steps, False))
    both = _with_gradient(value)
    return Row(
        f"A history of {steps} steps, {name_of(model)}",
        [value, both],
        [Figure(_GRADIENT, [both], [value], at_most=4)],
    )


def _history_memory(model: Spec, steps: int) -> Row:
    short, long = (
        Entrant(f"{count:,} steps", "ours.history", model, (count, True), 0, None)
        for count in (steps // 10, steps)
    )
    return Row(
        f"The gradient of a history, {name_of(model)}",
        [short, long],
        [
            Figure(
                "peak memory relative to the shorter history", [long], [short], "memory", at_most=2
            )
        ],
    )


def _design_loop(model: Spec, count: int) -> Row:
    loop = Entrant("no outer `jit`", "ours.design_loop", model, (count,), repeats=0)
    return Row(
        f"{count:,} gradient steps, {name_of(model)}",
        [loop],
        [
            Figure("compilations after the first step", [loop], measure="compilations", at_most=0),
            Figure("growth of memory after the first tenth", [loop], measure="memory_growth"),
        ],
    )


def _device(model: Spec) -> Row:
    device = Entrant("`device`", "ours.static", model, ("device",), with_baseline=True)
    pardiso = Entrant("`pardiso`", "ours.static", model, ("pardiso",))
    return Row(
        f"Statics by solver, {name_of(model)}",
        [device, pardiso],
        [Figure("time of `device` relative to `pardiso`", [device], [pardiso], at_most=4)],
    )


def _scale(models: list[Spec]) -> Row:
    entrants = [
        Entrant(name_of(model), "ours.static", model, (), 5, None, with_baseline=True)
        for model in models
    ]
    return Row("Statics of smaller models", entrants, [])


def _million(model: Spec) -> Row:
    ours = Entrant(name_of(model), "ours.static", model, repeats=1, with_baseline=True)
    return Row("Statics of a very large shell", [ours], [])
