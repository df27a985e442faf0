"""A model's real inputs by name. A file's name, such as "STEEL.youngs_modulus", picks elements."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.arrays import Numbers, floats, is_traced, numpy_for, reals, to_device
from sap4jax.errors import ModelError
from sap4jax.names import Rows, close_names, spelled


def checked_update(old: Mapping[str, Array], new: Mapping[str, Numbers]) -> dict[str, Array]:
    """`new` in float64, provided that each entry replaces one of `old` with the same shape.

    As in a constructor, a material's table of one row may be given without that axis.
    """
    checked = {}
    for name, value in new.items():
        if name not in old:
            raise _unknown(name, old)
        checked[name] = reals(value, name)
        if checked[name].ndim and (*checked[name].shape, 1) == old[name].shape:
            checked[name] = reals(floats(value, name)[..., None], name)
        if checked[name].shape != old[name].shape:
            raise ModelError(f"{name} must have shape {old[name].shape}, not {checked[name].shape}")
    return checked


def _unknown(name: str, known: Collection[str]) -> ModelError:
    close = ", ".join(close_names(name, known))
    hint = f"close names are {close}" if close else "see parameters()"
    return ModelError(f"there is no parameter {name!r}: {hint}")


class Piece(NamedTuple):
    """The part of one group's input that a file's name covers."""

    input: str
    """Such as "tetrahedron1.youngs_modulus"."""
    rows: Rows
    each: tuple[int, ...]
    """The shape of one element's value."""

    @property
    def group(self) -> str:
        return self.input.rpartition(".")[0]

    @property
    def size(self) -> int:
        return len(self.rows) * int(np.prod(self.each))

    @property
    def axis(self) -> int:
        """Counted from the end, since a batch of models has more axes in front."""
        return -1 - len(self.each)


class Catalogue(NamedTuple):
    """A model's real inputs under their own names, and under those of its file."""

    own: dict[str, Array]
    covers: dict[str, list[Piece]]

    def spelled(self, name: str) -> str:
        if name in self.own:
            return name
        known = [*self.covers, *self.own]
        if (found := spelled(name, known if self.covers else ())) is None:
            raise _unknown(name, known)
        return found

    def values(self, name: str) -> Array:
        """An input, or the values of the elements that a file's name covers."""
        name = self.spelled(name)
        if name in self.own:
            return self.own[name]
        shape, arrays = self.shape(name), [self.own[piece.input] for piece in self.covers[name]]
        numpy = numpy_for(arrays)
        parts = []
        for piece, array in zip(self.covers[name], arrays, strict=True):
            batch = array.shape[: piece.axis]
            part = numpy.take(numpy.asarray(array), piece.rows, axis=piece.axis)
            parts.append(part.reshape(*batch, piece.size))
        values = numpy.concatenate(parts, axis=-1).reshape(*batch, *shape)
        return values if numpy is jnp else to_device(values)

    def shape(self, name: str) -> tuple[int, ...]:
        """A row for each element of a file's name; one flat list if their rows differ in shape."""
        pieces = self.covers[name]
        if len({piece.each for piece in pieces}) > 1:
            return (sum(piece.size for piece in pieces),)
        return (sum(len(piece.rows) for piece in pieces), *pieces[0].each)

    def partition(self) -> list[str]:
        """Names that together hold every number exactly once.

        A file's names stand in for a group's input only if they cover each of its elements once.
        """
        listed = self.covers
        while True:
            whole = {name for name, counts in self._counts(listed).items() if np.all(counts == 1)}
            kept = {k: v for k, v in listed.items() if all(piece.input in whole for piece in v)}
            if len(kept) == len(listed):
                return [*(name for name in self.own if name not in whole), *kept]
            listed = kept

    def changed(self, new: Mapping[str, Numbers]) -> dict[str, Array]:
        """The inputs that `new` changes, by their own names."""
        self.refuse_overlaps(new)
        names = {given: self.spelled(given) for given in new}
        own = {name: new[given] for given, name in names.items() if name in self.own}
        changes = checked_update(self.own, own)
        for given, name in names.items():
            if name not in self.own:
                for piece, part in self._spread(name, new[given]):
                    before = changes.get(piece.input, self.own[piece.input])
                    changes[piece.input] = _with_rows(before, piece.rows, part)
        return changes

    def _spread(self, name: str, given: Numbers) -> Iterator[tuple[Piece, Numbers]]:
        value, shape, start = reals(given, name), self.shape(name), 0
        if value.shape not in ((), shape[1:], shape):
            raise ModelError(f"{name} must be one number or have shape {shape}, not {value.shape}")
        numbers = value if is_traced(value) else np.asarray(value)
        for piece in self.covers[name]:
            if value.shape == shape:
                yield piece, numbers.ravel()[start : start + piece.size].reshape(-1, *piece.each)
            else:
                yield piece, numbers
            start += piece.size

    def _counts(self, covers: Mapping[str, list[Piece]]) -> dict[str, np.ndarray]:
        """How many of these names cover each element of each input."""
        counts: dict[str, np.ndarray] = {}
        for piece in (piece for pieces in covers.values() for piece in pieces):
            if piece.input not in counts:
                counts[piece.input] = np.zeros(self.own[piece.input].shape[piece.axis], int)
            counts[piece.input][piece.rows] += 1
        return counts

    def refuse_overlaps(self, names: Iterable[str]) -> None:
        given, owners = list(names), dict[str, np.ndarray]()
        for position, name in enumerate(map(self.spelled, given) if self.covers else ()):
            places: list[tuple[str, Any]] = [(name, ...)]
            if name not in self.own:
                places = [(piece.input, piece.rows) for piece in self.covers[name]]
            for held, rows in places:
                if held not in owners:
                    owners[held] = np.full(self.own[held].shape[:1], -1)
                if (earlier := owners[held][rows].max(initial=-1)) >= 0:
                    raise ModelError(
                        f"{given[earlier]} and {given[position]} hold some of the same numbers: "
                        "name only one of them"
                    )
                owners[held][rows] = position


def _with_rows(array: Array, rows: Rows, values: Numbers) -> Array:
    if is_traced((array, values)):
        return jnp.asarray(array).at[rows].set(values, unique_indices=True)
    changed = np.array(array)
    changed[rows] = values
    return to_device(changed)
