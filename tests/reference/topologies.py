"""The fixed data of random models: a tower of two storeys, with links, springs and a flat wing.

Nodes 0 to 3 are the base, 4 to 7 the first floor, and 8 to 11 the top. The element types of the
storeys take turns with the seed, so that any seven seeds in a row use them all.
"""

from typing import Any

import numpy as np

STOREYS = ("truss", "beam", "brick", "shell", "membrane", "pipe", "solid")
WINGS = ("truss", "plane", "membrane")

_PLAN = [(0, 0), (2.0, 0), (2.0, 2.4), (0, 2.4)]
_HEIGHTS = (0, 2.2, 4.0)
_WHOLE, _TRANSLATIONS, _DIAPHRAGM = [0, 1, 2, 3, 4, 5], [0, 1, 2], [0, 1, 5]


class Topology:
    """A `turnable` one has no wing, and no support or link that singles out an axis."""

    def __init__(self, seed: int, turnable: bool = False) -> None:
        self.seed, self.turnable = seed, turnable
        self._rng = np.random.default_rng(seed)
        self.places = [np.array([x, y, z]) for z in _HEIGHTS for x, y in _PLAN]
        self.fixed, self.masters = np.zeros((32, 6), bool), np.full((32, 6), -1)
        self.groups: list[tuple[str, dict[str, Any]]] = []
        """The kind and the fixed inputs of each group but the springs."""
        self.springs: list[tuple[int, bool]] = [(1, turn) for turn in (False, True) for _ in "xyz"]
        """The node of each spring, and whether it is rotational. The first six carry node 1."""
        self.flats: list[tuple[list[int], int, float]] = []
        """Nodes that share a coordinate, its axis, and the share of the designs where they do."""
        self.loose = self._node([-3, -2, -2.5])

        self.fixed[[0, 2, 3], :3] = True
        self.fixed[[0, 2, 3], 3:] = self._rng.random((3, 1)) < 0.6
        lower, upper = (STOREYS[(seed + step) % 7] for step in (0, 1 + seed // 7))
        self._bends = lower in ("beam", "pipe", "shell")
        self._storey(lower, [0, 1, 2, 3], [4, 5, 6, 7])
        self._storey(upper, [4, self._perhaps_offset(5), 6, 7], [8, 9, 10, 11])
        self.springs.append((self._choice(range(4, 12)), False))
        self._floor()
        if not turnable:
            self._wing(WINGS[seed % 3])
            if self._rng.random() < 0.5:
                self.masters[6, self._choice(range(6))] = self._braced(4)
        self._passengers()
        self.fixed, self.masters = self.fixed[: len(self.places)], self.masters[: len(self.places)]

    def _choice(self, options: Any) -> Any:
        return options[self._rng.integers(len(options))]

    def _node(self, place: Any) -> int:
        self.places.append(np.array(place, float))
        return len(self.places) - 1

    def _braced(self, node: int) -> int:
        """A node of the first floor, made fit to hold an arm."""
        self.fixed[node, 3:] |= not self._bends
        return node

    def _perhaps_offset(self, node: int) -> int:
        if self._rng.random() < 0.3:
            return node
        slave = self._node(self.places[node] + [0.1, 0.2, 0.15])
        self.masters[slave, self._choice([_WHOLE, _TRANSLATIONS])] = self._braced(node)
        return slave

    def _storey(self, kind: str, below: list[int], above: list[int]) -> None:
        walls = [[below[i - 1], below[i], above[i], above[i - 1]] for i in range(4)]
        columns, girders, braces = (
            [[w[i], w[j]] for w in walls] for i, j in ((1, 2), (3, 2), (0, 2))
        )
        fixed_inputs: dict[str, Any] = {}
        if kind == "truss":
            cells = [*columns, *girders, *braces, above[::2]]
        elif kind == "beam":
            cells = [*columns, *girders, braces[0]]
            releases = np.zeros((9, 12), bool)
            releases[4:8, 3:6] = self._rng.random((4, 3)) < 0.4
            releases[4, self._choice(range(3))] = releases[8, [4, 5, 10, 11]] = True
            fixed_inputs = {"releases": releases, "orientation_node": [self.loose] + [-1] * 8}
        elif kind == "pipe":
            cells = columns + girders
            fixed_inputs = {"bend": self._rng.random(8) < 0.3}
        elif kind == "brick":
            cells = [below + above]
        elif kind == "solid":
            middle = np.mean([self.places[node] for node in above[1:3]], axis=0)
            cells = [above + below + self._choice([[], [-1, self._node(middle)]])]
        else:
            roof = [[*above[:3], above[2]]]
            cells = walls + self._choice([[], roof])
            fixed_inputs = {"classic": self._rng.random() < 0.5} if kind == "shell" else {}
        self.groups.append((kind, {"connectivity": cells, **fixed_inputs}))

    def _floor(self) -> None:
        """The top may follow a master that has no elements, and that master another."""
        partial = _WHOLE if self.turnable else _DIAPHRAGM
        directions = [partial, _WHOLE, partial, [], partial][self.seed % 5]
        if not directions:
            return
        master = self._node([0.8, 1.3, _HEIGHTS[2]])
        self.masters[8:12, directions] = master
        self.flats.append(([master, 8, 9, 10, 11], 2, 0.8))
        if self._rng.random() < 0.5:
            head = self._node([1.5, 0.4, _HEIGHTS[2]])
            self.masters[master, self._choice([directions, _WHOLE])] = head
            self.flats.append(([master, head], 2, 1.0))
        elif self._rng.random() < 0.5:
            self.fixed[master] = ~np.isin(range(6), directions)

    def _wing(self, kind: str) -> None:
        """A flat part across X, which only its springs can stiffen in that direction."""
        a, b, c, d = 3, self._node([0, 4, 0.3]), self._node([0, 4.2, 2]), self._perhaps_offset(7)
        cells = [[a, b], [b, c], [c, d], [a, c], [b, d]] if kind == "truss" else [[a, b, c, d]]
        states = {"state": self._choice(["plane_stress", "plane_strain"])}
        self.groups.append((kind, {"connectivity": cells, **(states if kind == "plane" else {})}))
        self.flats.append(([a, b, c, d], 0, 0.95))
        self.springs += [(b, False), (c, False)]

    def _passengers(self) -> None:
        """Slaves without elements, on any node: a support, a slave, or another such passenger."""
        some = np.flatnonzero(self._rng.random(6) < 0.6)
        for directions in (_WHOLE, _TRANSLATIONS, _WHOLE if self.turnable else some):
            master = self._choice([n for n in range(len(self.places)) if n != self.loose])
            slave = self._node(self.places[master] + self._rng.uniform(-0.6, 0.6, 3))
            self.masters[slave, directions] = master
