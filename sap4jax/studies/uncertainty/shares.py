"""What `sobol` and `propagate` return: how much each response scatters, and because of what."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from jaxtyping import Float, PyTree

from legacy_io.files import StrPath
from sap4jax.errors import ModelError
from sap4jax.writers.csv_file import Cell, write_rows


class OutputLayout(NamedTuple):
    """The numbers of a response in a row, and the way back to its own form."""

    structure: Any
    shapes: list[tuple[int, ...]]
    labels: Sequence[str]

    @classmethod
    def of(cls, response: PyTree) -> Self:
        leaves, structure = jax.tree.flatten_with_path(response)
        labels = [
            (jax.tree_util.keystr(path, simple=True, separator=".") or "response")
            + (str(list(index)) if index else "")
            for path, leaf in leaves
            for index in np.ndindex(leaf.shape)
        ]
        return cls(structure, [leaf.shape for _, leaf in leaves], labels)

    def shaped(self, rows: Float[np.ndarray, "outputs *more"]) -> PyTree:
        parts = np.split(rows, np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes]))
        pairs = zip(parts, self.shapes, strict=False)
        return self.structure.unflatten([x.reshape(s + rows.shape[1:])[()] for x, s in pairs])


@dataclass(frozen=True, eq=False, repr=False)
class Shares(abc.ABC):
    """A number of a response is an output, and each independent draw or group is an input."""

    outputs: OutputLayout
    inputs: Sequence[str]
    _mean: Float[np.ndarray, " outputs"]
    _std: Float[np.ndarray, " outputs"]

    @property
    def mean(self) -> PyTree:
        return self.outputs.shaped(self._mean)

    @property
    def std(self) -> PyTree:
        return self.outputs.shaped(self._std)

    def table(self, *, top: int = 10) -> str:
        """For each output, its mean, its standard deviation and the `top` inputs, as text."""
        if top < 1:
            raise ModelError(f"top must be at least 1, not {top}")
        columns, sections = self._columns(), []
        for output, label in enumerate(self.outputs.labels):
            ranked = self._ranked(output)[:top]
            width = max(len(name) for name in ["input", *(self.inputs[i] for i in ranked)])
            lines = [
                f"{label}: mean {self._mean[output]:.6g}, "
                f"standard deviation {self._std[output]:.6g}",
                "input".ljust(width) + "".join(f"{heading:>13}" for heading in columns),
            ]
            for i in ranked:
                cells = (f"{values[output, i]:>z13.4f}" for values in columns.values())
                lines.append(self.inputs[i].ljust(width) + "".join(cells))
            if rest := len(self.inputs) - len(ranked):
                lines.append(f"and {rest:,} more")
            sections.append("\n".join(lines))
        return "\n\n".join(sections)

    def write_csv(self, path: StrPath) -> None:
        """Write a row for each output and input."""
        columns = self._columns()

        def row(output: int, i: int) -> list[Cell]:
            moments = float(self._mean[output]), float(self._std[output])
            numbers = (float(values[output, i]) for values in columns.values())
            return [self.outputs.labels[output], *moments, self.inputs[i], *numbers]

        rows = (row(output, i) for output in range(len(self._mean)) for i in self._ranked(output))
        write_rows(path, ["output", "mean", "std", "input", *columns], rows)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(outputs: {len(self._mean)}, inputs: {len(self.inputs)})"

    @abc.abstractmethod
    def _columns(self) -> dict[str, Float[np.ndarray, "outputs inputs"]]:
        """The columns of the table by heading. The first ranks the inputs."""

    def _ranked(self, output: int) -> np.ndarray:
        return np.argsort(-next(iter(self._columns().values()))[output], kind="stable")

    def _by_input(self, values: np.ndarray) -> dict[str, PyTree]:
        return {name: self.outputs.shaped(values[:, i]) for i, name in enumerate(self.inputs)}


@dataclass(frozen=True, eq=False, repr=False)
class SobolIndices(Shares):
    """`sobol` describes the attributes."""

    _indices: Float[np.ndarray, "2 outputs inputs"]
    """Of the first order, and in total."""
    _intervals: Float[np.ndarray, "2 outputs inputs 2"]
    evaluations: int

    @cached_property
    def first_order(self) -> dict[str, PyTree]:
        return self._by_input(self._indices[0])

    @cached_property
    def total(self) -> dict[str, PyTree]:
        return self._by_input(self._indices[1])

    @cached_property
    def first_order_interval(self) -> dict[str, PyTree]:
        return self._by_input(self._intervals[0])

    @cached_property
    def total_interval(self) -> dict[str, PyTree]:
        return self._by_input(self._intervals[1])

    def _columns(self) -> dict[str, np.ndarray]:
        columns: dict[str, np.ndarray] = {}
        for order, name in ((1, "total"), (0, "first")):
            low, high = np.moveaxis(self._intervals[order], -1, 0)
            columns |= {name: self._indices[order], f"{name} low": low, f"{name} high": high}
        return columns


@dataclass(frozen=True, eq=False, repr=False)
class Propagation(Shares):
    """`propagate` describes the attributes."""

    _shares: Float[np.ndarray, "outputs inputs"]

    @cached_property
    def shares(self) -> dict[str, PyTree]:
        return self._by_input(self._shares)

    def _columns(self) -> dict[str, np.ndarray]:
        return {"share": self._shares}
