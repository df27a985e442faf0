"""Loads along beams as a user writes them, and as the arrays that a group of beams stores."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import equinox as eqx
import numpy as np
from jaxtyping import Float

from sap4jax.arrays import ArrayLike, Fixed, Numbers, broadcast, floats, integers, numpy_for
from sap4jax.errors import ModelError


class SpanKind(NamedTuple):
    """The whole numbers that describe a load. They are the columns of its stored row."""

    load_set: Numbers
    is_point: Numbers
    is_local: Numbers
    tapers: Numbers
    start_is_relative: Numbers
    end_is_relative: Numbers
    lacks_set: Numbers = False


class SpanLoad(eqx.Module):
    """A load along some beams. Give a list of them to `Beam` as its `span_loads`.

    ```text
      uniform      trapezoid    point
     v v v v v        . v v       |
     v v v v v    . v v v v       v
    I--------------------------------J
    |--> start, end and at
    ```

    Build one with `uniform`, `trapezoid` or `point`. They share these arguments.

    - `elements` is the index of a beam in its group, from 0, or a list of indices, or a mask.
    - A load is three forces, or three forces and three moments. Give one for all those beams, or
      a row for each. A position is one number, or one for each.
    - Positions are distances from end I. With `relative=True` they are fractions of the length.
    - Loads are along the global axes. With `local=True` they are along the beam's axes 1, 2, 3.
    - `load_set` is the one load set that it belongs to, from 0. By default set i acts in case i.
      Without it the load is in set 0, whereas `line_loads` without sets acts in them all.

    Example:
        ```python
        loads = [
            sx.SpanLoad.uniform([0, 1], [0, -5e3, 0]),
            sx.SpanLoad.trapezoid(0, [0, 0, 0], [0, -8e3, 0], start=1.0, end=3.0, local=True),
            sx.SpanLoad.point(1, [0, -2e4, 0], at=0.5, relative=True, load_set=1),
        ]
        beams = sx.Beam(
            [[0, 1], [1, 2]],
            section=sx.Section.rectangle(0.4, 0.2),
            youngs_modulus=30e9,
            poissons_ratio=0.2,
            span_loads=loads,
        )
        ```
    """

    elements: Fixed
    kinds: Fixed
    first: Float[Numbers, "elements 6"]
    last: Float[Numbers, "elements 6"]
    positions: Float[Numbers, "elements 2"]

    @classmethod
    def uniform(
        cls,
        elements: ArrayLike,
        load: ArrayLike,
        *,
        start: ArrayLike = 0.0,
        end: ArrayLike | None = None,
        relative: bool = False,
        local: bool = False,
        load_set: int | None = None,
    ) -> Self:
        """A constant `load` per length from `start` to `end`. By default it covers the span."""
        kind = SpanKind(load_set, False, local, False, relative, relative or end is None)
        return cls._of(elements, kind, load, np.zeros(6), start, end)

    @classmethod
    def trapezoid(
        cls,
        elements: ArrayLike,
        first: ArrayLike,
        last: ArrayLike,
        *,
        start: ArrayLike = 0.0,
        end: ArrayLike | None = None,
        relative: bool = False,
        local: bool = False,
        load_set: int | None = None,
    ) -> Self:
        """A load per length that changes linearly from `first` at `start` to `last` at `end`."""
        kind = SpanKind(load_set, False, local, True, relative, relative or end is None)
        return cls._of(elements, kind, first, last, start, end)

    @classmethod
    def point(
        cls,
        elements: ArrayLike,
        load: ArrayLike,
        at: ArrayLike,
        *,
        relative: bool = False,
        local: bool = False,
        load_set: int | None = None,
    ) -> Self:
        """A concentrated `load` `at` one place."""
        kind = SpanKind(load_set, True, local, False, relative, relative)
        return cls._of(elements, kind, load, np.zeros(6), at, 0.0)

    @classmethod
    def _of(
        cls, elements: Any, kind: SpanKind, first: Any, last: Any, start: Any, end: Any
    ) -> Self:
        rows = _indices(elements)
        if kind.load_set is None:
            kind = kind._replace(load_set=0, lacks_set=True)
        if not isinstance(kind.load_set, int | np.integer) or kind.load_set < 0:
            raise ModelError(f"load_set must be one whole number from 0, not {kind.load_set!r}")
        label = "a span load's position"
        ends = (start, 1.0 if end is None else end)
        positions = [broadcast(floats(at, label), rows.shape, label) for at in ends]
        return cls(
            Fixed(rows),
            Fixed(np.tile([kind.load_set, *map(bool, kind[1:])], (len(rows), 1))),
            _six(first, len(rows)),
            _six(last, len(rows)),
            numpy_for(positions).stack(positions, axis=1),
        )


def tabulated(given: SpanLoad | Iterable[SpanLoad], count: int) -> dict[str, Any]:
    """The inputs of a group of `count` beams, as (elements, loads, ...) padded with zeros."""
    loads: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(load, SpanLoad) for load in loads):
        raise ModelError("beam span_loads must be a SpanLoad or a list of them")
    owners = np.concatenate([np.zeros(0, int), *(load.elements.value for load in loads)])
    if not len(owners):
        return {"span_loads": None}
    for index in owners[(owners < 0) | (owners >= count)][:1]:
        raise ModelError(
            f"a span load is on element index {index}, but the indices of its group of beams "
            f"run from 0 to {count - 1}"
        )
    order = np.argsort(owners, kind="stable")
    slots = np.arange(len(owners)) - np.searchsorted(owners[order], owners[order])
    table = np.full((count, slots.max() + 1), len(owners))
    table[owners[order], slots] = order

    def gathered(parts: list[Numbers]) -> Numbers:
        blank = np.zeros((1, parts[0].shape[1]), parts[0].dtype)
        return numpy_for(parts).concatenate([*parts, blank])[table]

    kinds = gathered([load.kinds.value for load in loads])
    tapers = SpanKind(*kinds.T).tapers.any()
    return {
        "span_loads": gathered([load.first for load in loads]),
        "span_loads_at_end": gathered([load.last for load in loads]) if tapers else None,
        "span_positions": gathered([load.positions for load in loads]),
        "_span_kinds": kinds,
    }


def _indices(elements: Any) -> np.ndarray:
    rows = integers(elements, "the elements of a span load").ravel()
    return np.flatnonzero(rows) if np.asarray(elements).dtype == bool else rows


def _six(load: Any, count: int) -> Float[Numbers, "elements 6"]:
    values = floats(load, "a span load")
    if values.shape[-1:] not in ((3,), (6,)):
        raise ModelError(
            f"a span load has shape {values.shape}: give three forces, such as [0, -1e4, 0], or "
            "three forces and three moments"
        )
    values = broadcast(values, (count, values.shape[-1]), "a span load")
    return numpy_for(values).pad(values, ((0, 0), (0, 6 - values.shape[-1])))
