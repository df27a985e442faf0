"""The base shear and the storey drifts of a building."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax import devices
from sap4jax.analysis.history.result import HistoryResult
from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.ownership import check_belongs
from sap4jax.analysis.runtime.arguments import check_model, require, shaped
from sap4jax.analysis.runtime.staging import Stage
from sap4jax.analysis.seismic.floors import floors_of
from sap4jax.analysis.seismic.levels import Elevation, Pairs, across, axis_of, site_of
from sap4jax.analysis.seismic.modal_combination import Parts
from sap4jax.analysis.seismic.resultants import base_influence, moved, on_ground
from sap4jax.analysis.seismic.spectrum_result import SpectrumResult
from sap4jax.analysis.static import StaticResult
from sap4jax.arrays import ArrayLike, floats, integers, opaque
from sap4jax.assembly.equations import Equations
from sap4jax.assembly.geometry import squared_up
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.structure import assemble
from sap4jax.errors import ModelError
from sap4jax.model import Model


def base_shear(
    model: Model, result: Result, about: ArrayLike = (0.0, 0.0, 0.0)
) -> Float[Array, "*states 6"]:
    """The whole force and moment that a structure puts on its supports and ground springs.

    A load along +X gives a base shear along +X. A spectrum's is combined from the base shears of
    its modes, by its own rules. A history's is that of the elastic forces, without damping.

    Args:
        model: The design that was analysed.
        result: The result of `static`, `p_delta` or `spectrum`, or of a `history` that was run
            with `storeys=True` or `fields=True`.
        about: The point that moments are taken about.

    Returns:
        (cases, 6) or (times, 6), or (6,) for a spectrum: the forces along X, Y and Z, and the
        overturning and twisting moments about them.

    Example:
        ```python
        tower = sx.read_deck(sx.example("tower"))[0].model
        print(sx.base_shear(tower, sx.static(tower))[0])  # in the first load case
        ```
    """
    _check(model, result)
    about = shaped("about", about, 3)
    if isinstance(result, SpectrumResult):
        return _peak_resultants(_parts_of(result), about)
    if isinstance(result, HistoryResult) and result._storeys is not None:
        return _moved(result._storeys.on_ground, about)
    stage = Stage.of(model, None, (result, about))
    if isinstance(result, StaticResult):
        forces = map(stage.on_nodes, (result.reactions, result.spring_reactions))
        return _of_reactions(stage.layout, stage.model.coordinates, *forces, about)
    return _of_motion(stage.model, stage.layout, stage.on_nodes(_motion_of(result)), about)


def storey_drifts(
    model: Model,
    result: Result,
    levels: ArrayLike | None = None,
    *,
    nodes: ArrayLike | None = None,
    vertical: str | None = None,
    ratio: bool = False,
) -> Float[Array, "*states storeys 3"]:
    """How far the top of each storey moves from its foot, where in plan that is most.

    Every node of a level is compared with the node plumb below it, so a floor's twist counts. A
    spectrum's drifts are combined from the drifts of its modes, by its own rules.

    Args:
        model: The design that was analysed.
        result: The result of `static`, `p_delta` or `spectrum`, or of a `history` that was run
            with `fields=True`. For the storeys of `rigid_floors`, `storeys=True` is enough.
        levels: The heights of the floors. The first storey starts at the lowest nodes. The
            default is the levels of the model's `rigid_floors`.
        nodes: In place of levels, one node on each from the base up, such as those of a corner
            column or the centres of mass. It may also be several such lists.
        vertical: "X", "Y" or "Z". By default that of the rigid floors, or else "Z".
        ratio: Whether to divide each drift by the height of its storey.

    Returns:
        (cases, storeys, 3) or (times, storeys, 3), with signs; or (storeys, 3) for a spectrum.
        The storeys run upwards, and the last axis is X, Y and Z.

    Example:
        ```python
        tower = sx.read_deck(sx.example("tower"))[0].model
        levels = np.unique(tower.coordinates[:, 2])
        print(sx.storey_drifts(tower, sx.static(tower), levels, ratio=True)[0, :, 0])  # along X
        ```
    """
    _check(model, result)
    floors = floors_of(model)
    usual = "Z" if floors is None else floors.up
    up = axis_of(usual if vertical is None else vertical)
    pairs = _pairs(model, levels, nodes, up)
    heights = np.ones(pairs.shape[:2])
    if ratio:
        ends = floats(model.coordinates, "coordinates")[pairs, up]
        heights = abs(ends[..., 1] - ends[..., 0])
        require(
            {"a storey has no height: check its nodes, and which axis is vertical": heights > 0}
        )
    if isinstance(result, SpectrumResult):
        return _peak_drifts(_parts_of(result), pairs, heights)
    recorded = result._storeys if isinstance(result, HistoryResult) else None
    if recorded is not None and recorded.drifts is not None and levels is None and nodes is None:
        return _largest(recorded.drifts, heights)
    return _drifts(_motion_of(result), pairs, heights)


def _check(model: Model, result: Any) -> None:
    check_model(model)
    if not isinstance(result, StaticResult | SpectrumResult | HistoryResult):
        raise ModelError(
            "the result must be that of static, p_delta, spectrum or history, not a "
            + type(result).__name__
        )
    check_belongs(model, result)


def _parts_of(result: SpectrumResult) -> Parts:
    if result._parts is None:
        raise ModelError("the result has lost its modes: pass it as spectrum returned it")
    return result._parts


def _motion_of(result: Result) -> Array:
    if result.whole is None:
        raise ModelError(
            "the history did not record that: run it with fields=True. For the base shear, and "
            "the drifts between rigid floors, storeys=True takes far less memory"
        )
    return jnp.asarray(result.whole.displacements)


def _pairs(model: Model, levels: Any, nodes: Any, up: int) -> Pairs:
    if nodes is not None:
        lines = np.atleast_2d(integers(nodes, "nodes"))
        if levels is not None or lines.ndim > 2 or not lines[:, 1:].size:
            raise ModelError("give either levels, or a list of two or more nodes from the base up")
        count = len(model.fixed)
        lines = np.where((-count <= lines) & (lines < 0), lines + count, lines)
        site_of(model).check_nodes("nodes", lines)
        return np.stack([lines.T[:-1], lines.T[1:]], axis=2)
    if levels is not None:
        elevation = Elevation.of(model, up)
        pairs = elevation.storeys(elevation.checked(levels))
    elif (floors := floors_of(model)) is not None:
        pairs = floors.storeys.value
    else:
        raise ModelError(
            "the model has no rigid_floors, so give the levels of its floors, or nodes"
        )
    if not len(pairs):
        raise ModelError("there is no storey, as the only level is the base: give those above it")
    for storey in np.flatnonzero(pairs[:, 0, 0] < 0)[:1]:
        raise ModelError(
            f"no node at the top of storey {storey + 1} is plumb above one at its foot: give "
            "nodes, with one on each level"
        )
    return pairs


_moved = devices.jit(moved)


@devices.jit
def _of_reactions(
    layout: Layout, coordinates: Array, reactions: Array, springs: Array, about: Array
) -> Array:
    return on_ground(layout, coordinates - about, reactions + springs)


@devices.jit
def _of_motion(model: Model, layout: Layout, motion: Array, about: Array) -> Array:
    model, layout = opaque((model, layout))
    model = squared_up(model, layout.joined)
    influence = base_influence(assemble(model, layout).stiffness, Equations.of(layout, model))
    return moved(jnp.tensordot(motion, influence, ((-2, -1), (1, 2))), about)


def _for_each_result(function: Callable[[Parts], Array], parts: Parts) -> Array:
    """`function` of the parts of one result, or of a batch of them."""
    for _ in parts.base_shear.shape[:-1]:
        function = jax.vmap(function)
    return function(parts)


@devices.jit
def _peak_resultants(parts: Parts, about: Array) -> Array:
    return _for_each_result(lambda own: own.combination(moved(own.on_ground, about)), parts)


@devices.jit
def _peak_drifts(parts: Parts, pairs: Pairs, heights: Array) -> Array:
    peaks = _for_each_result(lambda own: own.combination(across(own.translations, pairs)), parts)
    return _largest(peaks, heights)


@devices.jit
def _drifts(motion: Array, pairs: Pairs, heights: Array) -> Array:
    return _largest(across(motion, pairs), heights)


@devices.jit
def _largest(drifts: Float[Array, "*states storeys lines 3"], heights: Array) -> Array:
    scaled = drifts / heights[..., None]
    line = jnp.abs(scaled).argmax(axis=-2, keepdims=True)
    return jnp.take_along_axis(scaled, line, axis=-2)[..., 0, :]
