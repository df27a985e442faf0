"""Fitting all the constraints of a new model to it, and to each other."""

from collections.abc import Mapping

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Fixed, Numbers
from sap4jax.constraints import plan
from sap4jax.constraints.base import Constraint, NodeFlags, Site, nominal, triples
from sap4jax.constraints.elimination import Elimination, Entries, Preferences, TooDense
from sap4jax.constraints.plan import Checks, Links, Replay, in_chunks
from sap4jax.constraints.rigid_body import check_no_circle, rigid_links
from sap4jax.errors import ModelError, warn

# A row repeats others if no more than this share of it is left. The rows of a tie have more slack.
_SLACK, _TIE_SLACK = 1e-6, 0.1

# Stiffness or mass on a direction couples all the nodes that it depends on. With more than
# `_FEW_NODES` of them, no room is kept for a mass that is not there yet. With more than
# `_MOST_NODES`, stiffness or mass is refused.
_FEW_NODES, _MOST_NODES = 100, 2000

_CAUSES = {
    plan.LOST_PIVOT: "has a coefficient that is no longer finite, or so small that it cannot be "
    "solved for the direction that was chosen when the model was built",
    plan.UNMET: "cannot be met with these values. It repeated {others} when the model was built",
    plan.MASS_LEFT_OUT: "was built without any mass on that node, and so has no room for one",
    plan.CONTRADICTED: "contradicts {others}: change a value, or remove one of them",
}


def resolve(
    constraints: Mapping[str, Constraint], site: Site, masses: Float[Numbers, "nodes 6"]
) -> tuple[tuple[Constraint, ...], "Resolution | None"]:
    """The constraints as they are placed in a new model, and how they are eliminated."""
    if not constraints:
        return (), None
    references = np.concatenate([one.references() for one in constraints.values()])
    site = site._replace(references=references)
    with np.errstate(all="ignore"):
        placed = {name: one.placed(site, name) for name, one in constraints.items()}
        resolution = Resolution(placed, site, nominal(masses).any(axis=1))
    return tuple(placed.values()), resolution


