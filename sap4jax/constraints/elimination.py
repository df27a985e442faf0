"""Sparse Gaussian elimination of the constraints' rows, which records its arithmetic as steps.

The values that a model is built with decide which direction each row eliminates, and which rows
repeat others. JAX replays the steps for any other values, and differentiates them.

Each round takes as many rows as do not hold each other's pivots. So a chain or a ring of n rows
takes about log n rounds, and no round has a Python loop.
"""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from sap4jax.constraints.base import Indices

# A row keeps the pivot that it prefers if that has this share of its usual size.
_PREFERRED = 0.01
# Any other pivot must have this share of the row's largest coefficient.
_OTHER = 0.1

# More products than this would fill the memory of a workstation.
MOST_PRODUCTS = 60_000_000


class TooDense(Exception):
    """The work would not fit in memory. The argument is the item that needs most of it."""


class Entries(NamedTuple):
    """Some entries of the matrix, row by row, and the place of each among its values."""

    rows: Indices
    columns: Indices
    places: Indices

    def where(self, chosen: np.ndarray) -> Self:
        return type(self)(*(field[chosen] for field in self))


class Preferences(NamedTuple):
    leads: Int[np.ndarray, " rows"]
    """The column that each row would rather eliminate, or -1."""
    usual: Float[np.ndarray, " rows"]
    """The size to expect of that pivot, as a share of the row's largest coefficient."""
    ranks: Int[np.ndarray, " rows"]
    """Of rows that compete, those with lower ranks go first."""
    slack: Float[np.ndarray, " rows"]
    """A row is dropped once what is left of it adds up to no more than this."""


class Elimination:
    """Each row that is not dropped ends as its pivot, and terms in columns that are no pivots.

    Attributes:
        pivots: (rows,), the place of each row's pivot, or -1 if it was dropped.
        dependent: (rows,), the column of that pivot, or -1.
        terms: The other entries of the finished rows.
        values: All the entries that there ever were, as they were left.
        steps: For each round, rows (target, source, a, b) of places. They subtract from the
            target the source times a / b.
        row_steps: The same for the right-hand sides, where target and source are rows.
    """

    def __init__(
        self,
        entries: Entries,
        values: Float[np.ndarray, " entries"],
        free: Bool[np.ndarray, " columns"],
        preferences: Preferences,
    ) -> None:
        """The largest of the `values` in each row is about one. Only `free` columns are pivots."""
        count = len(preferences.leads)
        self.values = values.copy()
        self.pivots, self.dependent = np.full((2, count), -1)
        self.steps: list[np.ndarray] = []
        self.row_steps: list[np.ndarray] = []
        self._preferences = preferences
        self._lots = np.random.default_rng(0).permutation(count)
        self._owners = np.full(len(free), -1)
        self._solved = entries.where(np.zeros(0, int))
        self._starts, self._counts = np.zeros((2, count), int)

        rounds = []
        while True:
            sizes = np.abs(self.values[entries.places]) * free[entries.columns]
            alive = (np.bincount(entries.rows, sizes, count) > preferences.slack)[entries.rows]
            if not alive.any():
                break
            entries = entries.where(alive)
            pivots = entries.where(self._choose(entries, sizes[alive]))
            self.pivots[pivots.rows], self.dependent[pivots.rows] = pivots.places, pivots.columns
            self._owners[pivots.columns] = pivots.rows
            own = self.pivots[entries.rows]
            rounds.append(entries.where((own >= 0) & (own != entries.places)))
            self._keep(rounds[-1])
            entries = self._substituted(entries.where(own < 0))
        for earlier in rounds[-2::-1]:
            self._counts[earlier.rows] = 0
            self._keep(self._substituted(earlier))
        self.terms = self._solved.where(expanded(self._starts, self._counts)[1])

    def _choose(self, entries: Entries, sizes: np.ndarray) -> Indices:
        """Pivots, of which none is in the row of another."""
        rows, columns, _ = entries
        is_first = np.diff(rows, prepend=-1) > 0
        starts, run = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        shares = sizes / np.maximum.reduceat(sizes, starts)[run]
        leading = columns == self._preferences.leads[rows]
        leading[leading] = shares[leading] >= _PREFERRED * self._preferences.usual[rows[leading]]
        # A column that few rows have brings in few new entries.
        scores = np.where(leading, 2, shares * (shares >= _OTHER) / np.bincount(columns)[columns])
        best = np.flatnonzero(scores == np.maximum.reduceat(scores, starts)[run])
        best = best[np.diff(run[best], prepend=-1) > 0]

        # Rows that keep their lead go first, and then those with larger pivots.
        smallness = np.where(leading[best], 0, 100 - np.frexp(sizes[best])[1].clip(-99, 99))
        # One integer sorts by rank, then by smallness, which is under 256, then by lot.
        order = 256 * self._preferences.ranks[rows[best]].astype(np.int64) + smallness
        turns = order * len(self._lots) + self._lots[rows[best]]
        wanted, held = np.full((2, len(self._owners)), turns.max())
        np.minimum.at(wanted, columns[best], turns)
        np.minimum.at(held, columns, turns[run])
        rivals = np.minimum(np.minimum.reduceat(wanted[columns], starts), held[columns[best]])
        return best[rivals >= turns]

    def _keep(self, finished: Entries) -> None:
        """Note what the pivots of some rows are to be replaced by."""
        starts = np.flatnonzero(np.diff(finished.rows, prepend=-1))
        rows = finished.rows[starts]
        self._starts[rows] = len(self._solved.rows) + starts
        self._counts[rows] = np.diff(starts, append=len(finished.rows))
        self._solved = Entries(*map(np.append, self._solved, finished))

    def _substituted(self, entries: Entries) -> Entries:
        """`entries`, with each that is in a pivot's column replaced by the rest of its row."""
        is_hit = self._owners[entries.columns] >= 0
        if not is_hit.any():
            return entries
        hits, kept, width = entries.where(is_hit), entries.where(~is_hit), len(self._owners)
        owners = self._owners[hits.columns]
        spent = sum(map(len, self.steps))
        try:
            hit, picked = expanded(self._starts[owners], self._counts[owners], spent)
        except TooDense as error:
            raise TooDense(owners[error.args[0]]) from None
        sources = self._solved.where(picked)

        keys = np.append(kept.rows, hits.rows[hit]) * np.int64(width)
        keys += np.append(kept.columns, sources.columns)
        keys, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        is_new = firsts >= len(kept.rows)
        places = len(self.values) + np.cumsum(is_new) - 1
        places[~is_new] = kept.places[firsts[~is_new]]
        targets, above, below = places[inverse[len(kept.rows) :]], hits.places, self.pivots[owners]

        values = np.append(self.values, np.zeros(np.count_nonzero(is_new)))
        changes = (values[above] / values[below])[hit] * values[sources.places]
        self.values = values - np.bincount(targets, changes, len(values))
        self.steps.append(np.column_stack([targets, sources.places, above[hit], below[hit]]))
        self.row_steps.append(np.column_stack([hits.rows, owners, above, below]))
        return Entries(*np.divmod(keys, width), places)


def expanded(starts: Indices, counts: Indices, spent: int = 0) -> tuple[Indices, Indices]:
    """The members of runs of consecutive indices: the run that each is in, and its index."""
    if spent + counts.sum() > MOST_PRODUCTS:
        raise TooDense(np.argmax(counts))
    runs = np.repeat(np.arange(len(counts)), counts)
    return runs, np.arange(len(runs)) + (starts - np.cumsum(counts) + counts)[runs]
