"""The loads of one case: at the nodes, along the beams and on the faces."""

from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from sap4jax.analysis.members.drawing import DrawnLoads, span_loads
from sap4jax.analysis.results.states import States
from sap4jax.arrays import replaced
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.beam import Beam
from sap4jax.elements.fields import inputs
from sap4jax.view.arrows import MOST_WRITTEN, Pen, Pointed, at_nodes
from sap4jax.view.camera import View
from sap4jax.view.line_loads import Spread, spread_sketches
from sap4jax.view.pressures import pressure_directions, pressure_sketches
from sap4jax.view.scene import LOAD_COLOUR, MOMENT_COLOUR, Scene
from sap4jax.view.sketch import Overlay, unit

Shares = Float[np.ndarray, " sets"]


def loads_overlay(scene: Scene, states: States, case: int, camera: np.ndarray) -> Overlay:
    """Without loads along beams or on faces, it has the nodal equivalents of any others."""
    model = scene.model
    nodal, shares = np.asarray(model.nodal_loads)[case], np.asarray(model.load_multipliers)[case]
    on_beams = _beam_loads(scene, shares)
    sketches = pressure_sketches(scene, shares, camera)
    forces, moments = (
        [_on_beams(scene, *item, half) for item in on_beams.items()] for half in (0, 1)
    )
    for noun, colour, found in (("force", LOAD_COLOUR, forces), ("moment", MOMENT_COLOUR, moments)):
        spread = [own for _, own in found]
        sketches += spread_sketches(scene, camera, f"{noun} per length", colour, spread)

    words, hidden = "loads", _not_drawn(scene, shares)
    if not sketches and not any(len(own.points) for own, _ in forces + moments):
        equivalent = states.applied_loads()[case]
        if not np.array_equal(equivalent, nodal):
            nodal, words, hidden = equivalent, "equivalent nodal loads", []
    at_points = zip(
        at_nodes(scene, scene.restraints.as_meant(nodal)), (forces, moments), strict=True
    )
    pointed = [Pointed.joined([own, *(more for more, _ in found)]) for own, found in at_points]
    length = min(0.125 * scene.size, 2.5 * scene.room)
    pen = Pen(scene, camera, length, MOST_WRITTEN if scene.is_square_to(camera) else 8)
    sketches += pen.sketches(pointed, LOAD_COLOUR)
    caption = f"{words} of case {model.names.label('case', case)}" if sketches or hidden else ""
    caption += f"; not drawn: {', '.join(hidden)}" * bool(hidden)
    return Overlay("Loads", caption, sketches)


def usual_view(scene: Scene, states: States) -> View:
    """A beam whose nodes are all held shows its plane only by the forces on it."""
    if states:
        forces = np.zeros(3) if states.reactions is None else states.reactions[..., :3]
        return scene.best_view(states.displacements, forces)
    model, forces = scene.model, np.zeros((0, 3))
    for shares in np.asarray(model.load_multipliers) if scene.flat.any() else ():
        forces = np.vstack([forces, pressure_directions(scene, shares)])
        for loads in _beam_loads(scene, shares).values():
            ends = np.array([loads.first, loads.last])
            forces = np.vstack([forces, unit(ends[..., :3]).reshape(-1, 3)])
    return scene.best_view(np.asarray(model.nodal_loads), forces)


def _beam_loads(scene: Scene, shares: Shares) -> dict[str, DrawnLoads]:
    """Each field is (elements, loads, ...). Nothing is compiled for beams without such loads."""
    model = scene.model
    if not any(isinstance(group, Beam) and group.has_member_loads() for group in model.elements):
        return {}
    one_case = replaced(model, nodal_loads=model.nodal_loads[:1], load_multipliers=shares[None])
    return dict(jax.tree.map(lambda x: np.asarray(x)[0], span_loads(one_case)))


def _on_beams(scene: Scene, name: str, loads: Any, half: int) -> tuple[Pointed, Spread]:
    """The forces of a group if `half` is 0, and its moments if it is 1."""
    part, columns = scene.members[name], slice(3 * half, 3 * half + 3)
    values = np.stack([loads.first[..., columns], loads.last[..., columns]], axis=2)
    sizes = np.abs(values).max(axis=(2, 3), initial=0)
    acts, is_point = sizes > 1e-9 * sizes.max(initial=0), loads.is_point > 0
    at = np.stack([loads.start, loads.end], axis=2)
    ends = part.line[:, None, :1] + at[..., None] * part.chords[:, None, None]
    points = ends[acts & is_point, 0]
    pointed = Pointed(points, values[acts & is_point, 0], np.zeros(len(points), bool))
    spread = acts & ~is_point & (loads.end > loads.start)
    return pointed, Spread(at, ends, values * spread[..., None, None])


def _not_drawn(scene: Scene, shares: Shares) -> list[str]:
    """The other kinds of load that act in a case."""
    found: dict[str, bool] = {}
    for group in scene.model.elements:
        for noun, acts in _other_loads(group, shares, np.asarray(scene.model.temperatures)).items():
            found[noun] = found.get(noun, False) or bool(acts)
    return [noun for noun, acts in found.items() if acts]


def _other_loads(group: ElementGroup, shares: Shares, temperatures: np.ndarray) -> dict[str, Any]:
    values, specs = group.parameters(), inputs(group)

    def acts(name: str) -> bool:
        if values.get(name) is None:
            return False
        own, shape = np.asarray(values[name]), specs[name].shape
        if "sets" in shape:
            own = np.sum(np.moveaxis(own, shape.index("sets") - len(shape), -1) * shares, axis=-1)
        return bool(own.any())

    is_beam = isinstance(group, Beam)
    spread = getattr(group, "distributed_gravity", None)
    weighs = acts("gravity") and any(
        acts(name) for name in values if "density" in name or "weight" in name
    )
    own_heat = acts("temperature_change") or acts("temperature_gradient")
    any_heat = own_heat or _is_warmed(group, temperatures)
    # A beam's `thermal_factor` scales only the temperatures of its nodes.
    heated = (own_heat and is_beam) or (any_heat and acts("thermal_factor"))
    expands = any(acts(name) for name in values if name.startswith("thermal_expansion"))
    return {
        "weight": (weighs and (spread is None or not np.all(np.asarray(spread))))
        or (acts("body_acceleration") and not is_beam)
        or acts("acceleration"),
        "spin": acts("spin") and not is_beam,
        "heat": heated and expands,
        "fixed-end forces": acts("fixed_end_forces"),
        "pressure in pipes": group.kind == "pipe" and acts("pressure") and acts("pressure_factor"),
    }


def _is_warmed(group: ElementGroup, temperatures: np.ndarray) -> bool:
    """Whether any node of the group is off the temperature at which it has no thermal strain."""
    values, nodes = group.parameters(), group.connectivity.value
    if "reference_temperature" not in values:
        return False
    unstrained = np.asarray(values["reference_temperature"]).reshape(-1, 1)
    unstrained = unstrained + np.asarray(values.get("initial_temperatures", 0.0))
    return bool(np.any((temperatures[nodes] != unstrained) & (nodes >= 0)))
