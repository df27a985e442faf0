"""Sets of nodes and of elements: listed, generated, added to, and made of other sets."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sap4jax.readers.keywords.findings import Fault, FileFindings, reject, unknown
from sap4jax.readers.keywords.mesh.lookup import Lookup, Named, full_name
from sap4jax.readers.keywords.syntax import numbers
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock
from sap4jax.readers.keywords.syntax.text import plain

_MOST_DEPTH = 100
_COST_OF_AN_ENTRY = 20  # in members, each time that a set is built from its lines


class _Reference(NamedTuple):
    """Another set: the entries that it had at this place, or all if it is defined later."""

    scope: str
    name: str
    entries: int | None
    place: int


class SetBuilder:
    def __init__(self, lookup: Lookup, parameter: str, findings: FileFindings) -> None:
        self.lookup, self.parameter, self.findings = lookup, parameter, findings
        self._entries: Named[list[np.ndarray | _Reference]] = Named(lookup.sets.noun)
        self._known: dict[tuple[str, int], np.ndarray] = {}

    def add(self, block: KeywordBlock, *entries: np.ndarray | _Reference) -> None:
        """Add to the set that a block names."""
        name = block.word(self.parameter)
        self._entries.define(block.scope, name, []).extend(entries)
        self.lookup.sets.define(block.scope, name, np.zeros(0, int))
        key = full_name(block.scope, name)
        self.lookup.spellings.setdefault(key, (block.scope, block.parameters[self.parameter]))
        if "UNSORTED" in block:
            self.lookup.unsorted.add(key)

    def read(self, block: KeywordBlock, nodes_of: Callable[[str, str, int], np.ndarray]) -> None:
        """`nodes_of` gives the nodes of an element set, for *NSET with ELSET=."""
        self.add(block)
        scope = block.word("INSTANCE", block.scope)
        if scope not in self.lookup.numberings:
            raise unknown(block.place, "instance", scope, self.lookup.numberings)
        if self.parameter == "NSET" and "ELSET" in block:
            self.add(block, nodes_of(block.word("ELSET"), scope, block.place))
        read = self._generated if "GENERATE" in block else self._listed
        self.add(block, *read(block, scope))

    def finish(self) -> None:
        for key, entries in self._entries.items():
            with self.findings.guard():
                self.lookup.sets[key] = self._members(key, len(entries), ())

    def _generated(self, block: KeywordBlock, scope: str) -> list[np.ndarray | _Reference]:
        """A range may have gaps, so it picks from the numbers that exist."""
        grid, places = block.grid(3), np.array(block.places, int)
        grid[np.isnan(grid[:, 2]) | (grid[:, 2] == 0), 2] = 1
        ranges = numbers.whole(grid, places[:, None], "the first, last or step of GENERATE")
        reject(ranges[:, 1] < ranges[:, 0], places, "the last number is below the first")
        known, rows = self.lookup.numbering(scope)
        found: list[np.ndarray | _Reference] = []
        for (first, last, step), place in zip(ranges, block.places, strict=True):
            span = slice(*np.searchsorted(known, [first, last + 1]))
            within = self.lookup.counted(rows[span], place)
            found.append(within[(known[span] - first) % step == 0])
        return found

    def _listed(self, block: KeywordBlock, scope: str) -> list[np.ndarray | _Reference]:
        try:
            values, counts, places = block.flat()
        except Fault:  # some are names
            return [
                self._entry(word, scope, place)
                for row, place in zip(block.rows, block.places, strict=True)
                for word in filter(str.strip, row.split(","))
            ]
        return [self._existing(values, places.repeat(counts), scope)]

    def _entry(self, word: str, scope: str, place: int) -> np.ndarray | _Reference:
        name = plain(word)
        key = self._entries.key(scope, name)
        if key is None and (found := self.lookup.number_in(name, scope)):
            value = numbers.real(word.rpartition(".")[2], place)
            return self._existing(np.array([value]), np.array([place]), found[0])
        return _Reference(scope, name, None if key is None else len(self._entries[key]), place)

    def _existing(self, values: np.ndarray, places: np.ndarray, scope: str) -> np.ndarray:
        given, noun = ~np.isnan(values) & (values != 0), self.lookup.noun
        wanted = numbers.whole(values[given], places[given], f"the {noun} number")
        rows = self.lookup.rows(wanted, scope)
        if len(missing := np.flatnonzero(rows < 0)):
            more = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
            cause = f"{noun} {wanted[missing[0]]}{more} does not exist, and is left out of the set"
            self.findings.warn(places[given][missing[0]], cause)
        return rows[rows >= 0]

    def _members(self, key: str, count: int, chain: tuple[tuple[str, int], ...]) -> np.ndarray:
        if (key, count) not in self._known:
            chain = (*chain, (key, count))
            parts = [
                self._resolved(entry, chain) if isinstance(entry, _Reference) else entry
                for entry in self._entries[key][:count]
            ]
            self._known[key, count] = np.concatenate([np.zeros(0, int), *parts])
        return self._known[key, count]

    def _resolved(self, entry: _Reference, chain: tuple[tuple[str, int], ...]) -> np.ndarray:
        entries = self._entries.find(entry.scope, entry.name, entry.place)
        key = self._entries.key(entry.scope, entry.name) or entry.name
        count = len(entries) if entry.entries is None else entry.entries
        if (key, count) in chain:
            raise Fault(entry.place, f"set {entry.name} is made of itself, by way of this line")
        if len(chain) > _MOST_DEPTH:
            raise Fault(entry.place, f"sets are nested beyond the limit of {_MOST_DEPTH}")
        self.lookup.spend(_COST_OF_AN_ENTRY * count, entry.place)
        return self.lookup.counted(self._members(key, count, chain), entry.place)
