"""`sap4jax plot`: draw the model and the results of a deck or keyword file."""

import argparse
from collections.abc import Container, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sap4jax.cli.messages import progress, warn
from sap4jax.cli.options import (
    StabilityOptions,
    add_analysis_options,
    add_deck_argument,
    counting_number,
    one_off_options,
)
from sap4jax.cli.paths import check_outputs, numbered_files
from sap4jax.cli.sources import DeckSource, Source
from sap4jax.cli.startup import load_jax
from sap4jax.extras import require

if TYPE_CHECKING:
    from sap4jax.analysis.runtime.job import Job

_PICTURES = ("model", "deformed", "stress", "forces", "reactions", "modes", "history", "spectrum")
_OF_WHOLE_FIELDS = {"deformed", "stress", "forces"}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "plot",
        help="draw the model and the results of a deck or keyword file",
        description="Analyse a deck and draw it. With --show model, nothing is solved.",
    )
    add_deck_argument(parser)
    words = "a .png, .svg or .pdf file (default: the deck's name with .png)"
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=words)
    add = parser.add_argument_group("pictures").add_argument
    words = f"any of {', '.join(_PICTURES)} (default: all that suit the analysis)"
    add("--show", nargs="+", action="extend", choices=_PICTURES, metavar="NAME", help=words)
    words = "only this data set or step (default: a file each)"
    add("--data-set", "--step", type=counting_number, metavar="N", help=words)
    add("--case", type=counting_number, metavar="N", help="the load case (default: 1)")
    words = "the modes (default: the first six)"
    add("--mode", type=counting_number, nargs="+", metavar="N", help=words)
    add("--time", type=float, help="an instant of a history (default: of the largest motion)")
    words = "von_mises, a component such as sxx, max_principal, min_principal or error"
    add("--stress", default="von_mises", metavar="NAME", help=words)
    words = "the face of shells (default: the worse)"
    add("--face", choices=("worse", "top", "bottom", "middle"), help=words)
    words = "any of axial, shear, moment, torque, or components such as moment_3"
    add("--force", nargs="+", action="extend", metavar="NAME", help=words)
    words = "draw the extreme forces over all load cases or instants"
    add("--envelope", action="store_true", help=words)
    add("--scale", type=float, help="the factor on displacements")
    add("--flat", action="store_true", help="one colour on each element, with no averaging")
    add("--numbers", action=argparse.BooleanOptionalAction, help="number nodes and elements")
    add("--view", type=_view, help="xy, xz, yz, 3d, or degrees as --view=AZIMUTH,ELEVATION")
    add("--up", choices=("x", "y", "z"), help="the vertical of a 3d view")
    add_analysis_options(parser, has_case=True)
    parser.set_defaults(handler=plot)


def plot(arguments: argparse.Namespace) -> None:
    require("matplotlib", "sap4jax plot")
    source = Source.at(arguments.deck)
    source.show_warnings()
    source.contents.raise_errors()
    files, parts = _files(source, arguments), source.parts
    check_outputs(source.files, {f"picture {number}": file for number, file in files.items()})
    asked = StabilityOptions(arguments.buckling, arguments.p_delta, arguments.case)
    asked.check((parts[number - 1].static for number in files), source.noun)

    load_jax(arguments, parts)
    import sap4jax
    from sap4jax.view.figure.sheet import check_format

    check_format(next(iter(files.values())))
    show = set(arguments.show or ())
    fields = bool(show & _OF_WHOLE_FIELDS) or arguments.time is not None or arguments.envelope
    solved = {number for number in files if show != {"model"} and parts[number - 1].solved}
    for number, given, mass in _jobs(source, files, solved, arguments):
        job, choices = asked.applied(given), _choices(arguments)
        options: dict[str, Any] = one_off_options(arguments) | {"mass": mass}
        if not parts[number - 1].solved and show - {"model"}:
            warn(f"data set {number} has MODEX = 1, so only its model is drawn")
            choices["show"] = ["model"]
        if job.analysis.kind == "buckling" and asked.buckling and "model" not in show:
            del choices["case"]  # it chose the load, and no picture shows that
        with progress(f"Drawing {source.noun} {number}"):
            result = job.run(**options, fields=fields) if number in solved else None
            sap4jax.plot(job, result, path=files[number], **choices)
        print(f"Wrote {files[number]}")


def _jobs(
    source: Source, drawn: Container[int], solved: Container[int], arguments: argparse.Namespace
) -> Iterator[tuple[int, "Job", str]]:
    """The number, the job and the kind of mass of each part that is drawn."""
    from legacy_io.files import RESTART_NAME
    from sap4jax.readers.deck import to_job
    from sap4jax.readers.keywords.jobs import to_jobs
    from sap4jax.readers.restarts import Restarts
    from sap4jax.records.restart import Restart

    if not isinstance(source, DeckSource):
        jobs = enumerate(to_jobs(source.contents), start=1)
        yield from ((number, job, arguments.mass) for number, job in jobs if number in drawn)
        return
    restarts = Restarts(source.contents, source.path.with_name(RESTART_NAME))
    for number, data_set in enumerate(source.contents.data_sets, start=1):
        if number in drawn:
            origin = restarts.settled(data_set, arguments.shell, arguments.mass)
            start = restarts.starting_shapes(data_set) if number in solved else None
            yield number, to_job(data_set, origin.data_set, origin.shell, start), origin.mass
        restarts.add(Restart(data_set, None, arguments.shell, arguments.mass))


def _files(source: Source, arguments: argparse.Namespace) -> dict[int, Path]:
    """The picture of each data set or step, from 1."""
    file, only = arguments.output or source.path.with_suffix(".png"), arguments.data_set
    source.check_number(only or 1, count := len(source.parts))
    return {only: file} if only else numbered_files(file, count, [])


def _choices(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `sap4jax.plot`, which counts from 0."""
    alike = ("show", "time", "stress", "force", "envelope", "scale", "numbers", "view", "up")
    return {name: getattr(arguments, name) for name in alike} | {
        "case": (arguments.case or 1) - 1,
        "modes": arguments.mode and [number - 1 for number in arguments.mode],
        "smooth": not arguments.flat,
        "face": arguments.face,
    }


def _view(text: str) -> str | tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        return text.lower()
