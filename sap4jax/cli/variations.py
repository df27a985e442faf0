"""The option --vary: NAME=LOW:HIGH for factors, or NAME=LAW:A:B with options after more colons."""

import argparse
from typing import TYPE_CHECKING, Any, NamedTuple

from sap4jax.cli.messages import UsageError
from sap4jax.errors import ModelError

if TYPE_CHECKING:
    from sap4jax.analysis.runtime.job import Job

_HELP = (
    "NAME=LOW:HIGH scales each entry of a parameter, such as truss1.area, by its own factor. "
    "NAME=LAW:A:B draws its values: uniform or log-uniform from A to B, or normal or log-normal "
    "with mean A and standard deviation B. Add :relative for factors, :linked for one draw, "
    ":group=LIST for each group, :length=L for a random field, or :along=Z to move nodes"
)
_FLAGS, _VALUED = ("relative", "linked"), ("group", "length", "along")
_AXES = {"X": [1.0, 0.0, 0.0], "Y": [0.0, 1.0, 0.0], "Z": [0.0, 0.0, 1.0]}


class Variation(NamedTuple):
    text: str
    names: tuple[str, ...]
    kind: str | None
    numbers: tuple[float, float]
    options: dict[str, list[str]]


def add_option(parser: argparse.ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "--vary", action="append", required=required, type=_parsed, metavar="NAME=LAW", help=_HELP
    )


def _parsed(text: str) -> Variation:
    names, _, rest = text.partition("=")
    words = [word.strip() for word in rest.split(":")]
    kind = words.pop(0).lower() if words[0][:1].isalpha() and len(words) > 2 else None
    try:
        first, second = map(float, words[:2])
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not like truss1.area=0.5:2 or truss1.area=normal:10:0.5"
        ) from None
    options: dict[str, list[str]] = {}
    for word in words[2:]:
        option, _, value = word.partition("=")
        if option not in (_VALUED if value else _FLAGS) or (
            option in options and option != "group"
        ):
            raise argparse.ArgumentTypeError(
                f"{text!r} cannot have {word!r}: the options are relative, linked, group=LIST, "
                "length=L and along=Z, and only group may be repeated"
            )
        options.setdefault(option, []).append(value)
    return Variation(text, tuple(map(str.strip, names.split(","))), kind, (first, second), options)


def check(variations: list[Variation]) -> None:
    names = [name for one in variations for name in one.names]
    if len(set(names)) < len(names):
        raise UsageError("--vary names the same parameter twice")


def laws(variations: list[Variation], job: "Job") -> dict[tuple[str, ...], Any]:
    """What `sample`, `sobol` and `propagate` take as `vary`."""
    found = {}
    for one in variations:
        try:
            found[one.names] = _law(one, job) if one.kind or one.options else one.numbers
        except ModelError as error:
            raise UsageError(f"--vary {one.text}: {error}") from None
    return found


def _law(variation: Variation, job: "Job") -> Any:
    from sap4jax.studies.random_inputs.laws import Law

    options = variation.options
    groups = 0 if "linked" in options else None
    if "group" in options:
        if "linked" in options:
            raise ModelError("linked makes one group of everything: give it or group, not both")
        groups = _groups(options["group"], variation.names, job)
    along, length = (options.get(name, [""])[0] for name in ("along", "length"))
    return Law(
        variation.kind or "uniform",
        *variation.numbers,
        relative="relative" in options or variation.kind is None,
        groups=groups,
        along=_AXES.get(along.upper()) or _numbers("along", along, (3,)),
        correlation_length=_numbers("length", length, (1, 3)),
    )


def _numbers(option: str, text: str, counts: tuple[int, ...]) -> list[float] | None:
    try:
        numbers = [float(word) for word in text.split(",")] if text else None
    except ValueError:
        numbers = []
    if numbers is not None and len(numbers) not in counts:
        form = "X, Y or Z" if option == "along" else "a number"
        raise ModelError(f"{option} must be {form}, or three numbers with commas, not {text!r}")
    return numbers


def _groups(lists: list[str], names: tuple[str, ...], job: "Job") -> Any:
    """The number of the list, from 1, that holds each element or node of the parameters."""
    import numpy as np

    from sap4jax.studies.design import parameters, subjects
    from sap4jax.studies.design.selection import indices

    def rows(name: str) -> tuple[str, list[int]]:
        shape = subjects.values_of(job, name, by_element=True).shape
        found = subjects.rows_of(job, name, shape)
        if found.noun == "element":
            return found.noun, parameters.element_indices(job.model, name).tolist()
        return "node" if found.noun == "node" else "entry", list(range(found.total))

    axis, own = rows(names[0])
    if any(rows(name) != (axis, own) for name in names[1:]):
        raise ModelError("parameters that share groups must belong to the same elements or nodes")
    groups = np.full(len(own), -1)
    for number, listed in enumerate(lists, 1):
        chosen = indices(axis, listed, job.model)
        members = np.isin(own, chosen)
        # A file's sets and ranges may well hold some elements of other kinds.
        if members.sum() < (len(chosen) if job.model.names.numbers(axis) is None else 1):
            raise ModelError(f"{names[0]} does not have every {axis} of {listed}")
        if (groups[members] > 0).any():
            raise ModelError(f"the group {listed} overlaps an earlier one")
        groups[members] = number
    return groups
