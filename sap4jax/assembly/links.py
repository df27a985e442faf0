"""The values of rigid links and constraints: the elimination that was planned, replayed in JAX."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from sap4jax import loops
from sap4jax.arrays import Numbers
from sap4jax.constraints import plan
from sap4jax.constraints.plan import Checks, Links, Replay, Written
from sap4jax.constraints.rigid_body import rigid_links
from sap4jax.linalg.system import noise
from sap4jax.model import Model

Flat = Float[Array, "k 6*nodes"]
Rows = Float[Array, "k rows"]
RowFaults = Int[Array, " rows"]

_EVERY = slice(None)


def written(model: Model) -> Written:
    """The rows of a model's rigid links and constraints. A padded model has them ready."""
    if isinstance(model.constraints, Written):
        return model.constraints
    parts = [*rigid_links(model.masters.value).values(), *model.constraints]
    return Written.of(parts, model.coordinates)


def added(array: Array, index: Numbers, values: Array) -> Array:
    """`array` with `values` added at `index`, where -1 is nowhere."""
    return array.at[index].add(values, mode="drop", wrap_negative_indices=False)


def with_slaves(links: Links, coefficients: Array, flat: Flat) -> Flat:
    """Motions that are zero in the dependent directions, with those filled in."""
    if not len(links.slaves):
        return flat
    return flat.at[:, links.slaves].add(flat[:, links.masters] * coefficients)


def without_slaves(links: Links, flat: Flat) -> Flat:
    return flat.at[:, links.dependent].set(0, mode="drop", wrap_negative_indices=False)


