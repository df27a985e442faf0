"""`sap4jax plot`: draw the model and the results of a deck."""

import argparse
from pathlib import Path
from typing import Any

from sap4jax.cli.check import add_deck_argument
from sap4jax.cli.messages import DONE, UsageError, warn
from sap4jax.cli.paths import check_outputs, find_deck
from sap4jax.cli.progress import progress
from sap4jax.cli.run import add_analysis_options, analysis_options
from sap4jax.extras import require

_PICTURES = ("model", "deformed", "stress", "forces", "modes", "history", "spectrum")
_OF_WHOLE_FIELDS = {"deformed", "stress", "forces"}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "plot",
        help="draw the model and the results of a deck",
        description="Analyse a deck and draw it. With --show model, nothing is solved.",
    )
    add_deck_argument(parser)
    words = "a .png, .svg or .pdf file (default: the deck's name with .png)"
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=words)
    add = parser.add_argument_group("pictures").add_argument
    words = f"any of {', '.join(_PICTURES)} (default: all that suit the analysis)"
    add("--show", nargs="+", action="extend", choices=_PICTURES, metavar="NAME", help=words)
    add("--data-set", type=_number, metavar="N", help="only this data set (default: a file each)")
    add("--case", type=_number, default=1, metavar="N", help="the load case (default: 1)")
    add("--mode", type=_number, nargs="+", metavar="N", help="the modes (default: the first six)")
    add("--time", type=float, help="an instant of a history (default: of the largest motion)")
    add("--stress", default="von_mises", metavar="NAME", help="a component, such as sxx")
    add("--force", metavar="NAME", help="axial, shear, moment, torque, or one such as moment_3")
    add("--scale", type=float, help="the factor on displacements")
    add("--flat", action="store_true", help="one colour on each element, with no averaging")
    add("--numbers", action=argparse.BooleanOptionalAction, help="number nodes and elements")
    add("--view", type=_view, help="xy, xz, yz, 3d, or degrees as --view=AZIMUTH,ELEVATION")
    add("--up", choices=("x", "y", "z"), help="the vertical of a 3d view")
    add_analysis_options(parser)
    parser.set_defaults(handler=plot)


def plot(arguments: argparse.Namespace) -> int:
    import legacy_io
    from legacy_io.files import RESTART_NAME
    from sap4jax.cli import startup

    require("matplotlib", "sap4jax plot")
    path = find_deck(arguments.deck)
    deck = legacy_io.read(path)
    for warning in deck.warnings:
        warn(warning)
    deck.raise_errors()
    files = _files(path, len(deck.data_sets), arguments)
    check_outputs({"the deck": path}, {f"picture {number}": file for number, file in files.items()})

    startup.compile_quickly_if_small(deck)
    with startup.without_collection():
        import sap4jax
        from sap4jax.readers.deck import to_job
        from sap4jax.readers.origins import Restarts
        from sap4jax.records.restart import Restart
        from sap4jax.view.figure.sheet import check_format
    check_format(next(iter(files.values())))
    startup.use_compilation_cache()
    restarts, show = Restarts(deck, path.with_name(RESTART_NAME)), set(arguments.show or ())
    fields = bool(show & _OF_WHOLE_FIELDS) or arguments.time is not None
    for number, data_set in enumerate(deck.data_sets, start=1):
        if number in files:
            origin = restarts.settled(data_set, arguments.shell, arguments.mass)
            solves = show != {"model"} and not data_set.check_only
            start = restarts.starting_shapes(data_set) if solves else None
            job = to_job(data_set, origin.data_set, origin.shell, start)
            choices = _choices(arguments)
            options: dict[str, Any] = analysis_options(arguments) | {"mass": origin.mass}
            if data_set.check_only and show - {"model"}:
                warn(f"data set {number} has MODEX = 1, so only its model is drawn")
                choices["show"] = ["model"]
            with progress(f"Drawing data set {number}"):
                result = job.run(**options, fields=fields) if solves else None
                sap4jax.plot(job, result, path=files[number], **choices)
            print(f"Wrote {files[number]}")
        restarts.add(Restart(data_set, None, arguments.shell, arguments.mass))
    return DONE


def _files(deck: Path, count: int, arguments: argparse.Namespace) -> dict[int, Path]:
    """The picture of each data set, from 1."""
    file, only = arguments.output or deck.with_suffix(".png"), arguments.data_set
    if (only or 1) > count:
        raise UsageError(f"there is no data set {only or 1}: {deck} has {count}")
    if only or count == 1:
        return {only or 1: file}
    return {number: file.with_stem(f"{file.stem}-{number}") for number in range(1, count + 1)}


def _choices(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `sap4jax.plot`, which counts from 0."""
    alike = ("show", "time", "stress", "force", "scale", "numbers", "view", "up")
    return {name: getattr(arguments, name) for name in alike} | {
        "case": arguments.case - 1,
        "modes": arguments.mode and [number - 1 for number in arguments.mode],
        "smooth": not arguments.flat,
    }


def _number(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _view(text: str) -> str | tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        return text.lower()
