"""The designs of a store, from laws, a table or both. Each depends on its own number alone."""

from typing import Any

import numpy as np

from sap4jax.studies.batches import Arrays
from sap4jax.studies.sampling import checks
from sap4jax.studies.sampling.design_tables import Table
from sap4jax.studies.uncertainty import subjects
from sap4jax.studies.uncertainty.scatter import Scatter, Vary
from sap4jax.studies.uncertainty.subjects import Subject
from sap4jax.studies.uncertainty.unit_cube import MOST_DESIGNS, chosen_method, designs

_NUMBERS_AT_ONCE = 1 << 22


class Population:
    def __init__(
        self, subject: Subject, vary: Vary, table: Any, count: Any, seed: Any, method: str
    ) -> None:
        self._table = None if table is None else Table(subject, table)
        if self._table is None:
            self.count = checks.whole("count", count, 1, MOST_DESIGNS)
        else:
            rows = self._table.count
            self.count = checks.whole("count", rows if count is None else count, 1, rows)
        seed = checks.seed(seed)
        self._scatter = Scatter(subject, vary, ranges_draw_zeros=True)
        listed = self._table.base if self._table else {}
        subjects.check_names(subject, [*self._scatter.names, *listed])
        self.base = self._scatter.base | listed
        for name in self.base:
            checks.check_array_name(name)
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
        if not self._scatter.blocks:
            return listed
        # A random field may take many more numbers than it gives.
        step = max(_NUMBERS_AT_ONCE // max(self._scatter.dimensions, 1), 1)
        starts = range(rows.start, rows.stop, step)
        parts = [self._scatter.at(self._draw(at, min(at + step, rows.stop))) for at in starts]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} | listed
