"""The designs of a store, from laws, a table or both. Each depends on its own number alone."""

import hashlib
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sap4jax.arrays import floats
from sap4jax.errors import ModelError
from sap4jax.names import close_names
from sap4jax.readers.csv_columns import read_columns
from sap4jax.studies.arguments import checked_seed, whole_between
from sap4jax.studies.batches import Arrays
from sap4jax.studies.design import subjects
from sap4jax.studies.design.subjects import Subject
from sap4jax.studies.random_inputs.scatter import Scatter, Vary
from sap4jax.studies.random_inputs.unit_cube import MOST_DESIGNS, chosen_method, designs
from sap4jax.studies.sampling.location import is_plain

_HEADING = re.compile(r"\s*(.*?)\s*(?:\[(.*)\])?\s*", re.DOTALL)
_NUMBERS_AT_ONCE = 1 << 22


class Population:
    def __init__(
        self, subject: Subject, vary: Vary, table: Any, count: Any, seed: Any, method: str
    ) -> None:
        self._table = None if table is None else DesignTable(subject, table)
        most = self._table.count if self._table else MOST_DESIGNS
        count = most if self._table and count is None else count
        self.count = whole_between("count", count, 1, most)
        seed = checked_seed(seed)
        self._scatter = Scatter(subject, vary, ranges_draw_zeros=True)
        listed = self._table.base if self._table else {}
        subjects.check_names(subject, [*self._scatter.names, *listed])
        self.base = self._scatter.base | listed
        for name in self.base:
            if not is_plain(name) or name == "ok":
                raise ModelError(
                    f"{name!r} cannot name an array of a store: rename it in the file or dict"
                )
        method = chosen_method(method, self._scatter.dimensions)
        self._draw = designs(method, self._scatter.dimensions, self.count, seed)
        self.settings: dict[str, Any] = {
            "count": self.count,
            "seed": seed,
            "method": method,
            "vary": self._scatter.settings,
        }
        if self._table:
            self.settings["designs"] = self._table.digest()

    def at(self, rows: slice) -> Arrays:
        listed = self._table.at(rows) if self._table else {}
        if not self._scatter.laws:
            return listed
        # A random field may take many more numbers than it gives.
        step = max(_NUMBERS_AT_ONCE // max(self._scatter.dimensions, 1), 1)
        starts = range(rows.start, rows.stop, step)
        parts = [self._scatter.at(self._draw(at, min(at + step, rows.stop))) for at in starts]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} | listed


class _Column(NamedTuple):
    heading: str
    entries: Any
    """Which entries of the flattened parameter it sets."""
    values: np.ndarray
    """(designs, entries), or (designs, 1) for one value in all."""


class DesignTable:
    """The user's own designs, in columns headed "truss1.area" or "truss1.area[3]".

    Entries that no column sets keep the subject's values.
    """

    def __init__(self, subject: Subject, designs: Any) -> None:
        self._subject = subject
        self._labels: dict[str, list[dict[str, list[int]]]] = {}
        self._columns: dict[str, list[_Column]] = {}
        self.base: dict[str, np.ndarray] = {}
        where = ""
        if isinstance(designs, str | os.PathLike):
            designs, where = read_columns(Path(designs)), f"the headings of {designs}: "
        if not hasattr(designs, "items") or not len(designs.keys()):
            raise ModelError(
                "designs must be a CSV file, or a dict with an array (designs, ...) for each name"
            )
        given = {str(key): _numbers(str(key), values) for key, values in designs.items()}
        if len(counts := {len(values) for values in given.values()}) > 1:
            raise ModelError(f"the arrays of designs differ in length: {sorted(counts)}")
        self.count = counts.pop()
        try:
            self._lay_out(given)
        except ModelError as error:
            raise ModelError(f"{where}{error}") from None

    def at(self, rows: slice) -> Arrays:
        designs = {}
        for name, base in self.base.items():
            values = np.tile(base.ravel(), (rows.stop - rows.start, 1))
            for column in self._columns[name]:
                values[:, column.entries] = column.values[rows]
            designs[name] = values.reshape(len(values), *base.shape)
        return designs

    def digest(self) -> str:
        digest = hashlib.sha256()
        for name in sorted(self._columns):
            for column in sorted(self._columns[name], key=lambda one: one.entries.tolist()):
                digest.update(name.encode() + column.entries.tobytes())
                digest.update(np.ascontiguousarray(column.values).data)
        return digest.hexdigest()

    def _lay_out(self, given: dict[str, np.ndarray]) -> None:
        by_name: dict[str, dict[str, str | None]] = {}
        for heading in given:
            name, place = _HEADING.fullmatch(heading).groups()  # type: ignore[union-attr]
            by_name.setdefault(name, {})[heading] = place
        for name, places in by_name.items():
            base = subjects.values_of(self._subject, name)
            if any(at or given[h].shape[1:] not in ((), base.shape) for h, at in places.items()):
                base = subjects.values_of(self._subject, name, by_element=True)
            self.base[name] = base
            self._columns[name] = [self._column(name, h, at, given[h]) for h, at in places.items()]
            taken = np.zeros(base.size, bool)
            for column in self._columns[name]:
                if taken[column.entries].any():
                    raise ModelError(f"{column.heading} sets what another column sets: drop one")
                taken[column.entries] = True

    def _column(self, name: str, heading: str, place: str | None, values: np.ndarray) -> _Column:
        base = self.base[name]
        shape = base.shape if place is None else ()
        if values.shape[1:] not in ((), shape):
            raise ModelError(
                f"each design of {heading} has shape {values.shape[1:]}: give one number"
                + (f", or {shape}" if shape else "")
            )
        entries = np.arange(base.size) if place is None else self._entries(name, heading, place)
        return _Column(heading, entries, values.reshape(len(values), -1))

    def _entries(self, name: str, heading: str, place: str) -> np.ndarray:
        shape = self.base[name].shape
        axes = subjects.axes_of(self._subject, name, len(shape))
        if name not in self._labels:
            self._labels[name] = list(map(_indices, subjects.labels_of(self._subject, name, shape)))
        words = re.split(r"[\s,;]+", place.strip())
        if len(words) != len(shape):
            form = f"{name}[{' '.join(axes).upper()}]" if axes else name
            raise ModelError(f"{heading} must have the form {form}")
        chosen = []
        for axis, word, known in zip(axes, words, self._labels[name], strict=True):
            if word.upper() not in known:
                some = ", ".join(close_names(word, known) or list(known)[:6])
                raise ModelError(f"{heading}: there is no {axis} {word}; there are {some}, ...")
            chosen.append(known[word.upper()])
        return np.ravel_multi_index(np.ix_(*chosen), shape).ravel()


def _indices(labels: list[str]) -> dict[str, list[int]]:
    """A file's element may have become several, which share its number."""
    found: dict[str, list[int]] = {}
    for index, label in enumerate(labels):
        found.setdefault(label.upper(), []).append(index)
    return found


def _numbers(heading: str, given: Any) -> np.ndarray:
    values = floats(given, f"designs[{heading!r}]")
    if not values.ndim or not values.size:
        raise ModelError(f"designs[{heading!r}] must have a row for each design")
    for row in np.argwhere(~np.isfinite(values))[:1, 0]:
        raise ModelError(f"designs[{heading!r}] is not finite in row {row}, counting from 0")
    return values
