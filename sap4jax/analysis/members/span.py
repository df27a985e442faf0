"""One member in one state, and a way to ask the same of every member in every state."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, PyTree

from sap4jax.analysis.members.response import Response, frozen_unless
from sap4jax.arrays import replaced
from sap4jax.assembly.batches import Batch
from sap4jax.assembly.layout import layout_of
from sap4jax.elements.base import SECTION_FORCES, ElementGroup, Nodes, State
from sap4jax.elements.kernels.rod import ALONG, BEYOND, Fractions, Rod, stresses_in
from sap4jax.elements.spring import Spring
from sap4jax.model import Model
from sap4jax.numerics import frame


class Bar(NamedTuple):
    """Any other element on a line, such as a truss: all is linear between its ends."""

    element: ElementGroup

    def centre_line(self, nodes: Nodes, at: Fractions) -> tuple[Array, Array]:
        start, end = nodes.coordinates[self.element.connectivity[:2]]
        along = self.element.axis(nodes) if isinstance(self.element, Spring) else end - start
        axes = frame(along, jnp.eye(3)[jnp.abs(along).argmin()])
        return start + at[:, None] * (end - start), jnp.broadcast_to(axes, (len(at), 3, 3))

    def output_forces(self, stresses: Array) -> Array:
        picks = np.equal.outer(list(self.element.components), list(SECTION_FORCES))
        return stresses.reshape(-1, len(picks))[np.array([0, -1])] @ picks

    def load_points(self, nodes: Nodes, shares: Array) -> Fractions:
        return jnp.array([0.0, 1.0])


class Span(NamedTuple):
    """One member in one state. Places along it are fractions of its length, from end I."""

    element: ElementGroup
    nodes: Nodes
    state: State
    stresses: Float[Array, " components"]
    signed: bool
    prestresses: Float[Array, " components"] | None
    """In a second-order result, the stresses whose axial force acts on the deflections."""

    @property
    def line(self) -> Rod | Bar:
        return self.element if isinstance(self.element, Rod) else Bar(self.element)

    def forces(self, at: Fractions, beside: Fractions) -> Float[Array, "stations 6"]:
        """The section forces at the stations `at`.

        A point load counts as passed if it lies before the station's `beside`. That picks the side
        of a jump for a station that is right under the load.
        """
        line, nodes, shares = self.line, self.nodes, self.state.shares
        reported = line.output_forces(self.stresses)
        if not self.signed:  # peaks that come at different times obey no statics
            return _interpolated(jnp.abs(reported), at)
        if isinstance(line, Bar):
            return _interpolated(reported, at)
        if self.prestresses is None:
            return line.forces_along(nodes, self.stresses, shares, at, beside)
        linear = stresses_in(line, nodes, self.state)
        forces = line.forces_along(nodes, linear, shares, at, beside)
        forces += _interpolated(reported - line.output_forces(linear), at)
        # The axial force has the member's bow for a lever arm.
        axial = line.output_forces(self.prestresses)[:, 0].mean()
        return forces.at[:, 3:].add(axial * jnp.cross(ALONG, self._bow(at)))

    def deflections(self, at: Fractions) -> Float[Array, "stations 6"]:
        """In global axes."""
        if isinstance(self.element, Rod) and self.signed:
            return self.element.deflections_along(self.nodes, self.state, at)
        span = self.element.directions
        ends = self.state.motion.reshape(-1, len(span))[:2]
        return _interpolated(jnp.pad(ends, ((0, 0), (span.start, 6 - span.stop))), at)

    def in_section_axes(self, vectors: Float[Array, "stations n"], at: Fractions) -> Array:
        axes = self.line.centre_line(self.nodes, at)[1]
        return (vectors.reshape(len(at), -1, 3) @ axes.mT).reshape(vectors.shape)

    def stretches(self, along: Fractions) -> tuple[Fractions, Fractions]:
        """Stations `along` each stretch between load points, and a place beside each, within it.

        A stretch of no length at J lies beyond any load there, as one at I lies before it.
        """
        breaks = self.line.load_points(self.nodes, self.state.shares)
        start, end = breaks[:-1, None], breaks[1:, None]
        beside = jnp.where(start == 1, BEYOND, (start + end) / 2)
        return ((1 - along) * start + along * end).ravel(), jnp.repeat(beside, len(along))

    def _bow(self, at: Fractions) -> Float[Array, "stations 3"]:
        """The deflections from the straight lines between the output points."""
        outputs = np.linspace(0, 1, len(self.line.output_forces(self.stresses)))
        moves = self.deflections(jnp.append(at, outputs))[:, :3]
        return self.in_section_axes(moves[: len(at)] - _interpolated(moves[len(at) :], at), at)


def member_groups(model: Model) -> tuple[str, ...]:
    """The names of the groups that lie on lines and report section forces."""
    return tuple(
        name
        for name, group in model.groups.items()
        if group.cells[0].dimension == 1 and not SECTION_FORCES.keys().isdisjoint(group.components)
    )


def batches_of(model: Model) -> tuple[Batch, ...]:
    """What `each_span` takes. Find them outside the compiled function, and pass them in."""
    return layout_of(model)[0].batches


def each_span(
    function: Callable[[Span], PyTree],
    model: Model,
    batches: tuple[Batch, ...],
    response: Response,
    names: Collection[str],
) -> dict[str, PyTree]:
    """`function` of each member of the named groups, as (*states, elements, ...).

    A failed result is all NaN, and zero times NaN would spoil the gradient of a loss that masks
    it. So this computes on zeros in its place, and hands the NaN on by a sum.
    """
    shape, response = response.shape, response.in_a_row(model)
    totals = sum(x.reshape(len(x), -1).sum(axis=1) for x in jax.tree.leaves(response))
    sound = jnp.isfinite(totals)
    model = frozen_unless(sound.any(), model)
    response = jax.tree.map(lambda x: jnp.where(sound, x.T, 0.0).T, response)

    def finished(values: Array) -> Array:
        values = jnp.where(sound, values.swapaxes(0, 1).T, totals).T
        return values.reshape(*shape, *values.shape[1:])

    found = {}
    for position, (name, group) in enumerate(model.groups.items()):
        if name in names:
            own = [batch for batch in batches if batch.group == position]
            parts = [_of_batch(function, model, batch, response, shape) for batch in own]
            found[name] = jax.tree.map(finished, _in_order(own, parts, len(group)))
    return found


def _in_order(batches: list[Batch], parts: list[PyTree], count: int) -> PyTree:
    """The values of a group's batches, as arrays over its `count` elements."""
    if len(parts) == 1:
        return parts[0]
    rows = jnp.concatenate([batch.elements for batch in batches])
    places = jnp.zeros(count, int).at[rows].set(jnp.arange(count))
    return jax.tree.map(lambda *values: jnp.concatenate(values)[places], *parts)