class Eliminated(NamedTuple):
    """The rows of one design, as they were written and as they were solved."""

    links: Links
    replay: Replay
    rows: Written
    values: Float[Array, " size+1"]
    coefficients: Float[Array, " terms"]
    lengths: Float[Array, " 6*nodes"]
    """What turns a motion in each direction into a length."""

    @classmethod
    def of(cls, links: Links, rows: Written, length: Array, round_off: Array) -> Self:
        """`length` is the size of the model, and `round_off` that of its coordinates."""
        replay = links.replay
        assert replay is not None

        def step(values: Array, chunk: Array) -> tuple[Array, None]:
            """Steps of Gaussian elimination: target -= above / below * source."""
            source, above, below = values[chunk[:, 1:].T]
            return added(values, chunk[:, 0], -above / below * source), None

        values = added(jnp.zeros(replay.size + 1).at[-1].set(1), replay.slots, rows.coefficients)
        if len(replay.steps):
            values = loops.scan(step, values, replay.steps)[0]
        above, below = values[replay.fractions.T]
        terms, lengths = -above / below, jnp.where(replay.angular, length, 1.0)
        # Round-off would stiffen a direction that nothing was meant to. The derivative is kept.
        sizes = abs(terms) * lengths[links.slaves] * length
        slight = sizes <= round_off * lengths[links.masters]
        terms -= jax.lax.stop_gradient(jnp.where(slight, terms, 0.0))
        return cls(links, replay, rows, values, terms, lengths)

    def multipliers(self, forces: Flat) -> Rows:
        """The force in each row, given the `forces` K u - F that are out of balance."""
        dependent = self.links.dependent
        own = jnp.where(dependent >= 0, forces[:, dependent], 0.0)
        return self._swept(own / self.values[self.replay.pivots], backwards=True)

    def arm_stiffness(self, forces: Float[Array, "nodes 6"]) -> Float[Array, "nodes 3 3"]:
        """The geometric stiffness that the forces in rigid arms give the rotations of their nodes.

        A turn t moves the end of an arm by d = t x arm, and to second order by t x d / 2 more. Only
        the part of d that the node follows counts, so a rigid floor gains nothing against tilting.
        """
        (rows, leaders, joints), (along, arms) = self.replay.arms.T, self.rows.arms.swapaxes(0, 1)
        own = -self.multipliers(forces.reshape(1, -1))[0, rows, None] * along
        carried = added(jnp.zeros_like(own), joints, own)[joints]
        outer = jnp.cross(along, carried)[:, :, None] * jnp.cross(along, arms)[:, None]
        terms = (outer + outer.mT) / 2
        return added(jnp.zeros((len(forces), 3, 3)), leaders, terms)

    # The rest is for models with constraints. Rigid links alone cannot fail, and impose nothing.

    @property
    def checks(self) -> Checks:
        assert self.replay.checks is not None
        return self.replay.checks

    def faults(self, fixed: Array) -> RowFaults:
        """Which pivots are too small, and which rows two random motions of the unknowns miss."""
        links, pivots = self.links, self.values[self.replay.pivots]
        sound = abs(pivots) / self.lengths[links.dependent] > self.checks.least * self._sizes()
        free = without_slaves(links, noise(2, fixed.size) * ~fixed.ravel() / self.lengths)
        unmet = self._unmet(with_slaves(links, self.coefficients, free), 0.0, 1.0)
        return jnp.where(sound, plan.UNMET * unmet, plan.LOST_PIVOT)

    def mass_faults(self, masses: Float[Array, "nodes 6"]) -> RowFaults:
        has_mass = masses.ravel()[self.links.dependent] != 0
        return plan.MASS_LEFT_OUT * (self.checks.weightless & has_mass)

    def imposed(self, sides: Rows) -> tuple[Flat, RowFaults]:
        """The motions that meet these right-hand `sides` while no unknown moves."""
        links, sizes = self.links, self._sizes()
        settled = with_slaves(links, self.coefficients, self._spread(sides * self.checks.settling))
        offsets = self._swept(sides, backwards=False) / self.values[self.replay.pivots]
        motions = added(settled, (_EVERY, links.dependent), offsets)
        reach = jnp.max(abs(sides) / sizes, axis=1, keepdims=True, where=sizes > 0, initial=0.0)
        return motions, plan.CONTRADICTED * self._unmet(motions, sides, reach)

    def support_forces(self, forces: Flat) -> Flat:
        """The part of the `forces` K u - F that prescribed supports provide."""
        return self._spread(self.multipliers(forces) * self.checks.supports)

    def _entries(self, coefficients: Array) -> Float[Array, " entries"]:
        return added(jnp.zeros(len(self.checks.rows)), self.replay.slots, coefficients)

    def _sizes(self) -> Float[Array, " rows"]:
        """The largest coefficient of each row, per unit length."""
        gross = self._entries(abs(jax.lax.stop_gradient(self.rows.coefficients)))
        scaled = gross / self.lengths[self.checks.columns]
        return jnp.zeros(len(self.links)).at[self.checks.rows].max(scaled)

    def _spread(self, rows: Rows) -> Flat:
        """The transposed matrix of the constraints times `rows`."""
        terms = self._entries(self.rows.coefficients) * rows[:, self.checks.rows]
        return jnp.zeros((len(rows), len(self.lengths))).at[:, self.checks.columns].add(terms)

    def _swept(self, rows: Rows, *, backwards: bool) -> Rows:
        """What the elimination does to right-hand sides; or, `backwards`, its transpose."""

        def step(rows: Rows, chunk: Array) -> tuple[Rows, None]:
            target, source = chunk[:, int(backwards)], chunk[:, int(not backwards)]
            above, below = self.values[chunk[:, 2:].T]
            return added(rows, (_EVERY, target), -above / below * rows[:, source]), None

        if not len(self.replay.row_steps):
            return rows
        return loops.scan(step, rows, self.replay.row_steps, reverse=backwards)[0]

    def _unmet(self, motions: Flat, sides: Numbers, reach: Numbers) -> Array:
        """The rows that any of `motions` misses. They are motions of about the length `reach`."""
        checks = self.checks
        terms = self._entries(self.rows.coefficients) * motions[:, checks.columns]
        both = jnp.zeros((2, len(motions), len(self.links)))
        net, gross = both.at[..., checks.rows].add(jnp.stack([terms, abs(terms)]))
        allowed = checks.slack * jnp.maximum(gross / 2, reach * self._sizes())
        return ~(abs(net - sides) <= allowed).all(axis=0)


def first_faults(first: RowFaults | None, second: RowFaults) -> RowFaults:
    return second if first is None else jnp.where(first > 0, first, second)