@jax.tree_util.register_static
class Resolution:
    """How the rigid links and the constraints of a model are eliminated. It is fixed data.

    Attributes:
        links: The index arrays.
        reached: (nodes,), whether a constraint depends on where the node is.
    """

    def __init__(
        self, constraints: Mapping[str, Constraint], site: Site, massive: NodeFlags
    ) -> None:
        check_no_circle(site.masters, site.names)
        self._parts = rigid_links(site.masters) | {k: nominal(v) for k, v in constraints.items()}
        self._names, self._free = site.names, ~site.fixed.ravel()
        self._counts = [len(one.subjects()) for one in self._parts.values()]
        self._firsts = np.cumsum([0, *self._counts])
        coordinates = nominal(site.coordinates)
        slots, self._entries, values, gross = self._merged(coordinates)
        rows, columns, _ = self._entries
        for row in rows[~np.isfinite(values)][:1]:
            raise ModelError(
                f"{self._describe(row)} has a coefficient that is not finite: check its numbers, "
                "and that its axes or faces are not degenerate"
            )

        angular = np.arange(site.fixed.size) % 6 >= 3
        spare = np.concatenate([one.rotation_nodes() for one in self._parts.values()])
        angular[triples(spare)] = True
        self.reached = np.bincount(columns // 6, minlength=len(site.fixed)) > 0
        self.reached[spare] = False
        joined = coordinates[self.reached | site.attached()]
        # A rotation times the model's size is a motion, so its coefficient compares with others.
        extent = np.ptp(joined, axis=0).max() if len(joined) else 0
        lengths = np.where(angular[columns] & (extent > 0), extent, 1)
        sizes = np.full(sum(self._counts), np.finfo(float).tiny)
        np.maximum.at(sizes, rows, gross / lengths)
        values = values / lengths / sizes[rows]

        preferences = self._preferences(gross / lengths / sizes[rows])
        try:
            done = Elimination(self._entries, values, self._free, preferences)
        except TooDense as error:
            raise ModelError(
                f"{self._describe(error.args[0])} and the constraints that share its nodes couple "
                "too many directions with each other to fit in memory"
            ) from None
        self._warn_of_circles(done, preferences)
        arms, checks = self._arms(coordinates), None
        if constraints:
            in_matrices = site.attached() | massive | np.isin(np.arange(len(massive)), arms[:, 1])
            checks = self._checks(done, values, preferences, in_matrices)
        replay = Replay(
            size=len(done.values),
            slots=slots,
            steps=in_chunks(done.steps),
            row_steps=in_chunks(done.row_steps),
            pivots=done.pivots,
            fractions=np.column_stack([done.terms.places, done.pivots[done.terms.rows]]),
            arms=arms,
            angular=angular,
            checks=checks,
        )
        links = Links(done.dependent[done.terms.rows], done.terms.columns, done.dependent, replay)
        self.links: Links = jax.tree.map(_compact, links if len(links) else Links.none())
        # The rest follows from these and from the model's other fixed data.
        flags = () if checks is None else (checks.least, checks.settling, checks.weightless)
        self._key = tuple(map(Fixed, (done.dependent, replay.row_steps, *flags)))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Resolution) and self._key == other._key

    def raise_for(self, faults: Int[np.ndarray, " rows"]) -> None:
        """Raise for the most basic of the causes that an analysis found, if it found any."""
        if not faults.any():
            return
        cause = faults[faults > 0].min()
        row = int(np.argmax(faults == cause))
        cure = "" if cause == plan.CONTRADICTED else ". Build a new Model with these values"
        text = _CAUSES[cause].format(others=self._others(row))
        raise ModelError(f"{self._describe(row)} {text}{cure}")

    def _merged(
        self, coordinates: np.ndarray
    ) -> tuple[np.ndarray, Entries, np.ndarray, np.ndarray]:
        """The entry of each coefficient; the entries; their sums with and without signs."""
        width, keys, coefficients = np.int64(len(self._free)), [], []
        for one, first in zip(self._parts.values(), self._firsts, strict=False):
            for patch in one.patches(coordinates):
                key = np.where(
                    patch.directions < 0, -1, (first + patch.rows) * width + patch.directions
                )
                keys.append(np.broadcast_to(key, patch.shape()).ravel())
                coefficients.append(np.broadcast_to(patch.coefficients, patch.shape()).ravel())
        every = np.concatenate(keys)
        present, slots = every >= 0, np.full(len(every), -1)
        found, _, slots[present] = np.unique(every[present], return_index=True, return_inverse=True)
        values = np.concatenate(coefficients)[present]
        net = np.bincount(slots[present], values, len(found))
        gross = np.bincount(slots[present], np.abs(values), len(found))
        return slots, Entries(*np.divmod(found, width), np.arange(len(found))), net, gross

    def _arms(self, coordinates: np.ndarray) -> Int[np.ndarray, "arms 3"]:
        tables = []
        for one, first in zip(self._parts.values(), self._firsts, strict=False):
            rows, leaders, _ = one.arms(coordinates)
            tables.append([first + rows, leaders, one.subjects()[rows] // 6])
        rows, leaders, followers = np.hstack(tables)
        _, joints = np.unique(leaders * len(coordinates) + followers, return_inverse=True)
        return np.column_stack([rows, leaders, joints])

    def _of_rows(self, flag: str) -> Bool[np.ndarray, " rows"]:
        return np.repeat([getattr(one, flag) for one in self._parts.values()], self._counts)

    def _preferences(self, shares: Float[np.ndarray, " entries"]) -> Preferences:
        """`shares` are the sizes of the coefficients, as shares of the largest in their row."""
        approximate, (rows, columns, _) = self._of_rows("is_approximate"), self._entries
        ranks = np.where(self._of_rows("is_support"), 0, 1 + approximate)
        parts = self._parts.values()
        wanted = np.concatenate([np.where(one.has_own_axes(), -1, one.subjects()) for one in parts])
        usual, own = np.ones(len(wanted)), columns == wanted[rows]
        own &= self._of_rows("defines_subjects")[rows]
        usual[rows[own]] = shares[own]
        slack = np.where(approximate, _TIE_SLACK * usual, _SLACK)
        # A shell's rotation is often fixed only to be rid of it, which must not clamp a face.
        slack[approximate & (wanted % 6 >= 3) & ~self._free[wanted]] = np.finfo(np.float32).max

        # Of the rows that want the same direction, the first of the lowest rank gets it.
        order, leads = np.argsort(ranks, kind="stable"), np.full(len(wanted), -1)
        winners = order[np.unique(wanted[order], return_index=True)[1]]
        leads[winners] = wanted[winners]
        return Preferences(leads, usual, ranks, slack)

    def _checks(
        self,
        done: Elimination,
        values: np.ndarray,
        preferences: Preferences,
        in_matrices: NodeFlags,
    ) -> Checks:
        kept, pivots = done.pivots >= 0, np.abs(np.append(done.values, 1)[done.pivots])
        supports = self._of_rows("is_support")
        return Checks(
            rows=self._entries.rows,
            columns=self._entries.columns,
            least=np.where(kept, np.where(pivots > 1e-4, 1e-6, 1e-12), -1.0),
            slack=2 * np.where(kept, _SLACK, preferences.slack),
            supports=supports,
            settling=self._settling(values, supports),
            weightless=self._weightless(done, in_matrices),
        )

    def _settling(self, values: np.ndarray, supports: np.ndarray) -> Bool[np.ndarray, " rows"]:
        """The supports that lie within fixed directions, and at right angles to earlier such."""
        import scipy.sparse

        rows, columns, _ = self._entries
        loose = np.bincount(rows, np.abs(values) * self._free[columns], len(supports))
        within = supports & (loose <= _SLACK)
        own, shape = within[rows], (len(supports), len(self._free))
        matrix = scipy.sparse.csr_array((values[own], (rows[own], columns[own])), shape)
        overlaps = scipy.sparse.triu(matrix @ matrix.T, 1).tocoo()
        within[overlaps.col[np.abs(overlaps.data) > _SLACK]] = False
        return within

    def _weightless(self, done: Elimination, in_matrices: NodeFlags) -> Bool[np.ndarray, " rows"]:
        """The rows whose dependent node follows so many others that no room is kept for its mass.

        Nodes that are `in_matrices` have stiffness or mass already, so they always get that room.
        """
        rows, nodes, owners = done.terms.rows, done.terms.columns // 6, done.dependent // 6
        is_new = (np.diff(rows, prepend=-1) != 0) | (np.diff(nodes, prepend=-1) != 0)
        counts = np.bincount(rows[is_new], minlength=len(owners))
        for row in np.flatnonzero((counts > _MOST_NODES + 1) & in_matrices[owners])[:1]:
            raise ModelError(
                f"{self._describe(row)} joins {counts[row]} nodes, which all become neighbours in "
                f"the stiffness matrix. The limit is {_MOST_NODES}, unless the dependent node is "
                "only loaded. Use fewer nodes, or a rigid body"
            )
        return np.isin(owners, owners[(counts > _FEW_NODES) & ~in_matrices[owners]])

    def _warn_of_circles(self, done: Elimination, preferences: Preferences) -> None:
        """A dropped row whose own direction stays free has come back to itself through others."""
        leads = preferences.leads
        left = (done.pivots < 0) & (leads >= 0) & (preferences.ranks == 1) & self._free[leads]
        left &= ~np.isin(leads, done.dependent)
        for row in np.flatnonzero(left)[:1]:
            warn(
                f"{self._describe(row)} is circular: with {self._others(row, done.row_steps)} it "
                "says only that this direction follows itself, so it is dropped"
            )

    def _describe(self, row: int) -> str:
        part = int(np.searchsorted(self._firsts, row, "right")) - 1
        name, constraint = list(self._parts.items())[part]
        return constraint.describe(row - self._firsts[part], name, self._names)

    def _others(self, row: int, row_steps: Numbers = None) -> str:
        """What was substituted into a row that was dropped."""
        rows, columns, _ = self._entries
        involved, settling = np.arange(sum(self._counts)) == row, False
        if row_steps is None:
            replay = self.links.replay
            assert replay is not None and replay.checks is not None
            row_steps, settling = replay.row_steps, replay.checks.settling
        for steps in row_steps[::-1]:
            targets, sources = steps[steps[:, 0] >= 0, :2].T
            involved[sources[involved[targets]]] = True
        held = columns[involved[rows] & ~self._free[columns]]
        involved |= settling & np.isin(np.arange(len(involved)), rows[np.isin(columns, held)])
        involved[row] = False
        found = np.flatnonzero(involved)
        words = [self._describe(other) for other in found[:2]]
        words += [f"{len(found) - 2} more"] * (len(found) > 2)
        words += [f"the support at {self._names.node(one // 6)}" for one in held[:1]]
        return " and ".join(words) or "its own terms"


def _compact(array: np.ndarray) -> np.ndarray:
    return array.astype(np.int32, copy=False) if array.dtype.kind == "i" else array
