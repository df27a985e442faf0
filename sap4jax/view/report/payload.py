"""The numbers that the report's script draws. Only labels and captions hold a user's text."""

from itertools import cycle

import numpy as np

from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.charts import Chart, Curve
from sap4jax.analysis.results.states import States
from sap4jax.analysis.runtime.job import Job
from sap4jax.analysis.stresses.maps import COLUMNS, SHELL_FACES, Map, StressMaps
from sap4jax.elements.base import SECTION_FORCES
from sap4jax.view.camera import PLANES, camera
from sap4jax.view.loads import loads_overlay, usual_view
from sap4jax.view.members import Members
from sap4jax.view.report.overlays import Json, Overlays, packed
from sap4jax.view.responses import FINE, Responses, resampled
from sap4jax.view.scene import GROUP_COLOURS, LOAD_COLOUR, Scene, stress_name, tint

Offer = tuple[str, str | None]
"""A stress, and the face of shells if it is not the worse."""

MOST_VALUES = 3_000_000  # over all the states of one run, at 5.3 bytes each
MOST_STATES = 200
MOST_EDGES = 40_000  # of one group; beyond that, only its outline is drawn
MOST_CURVES = 20
MOST_SAMPLES = 20_000  # of one curve


def payload_of(job: Job, result: Result | None, responses: Responses) -> Json:
    scene, states, maps = responses.scene, responses.states, responses.maps
    charts = [] if result is None else job.analysis.charts(job.model, result)
    best = usual_view(scene, states)
    view = camera(best, scene.up_axis)
    offers = _offers(scene, maps)
    indices = _chosen(scene, states, len(offers) + len(states.fields))
    overlays = Overlays(responses, view)
    envelopes = overlays.envelopes()
    shown = [
        _state(responses, index, offers) | {"overlays": overlays.of_state(index)}
        for index in indices
    ]
    if states and states.in_time and states.has_motion:
        # With a magnification for each instant, the motion would not show.
        scale = responses.magnification(states.of_largest_motion())
        shown = [state | {"scale": scale} for state in shown]
    return {
        "inTime": states.in_time,
        "moves": states.has_motion,
        "fields": list(states.fields),
        "vibrates": states.arbitrary_size,
        "camera": view.tolist(),
        "spans": scene.spans(view).tolist(),
        "up": None if best in PLANES else scene.up_axis,
        "size": scene.size,
        "bounds": [scene.points.min(axis=0).tolist(), scene.points.max(axis=0).tolist()],
        "parts": [_part(scene, *named) for named in zip(scene.parts, cycle(GROUP_COLOURS))],
        "links": packed(scene.coordinates[scene.links]),
        "linkLabel": scene.link_label,
        "supports": [
            {"name": name, "colour": colour, "points": packed(scene.coordinates[nodes])}
            | {"numbers": packed(scene.node_numbers[nodes])}
            for name, nodes, colour, _ in scene.marks()
        ],
        "joints": [
            {"name": name, "points": packed(points), "fill": fill, "round": symbol == "o"}
            for name, points, fill, symbol in scene.joints()
        ],
        "loads": overlays.json(loads_overlay(scene, states, 0, view)),
        "envelopes": envelopes,
        "overlaysCut": overlays.is_cut,
        "loadColour": LOAD_COLOUR,
        "components": [name for name, face in offers if face is None],
        "headings": {
            name: stress_name(name, nodal=bool(maps.groups) and name in COLUMNS)
            for name, _ in offers
        },
        "indices": indices,
        "states": shown,
        "stateCount": len(states),
        "first": indices.index(states.of_largest_motion()) if states and states.in_time else 0,
        "charts": [_chart(chart.thinned(MOST_CURVES)) for chart in charts],
        "colours": GROUP_COLOURS,
    }


