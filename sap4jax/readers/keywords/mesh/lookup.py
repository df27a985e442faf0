"""Finding nodes, or elements, by their numbers and by the names of their sets."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from sap4jax.readers.indices import distinct
from sap4jax.readers.keywords.findings import Fault, reject, unknown
from sap4jax.readers.keywords.syntax import numbers
from sap4jax.readers.keywords.syntax.blocks import DataLines, KeywordBlock
from sap4jax.readers.keywords.syntax.text import plain

# Of all sets and surfaces, and those that loads and supports name through them.
MOST_MEMBERS = 100_000_000
T = TypeVar("T")


def full_name(scope: str, name: str) -> str:
    return f"{scope}.{name}" if scope else name


class Named(dict[str, T]):
    """Things by their full names: "SET", or "INSTANCE.SET" within an instance."""

    def __init__(self, noun: str) -> None:
        super().__init__()
        self.noun = noun
        self._meanings: dict[str, set[str]] = {}

    def define(self, scope: str, name: str, value: T) -> T:
        """The thing of this name, which is `value` if there was none."""
        self._meanings.setdefault(name, set()).add(full_name(scope, name))
        return self.setdefault(full_name(scope, name), value)

    def define_new(self, block: KeywordBlock, value: T) -> None:
        """Define the thing that a block's NAME= names. That name must be free."""
        if self.define(block.scope, block.word("NAME"), value) is not value:
            raise block.fault(f"has the name {block.word('NAME')}, which is taken")

    def key(self, scope: str, name: str) -> str | None:
        """Outside the instances, the instance may be left out of a name that only one has."""
        for key in (full_name(scope, name), name):
            if key in self:
                return key
        meanings = self._meanings.get(name, ())
        return next(iter(meanings)) if len(meanings) == 1 and not scope else None

    def find(self, scope: str, name: str, place: int | np.integer) -> T:
        key = self.key(scope, name)
        if key is None:
            raise unknown(place, self.noun, name, self)
        return self[key]


class Lookup:
    def __init__(self, noun: str, by_scope: Mapping[str, np.ndarray]) -> None:
        """`by_scope` holds the numbers of each scope, in the order of the rows."""
        self.noun = noun
        self.sets: Named[np.ndarray] = Named(f"{noun} set")
        """The rows of each set. A member that is listed twice is there twice."""
        self.spellings: dict[str, tuple[str, str]] = {}
        """The scope of each set, and its name as the file first spells it."""
        self.unsorted: set[str] = set()
        self.numberings: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        """The numbers of each scope in rising order, and the row of each in the whole mesh."""
        start = 0
        for scope, own in by_scope.items():
            order = np.argsort(own, kind="stable")
            self.numberings[scope] = own[order], start + order
            start += len(own)
        self._filled = [scope for scope, own in by_scope.items() if len(own)]
        self.shifts = dict.fromkeys(by_scope, 0)
        """What is added to each scope's numbers, so that none repeats. It is a round number."""
        every = np.concatenate(list(by_scope.values()))
        if len(self._filled) > 1 and len(distinct(every)) < len(every):
            stride = 10 ** len(str(every.max()))
            self.shifts |= {scope: at * stride for at, scope in enumerate(self._filled)}
        self.numbers = np.concatenate([own + self.shifts[key] for key, own in by_scope.items()])
        self._members = 0

    def __len__(self) -> int:
        return len(self.numbers)

    def name(self, row: int | np.integer) -> str:
        return f"{self.noun} {self.numbers[row]}"

    def numbering(self, scope: str) -> tuple[np.ndarray, np.ndarray]:
        """Where only one instance has any numbers, they need not name it."""
        return self.numberings[self._filled[0] if not scope and len(self._filled) == 1 else scope]

    def rows(self, wanted: np.ndarray, scope: str) -> np.ndarray:
        """The row of each number, or -1."""
        known, rows = self.numbering(scope)
        if not len(known):
            return np.full(wanted.shape, -1)
        at = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        return np.where(known[at] == wanted, rows[at], -1)

    def existing(self, values: np.ndarray, places: np.ndarray, scope: str) -> np.ndarray:
        wanted = numbers.whole(values, places, f"the {self.noun} number")
        rows = self.rows(wanted, scope)
        reject(rows < 0, places, lambda at: f"there is no {self.noun} {wanted.flat[at]}")
        return rows

    def number_in(self, word: str, scope: str) -> tuple[str, str] | None:
        """The scope and the digits of a word such as "7" or "INSTANCE.7"."""
        instance, _, digits = word.rpartition(".")
        if digits.isdecimal() and instance in self.numberings and word[0] != ".":
            return instance or scope, digits
        return None

    def find(self, word: str, scope: str, place: int) -> np.ndarray:
        """The rows that a number or the name of a set stands for."""
        if not word:
            raise Fault(place, f"the {self.noun} or its set is missing")
        if found := self.number_in(word, scope):
            value = np.array([numbers.real(found[1], place)])
            return self.existing(value, np.array([place]), found[0])
        return self.counted(self.sets.find(scope, word, place), place)

    def in_order(self, word: str, scope: str, place: int) -> np.ndarray:
        """Each member once, by rising number unless the set was given as UNSORTED."""
        rows, first = np.unique(self.find(word, scope, place), return_index=True)
        as_listed = self.sets.key(scope, word) in self.unsorted
        return rows[np.argsort(first if as_listed else self.numbers[rows])]

    def one(self, word: str, scope: str, place: int) -> int:
        rows = distinct(self.find(word, scope, place))
        if len(rows) != 1:
            raise Fault(place, f"set {word} must hold one {self.noun} here, but has {len(rows)}")
        return int(rows[0])

    def targets(self, table: DataLines, *, repeats: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The rows that the first column names, in the order of the lines; and each one's line."""
        words = [word.strip() for word in table.columns[0]]
        is_number = np.array([word.isdecimal() for word in words], bool)
        places = table.places[is_number]
        values = numbers.reals([word for word in words if word.isdecimal()], places)
        rows, lines = [self.existing(values, places, table.scope)], [np.flatnonzero(is_number)]
        for line in np.flatnonzero(~is_number):
            found = self.find(plain(words[line]), table.scope, table.places[line])
            rows.append(found if repeats else distinct(found))
            lines.append(np.full(len(rows[-1]), line))
        order = np.argsort(np.concatenate(lines), kind="stable")
        return np.concatenate(rows)[order], np.concatenate(lines)[order]

    def counted(self, rows: np.ndarray, place: int) -> np.ndarray:
        """`rows`, provided that the sets have not grown beyond all reason."""
        self.spend(len(rows), place)
        return rows

    def spend(self, members: int, place: int) -> None:
        self._members += members
        if self._members > MOST_MEMBERS:
            raise Fault(place, f"the sets pass the limit of {MOST_MEMBERS:,} members")

    def short_names(self) -> dict[str, str]:
        """The sets that their own name stands for, without their instance's, by that name."""
        own = {name: self.sets.key("", plain(name)) for _, name in self.spellings.values()}
        return {name: key for name, key in own.items() if key and self.spellings[key][1] == name}
