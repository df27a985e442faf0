"""Forces and deflections at stations along every member."""

import functools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax import devices
from sap4jax.analysis.members.response import Response
from sap4jax.analysis.members.span import Span, batches_of, each_span, member_groups
from sap4jax.analysis.runtime.arguments import check_model
from sap4jax.arrays import ArrayLike, floats, is_traced, opaque
from sap4jax.assembly.batches import Batch
from sap4jax.elements.kernels.rod import BEYOND, SAME_PLACE, Fractions
from sap4jax.errors import ModelError
from sap4jax.model import Model

AtStations = dict[str, Float[Array, "*cases elements stations 6"]]


def member_forces(model: Model, result: Any, stations: int | ArrayLike = 5) -> AtStations:
    """The forces along each beam, pipe and truss, with the loads on their spans.

    They act on the part of the member towards I, along and about the axes of the section, so
    tension is positive. A station right under a point load has the shear on its I side.

    Args:
        model: The design that was analysed.
        result: The result of any analysis. A history must have been run with `fields=True`. A
            spectrum's forces have no signs, so they are interpolated between the output points.
        stations: How many stations lie evenly from I to J, or their fractions of the length.

    Returns:
        An array (cases, elements, stations, 6) for each group of members, by its name: the axial
        force, shear 2, shear 3, torque, moment 2 and moment 3. Modes or times take the place of
        cases, and a spectrum has no such axis.

    Example:
        ```python
        beam = sx.Beam(
            [[0, 1]],
            section=sx.Section.rectangle(0.4, 0.2),
            youngs_modulus=30e9,
            poissons_ratio=0.2,
            line_loads=[0, -1e4, 0],
        )
        model = sx.Model([[0, 0, 0], [6, 0, 0]], beam, fixed=[True, False])
        forces = sx.member_forces(model, sx.static(model))["beam1"]
        print(forces[0, 0, :, 5])  # moment 3, from -180,000 at the root to 0 at the tip
        ```
    """
    response = _response(model, result)
    return dict(_at_stations(_forces, model, batches_of(model), response, _fractions(stations)))


def member_deflections(
    model: Model, result: Any, stations: int | ArrayLike = 5, *, local: bool = False
) -> AtStations:
    """The displacements and rotations along each beam, pipe and truss.

    They include span loads, heat and shear deformation. At a released end they are those of the
    member, and not of its node.

    Args:
        model: The design that was analysed.
        result: As for `member_forces`, but not a spectrum, whose peaks make no shape.
        stations: How many stations lie evenly from I to J, or their fractions of the length.
        local: True gives them along and about the axes of the section, and not the global ones.

    Returns:
        An array (cases, elements, stations, 6) for each group of members, by its name. Modes or
        times take the place of cases. A truss has no rotations.

    Example:
        ```python
        beam = sx.Beam(
            [[0, 1]],
            section=sx.Section.rectangle(0.4, 0.2),
            youngs_modulus=30e9,
            poissons_ratio=0.2,
            line_loads=[0, -1e4, 0],
        )
        model = sx.Model([[0, 0, 0], [6, 0, 0]], beam, fixed=[True, False])
        print(sx.member_deflections(model, sx.static(model))["beam1"][0, 0, :, 1])  # along Y
        ```
    """
    response = _response(model, result)
    if not response.signed or response.displacements is None:
        raise ModelError(
            "member_deflections needs displacements with their signs, which peaks such as a "
            "spectrum's have lost: pass the modes, or read the result's displacements at the nodes"
        )
    of_span = _local_deflections if local else Span.deflections
    return dict(_at_stations(of_span, model, batches_of(model), response, _fractions(stations)))


def _response(model: Model, result: Any) -> Response:
    check_model(model)
    if not member_groups(model):
        raise ModelError("the model has no beams, pipes or trusses")
    return Response.of(model, result)


def _fractions(stations: Any) -> Fractions:
    if isinstance(stations, int | np.integer) and stations >= 2:
        return np.linspace(0, 1, stations)
    at = floats(stations, "stations")
    if at.ndim != 1 or not at.size or not (is_traced(at) or np.all(np.abs(at - 0.5) <= 0.5)):
        raise ModelError(
            "stations must be a count of 2 or more, or a list of fractions of the length from 0 "
            f"to 1, not {stations!r}"
        )
    return at


def _forces(span: Span, at: Fractions) -> Array:
    return span.forces(at, beside=jnp.where(at == 1, BEYOND, at - SAME_PLACE))


def _local_deflections(span: Span, at: Fractions) -> Array:
    return span.in_section_axes(span.deflections(at), at)


@functools.partial(devices.jit, static_argnames="of_span")
def _at_stations(
    of_span: Callable, model: Model, batches: tuple[Batch, ...], response: Response, at: Array
) -> AtStations:
    # A traced fraction cannot be refused, so one beyond the ends gives NaN.
    at = jnp.where(jnp.abs(at - 0.5) <= 0.5, at, jnp.nan)
    (model, batches), names = opaque((model, batches)), member_groups(model)
    return each_span(lambda span: of_span(span, at), model, batches, response, names)
