"""What is drawn at random: a model, a dict of arrays, or a job with the inputs of its analysis."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import jax
import numpy as np

from sap4jax.analysis.runtime.job import Job
from sap4jax.arrays import is_traced, replaced
from sap4jax.errors import ModelError
from sap4jax.model import Model, catalogue
from sap4jax.studies.design import parameters
from sap4jax.studies.design.parameters import Design

Subject: TypeAlias = Design | Job

_ANALYSIS = "analysis."


def as_subject(function: Callable[[Any], Any], model: Any) -> tuple[Callable[[Any], Any], Subject]:
    """What a user gave, checked. `job.run` brings its job along, whose analysis may then vary."""
    owner = getattr(function, "__self__", None)
    if isinstance(owner, Job) and function.__name__ == "run" and isinstance(model, Job | Model):
        return type(owner).run, model if isinstance(model, Job) else owner.with_model(model)
    if not isinstance(model, Job):
        return function, parameters.as_design(model)

    def of_job(job: Job) -> Any:
        try:
            return function(job)
        except AttributeError as error:
            if not isinstance(error.obj, Job):
                raise
            raise ModelError("the function takes a Model, not a Job: pass job.model") from error

    return of_job, model


def design_of(subject: Subject) -> Design:
    return subject.model if isinstance(subject, Job) else subject


def model_of(subject: Subject) -> Model | None:
    design = design_of(subject)
    return design if isinstance(design, Model) else None


def is_setting(subject: Subject, name: str) -> bool:
    """Whether a name is of the analysis, and not of the model."""
    return name.startswith(_ANALYSIS) and not isinstance(subject, Mapping)


def check_names(subject: Subject, names: Sequence[str]) -> None:
    if not names:
        raise ModelError("name at least one parameter")
    for name in [name for name, count in Counter(names).items() if count > 1]:
        raise ModelError(f"{name} is varied twice: name it only once")
    own = [name for name in names if not is_setting(subject, name)]
    parameters.index_of(design_of(subject)).refuse_overlaps(own)


def values_of(subject: Subject, name: str, by_element: bool = False) -> np.ndarray:
    if is_traced(subject):
        raise ModelError("designs cannot be drawn inside jit, vmap or grad: call this directly")
    if not is_setting(subject, name):
        return np.asarray(parameters.named(design_of(subject), [name], by_element=by_element)[name])
    if not isinstance(subject, Job):
        raise ModelError(f"{name} belongs to a job: pass the job in place of its model")
    settings = {
        _setting(path): np.asarray(leaf)
        for path, leaf in jax.tree.leaves_with_path(subject.analysis)
        if np.asarray(leaf).dtype.kind == "f" and np.size(leaf)
    }
    if name not in settings:
        raise ModelError(
            f"there is no parameter {name!r}: this {subject.analysis.kind} analysis has "
            f"{', '.join(settings) or 'none'}"
        )
    return settings[name].astype(float)


def changed(subject: Subject, values: Mapping[str, Any]) -> Subject:
    """A copy with new values. It works under `jit`, `vmap` and `grad`."""
    if not isinstance(subject, Job):
        return parameters.updated(subject, values)
    own = {name: value for name, value in values.items() if not is_setting(subject, name)}
    analysis = jax.tree.map_with_path(
        lambda path, leaf: values.get(_setting(path), leaf), subject.analysis
    )
    return replaced(subject, model=subject.model.update(own), analysis=analysis)


def _setting(path: tuple) -> str:
    """The parts of a list are numbered like element groups: "analysis.function1.scale"."""
    name = _ANALYSIS[:-1]
    for key in path:
        if isinstance(key, jax.tree_util.SequenceKey):
            name = f"{name.removesuffix('s')}{key.idx + 1}"
        else:
            name += f".{jax.tree_util.keystr((key,), simple=True)}"
    return name


def axes_of(subject: Subject, name: str, rank: int) -> tuple[str, ...]:
    """What each axis runs over. A file's name has the `rank` of one element, or of them all."""
    if is_setting(subject, name):
        return ("entry",) * rank
    axes = parameters.axes(design_of(subject), name, by_element=True)
    return axes[len(axes) - rank :]


class RowAxis(NamedTuple):
    """The nodes or elements of a parameter, or else the rows along its first axis."""

    noun: str
    axis: int
    total: int
    of_entries: np.ndarray
    """The row that each entry belongs to."""


def rows_of(subject: Subject, name: str, shape: tuple[int, ...]) -> RowAxis:
    axes, model = axes_of(subject, name, len(shape)), model_of(subject)
    if not shape:
        return RowAxis("entry", 0, 1, np.array(0))
    if axes == ("entry",) and model is not None and not is_setting(subject, name):
        # A file's name is one flat list if its elements differ in how many numbers they have.
        known = catalogue(model)
        if pieces := known.covers.get(known.spelled(name)):
            sizes = [piece.size // len(piece.rows) for piece in pieces for _ in piece.rows]
            if sum(sizes) == shape[0]:
                return RowAxis("element", 0, len(sizes), np.repeat(range(len(sizes)), sizes))
    axis = next((i for i, noun in enumerate(axes) if noun in ("node", "element")), 0)
    numbers = np.broadcast_to(np.indices(shape, sparse=True)[axis], shape)
    return RowAxis(axes[axis], axis, shape[axis], numbers)


def labels_of(subject: Subject, name: str, shape: tuple[int, ...]) -> list[list[str]]:
    """What the user calls each index along each axis: a number from 1 or a file's, or letters."""
    axes, indices = axes_of(subject, name, len(shape)), [range(size) for size in shape]
    if len(shape) == 1:
        rows = rows_of(subject, name, shape)
        axes, indices = (rows.noun,), [rows.of_entries.tolist()]
    label = parameters.labeller(design_of(subject), name, axes)
    return [[str(label(axis, i)) for i in own] for axis, own in zip(axes, indices, strict=True)]


def places_of(subject: Subject, name: str, axis: str) -> np.ndarray:
    """Where the nodes lie, or the centres of a parameter's elements."""
    model = model_of(subject)
    if model is None or axis not in ("node", "element"):
        raise ModelError(
            f"{name} does not run over nodes or elements, so its random field needs points"
        )
    coordinates = np.asarray(model.coordinates)
    if axis == "node":
        return coordinates

    @functools.cache
    def centres(group: str) -> np.ndarray:
        nodes = model.groups[group].cell_nodes()
        return coordinates[nodes].mean(axis=1, where=nodes[..., None] >= 0)

    return np.vstack([centres(group)[rows] for group, rows in parameters.elements(model, name)])
