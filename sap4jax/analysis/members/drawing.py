"""What a picture needs of the members: curves through their load points, and the loads."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.analysis.members.response import Response
from sap4jax.analysis.members.span import Span, batches_of, each_span, member_groups
from sap4jax.assembly.batches import Batch
from sap4jax.elements.beam import Beam
from sap4jax.model import Model
from sap4jax.numerics import to_global


class Diagram(NamedTuple):
    """A group's members at stations that include every load point. A jump has two stations."""

    at: Float[Array, "*states elements stations"]
    """Fractions of the length, in order. Like the next two, they are the same in every state."""
    positions: Float[Array, "*states elements stations 3"]
    axes: Float[Array, "*states elements stations 3 3"]
    forces: Float[Array, "*states elements stations 6"]
    deflections: Float[Array, "*states elements stations 6"]
    """In global axes."""


class DrawnLoads(NamedTuple):
    """The loads along a group's beams, in global axes. Rows that do not act are zero."""

    start: Float[Array, "cases elements loads"]
    """Fractions of the length."""
    end: Float[Array, "cases elements loads"]
    is_point: Float[Array, "cases elements loads"]
    """One or zero."""
    first: Float[Array, "cases elements loads 6"]
    """The forces and moments at `start`. They are per length, except in a point load."""
    last: Float[Array, "cases elements loads 6"]


def diagrams(model: Model, response: Response, points: int = 7) -> dict[str, Diagram]:
    """By group, with `points` stations in each stretch between load points."""
    return dict(_diagrams(model, batches_of(model), response, points))


def span_loads(model: Model) -> dict[str, DrawnLoads]:
    """For each group of beams, its line loads, span loads and distributed weight in each case."""
    return dict(_span_loads(model, batches_of(model)))


@functools.partial(jax.jit, static_argnames="points")
def _diagrams(
    model: Model, batches: tuple[Batch, ...], response: Response, points: int
) -> dict[str, Diagram]:
    def diagram(span: Span) -> Diagram:
        at, beside = span.stretches(np.linspace(0, 1, points))
        line = span.line.centre_line(span.nodes, at)
        return Diagram(at, *line, span.forces(at, beside), span.deflections(at))

    return each_span(diagram, model, batches, response, member_groups(model))


@jax.jit
def _span_loads(model: Model, batches: tuple[Batch, ...]) -> dict[str, DrawnLoads]:
    def drawn(span: Span) -> DrawnLoads:
        beam: Any = span.element
        member = beam.member(span.nodes)
        loads = member.loading.in_case(span.state.shares)
        ends = (to_global(values, member.placement.axes) for values in (loads.first, loads.last))
        return DrawnLoads(loads.start, loads.end, 1.0 * loads.is_point, *ends)

    names = [name for name, group in model.groups.items() if isinstance(group, Beam)]
    at_rest = Response(jnp.zeros_like(model.nodal_loads), None, model.load_multipliers)
    return each_span(drawn, model, batches, at_rest, names)