def _point_count(scene: Scene) -> int:
    return sum(part.points.size // 3 for part in scene.parts.values())


def _offers(scene: Scene, maps: StressMaps) -> list[Offer]:
    """As many of the stresses as fit. Von Mises comes first, and a shell's single faces last."""
    names: list[Offer] = [(name, None) for name in maps.names()]
    nodal = [name for name, _ in names if name in COLUMNS and maps.has_shells]
    faces: list[Offer] = [(name, face) for name in nodal for face in SHELL_FACES]
    chief = [
        one for one in names if one[0] in ("von_mises", "max_principal", "min_principal", "error")
    ]
    points = _point_count(scene) * min(len(maps.states), MOST_STATES)
    tiers = (names + faces, names + faces[:2], chief + faces[:2])
    return next((tier for tier in tiers if points * (3 + len(tier)) <= MOST_VALUES), names[:1])


def _chosen(scene: Scene, states: States, components: int) -> list[int]:
    """The first states that fit; of a history, evenly spaced ones and its largest."""
    if not states:
        return []
    per_state = max(_point_count(scene) * (3 + components), 1)
    room = int(np.clip(MOST_VALUES // per_state, 1, MOST_STATES))
    if not states.in_time:
        return list(range(min(len(states), room)))
    stride = -(-len(states) // room)
    return list(range(states.of_largest_motion() % stride, len(states), stride))


def _part(scene: Scene, name: str, colour: str) -> Json:
    part = scene.parts[name]
    if isinstance(part, Members):
        elements, stations = part.points.shape[:2]
        starts = np.arange(elements * stations).reshape(elements, stations)[:, :-1].ravel()
        return {
            "name": name,
            "colour": colour,
            "points": packed(part.points),
            "edges": packed(np.column_stack([starts, starts + 1])),
            "numbers": packed(np.repeat(scene.element_numbers(name), stations)),
        }
    return {
        "name": name,
        "colour": tint(colour),
        "points": packed(part.points),
        "edges": packed(part.edges if len(part.edges) <= MOST_EDGES else part.outline),
        "outline": packed(part.outline),
        "triangles": packed(part.triangles[:, :3]),
        "numbers": packed(scene.node_numbers[part.nodes]),
    }


def _state(responses: Responses, index: int, offers: list[Offer]) -> Json:
    states, maps, motions = responses.states, responses.maps, responses.motions(index)
    return {
        "label": states.labels[index],
        "scale": responses.magnification(index) if states.signed and states.has_motion else 0,
        "motions": [packed(motion) for motion in motions.values()],
        "stresses": {
            f"{name} {face}" if face else name: _colours(
                responses, maps.map(name, index, face), index, name
            )
            for name, face in offers
        },
        "fields": [
            _colours(responses, Map.of(states.model, field, index), index)
            for field in states.fields.values()
        ],
    }


def _colours(
    responses: Responses, found: Map, index: int, component: str = ""
) -> list[Json | None]:
    """At the points of each part that has values, with the extremes of its whole group."""
    shown = list[Json | None]()
    for name, part in responses.scene.parts.items():
        if not np.isfinite(found.by_group().get(name, np.nan)).any():
            shown.append(None)
            continue
        values = extremes = found.by_group()[name]
        if name in found.on_nodes:
            values = part.interpolated(values)
        elif not isinstance(part, Members):
            values = part.highest(values) if component == "error" else part.averaged(values)
        elif component in SECTION_FORCES:
            own = responses.stretches(name, index)
            forces = own.forces[..., list(SECTION_FORCES).index(component), None]
            values = part.with_arms(own.along(forces, part.at[:, 0])[..., 0])
            tops = np.argsort(-np.abs(forces).max(axis=(1, 2)))[:20]
            extremes = np.append(
                forces, resampled(forces[tops], FINE, smooth=responses.states.signed)
            )
        else:
            values = np.repeat(values, part.points.shape[1])
        shown.append(
            {"values": packed(values), "range": [np.nanmin(extremes), np.nanmax(extremes)]}
        )
    return shown


def _chart(chart: Chart) -> Json:
    return chart._asdict() | {"curves": [_curve(curve) for curve in chart.curves]}


def _curve(curve: Curve) -> Json:
    """A long curve keeps the lowest and highest sample of each stretch, and so its peaks."""
    kept = np.arange(len(curve.x))
    if len(kept) > MOST_SAMPLES:
        stretches = np.array_split(kept, MOST_SAMPLES // 2)
        picks = (np.argmin, np.argmax)
        kept = np.unique([part[pick(curve.y[part])] for part in stretches for pick in picks])
    x, y = (packed(np.asarray(values, float)[kept]) for values in (curve.x, curve.y))
    return {"label": curve.label, "numbered": curve.numbered, "x": x, "y": y}