def _of_batch(
    function: Callable[[Span], PyTree],
    model: Model,
    batch: Batch,
    response: Response,
    shape: tuple[int, ...],
) -> PyTree:
    name, group = list(model.groups.items())[batch.group]

    def of_element(element: Any) -> PyTree:
        states = jax.vmap(element.under)(response.displacements, response.shares)
        if response.stresses is None:
            stresses = jax.vmap(lambda state: stresses_in(element, model.nodes, state))(states)
        else:
            stresses = response.stresses[name][:, element.row]
        prestresses = stresses if response.second_order else None
        if response.second_order and response.gravity_case is not None:
            # The states lie in a row, so each takes the gravity case of its own run of cases.
            firsts = np.arange(math.prod(shape)) // shape[-1] * shape[-1]
            prestresses = stresses[firsts + response.gravity_case % shape[-1]]

        def of_state(state: State, own: Array, before: Array | None) -> PyTree:
            return function(Span(element, model.nodes, state, own, response.signed, before))

        return jax.vmap(of_state)(states, stresses, prestresses)

    # Each element is told its row in the group, as if that were one of its inputs.
    numbered = replaced(batch, fixed_data=batch.fixed_data | {"row": batch.elements})
    return numbered.map(group, of_element)


def _interpolated(values: Float[Array, "points n"], at: Fractions) -> Float[Array, "stations n"]:
    """Straight lines between values that lie evenly from I to J."""
    steps = len(values) - 1
    before = jnp.clip(jnp.floor(at * steps), 0, steps - 1).astype(int)
    past = (at * steps - before)[:, None]
    return (1 - past) * values[before] + past * values[before + 1]
