"""The elements, supports and loads of a scene on a canvas."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from sap4jax.view.figure.canvas import Canvas, width_of
from sap4jax.view.figure.contours import Bands
from sap4jax.view.members import Members
from sap4jax.view.placing import half_size
from sap4jax.view.scene import GROUP_COLOURS, INK, LINK_COLOUR, Scene, tint
from sap4jax.view.sketch import Note, Overlay, Sketch, segments
from sap4jax.view.surfaces import Surface

Arrays = Mapping[str, np.ndarray]

_FEW_MEMBERS = 12
_GHOST = "#b9c0c9"
# For each of matplotlib's markers: its number of corners, and the angle of the first.
_SYMBOLS = {"s": (4, 45), "^": (3, 90), "8": (8, 22.5), "v": (3, 30), "p": (5, 90)}
_SYMBOLS |= {"D": (4, 0), "o": (8, 0), ">": (3, 0), "h": (6, 90)}


def elements(canvas: Canvas, scene: Scene) -> list[Line2D]:
    """Each group in a colour of its own. Returns the entries of a legend, as do those below."""
    keys = []
    for (name, part), colour in zip(scene.parts.items(), cycle(GROUP_COLOURS)):
        if isinstance(part, Members):
            canvas.add(_at_rest(scene, part), edge=colour, width=_line_width(part))
        else:
            _faces(canvas, part, part.points, np.array(to_rgba(tint(colour))), shadow=0.3)
        keys.append(Line2D([], [], color=colour, lw=3, label=name))
    if arms := [x.points[:, [[0, 1], [-2, -1]]] for x in scene.members.values() if x.has_arms]:
        ends = np.concatenate(arms).reshape(-1, 2, 3)
        width = 1.5 * max(map(_line_width, scene.members.values()))
        canvas.add(ends[np.ptp(ends, axis=1).any(axis=1)], edge=INK, width=width)
        keys.append(Line2D([], [], color=INK, lw=3, label="rigid offset"))
    if len(scene.links):
        # On a solid they must stand out from the mesh, and lie in front of the faces around.
        colour = "#b5179e" if scene.has_solids else LINK_COLOUR
        ends = scene.coordinates[scene.links]
        depth = canvas.depth(ends).mean(axis=1) + scene.has_solids * _spacing(scene)
        canvas.add(ends, edge=colour, width=0.9, depth=depth)
        keys.append(Line2D([], [], color=colour, lw=0.9, label=scene.link_label))
    return keys if len(keys) <= len(GROUP_COLOURS) else []


def outlines(canvas: Canvas, scene: Scene) -> None:
    """The model at rest, behind everything else."""
    behind = canvas.depth(scene.points).min() - 10 * scene.size
    for part in scene.parts.values():
        lines = _at_rest(scene, part) if isinstance(part, Members) else part.points[part.outline]
        canvas.add(lines, edge=_GHOST, width=0.8, depth=behind)
    canvas.add(scene.coordinates[scene.links], edge=_GHOST, width=0.8, depth=behind)


def members(canvas: Canvas, scene: Scene, shown: Arrays | None = None) -> None:
    """The members in ink: all of them, or those that are flagged."""
    for name, part in scene.members.items():
        rows = np.ones(len(part.points), bool) if shown is None else shown[name]
        width = float(np.clip(10 / np.sqrt(max(rows.sum(), 1)), 0.4, 1.5))
        canvas.add(_at_rest(scene, part, rows), edge=INK, width=width)


def coloured(
    canvas: Canvas, scene: Scene, bands: Bands, places: Arrays, values: Arrays, smooth: bool
) -> None:
    """The parts at `places`, coloured by values at their points, or else on their elements."""
    for name, part in scene.parts.items():
        points, shown = places[name], values[name]
        if isinstance(part, Members):
            shown = np.broadcast_to(shown.reshape(len(points), -1), points.shape[:2])
            means = (shown[:, 1:] + shown[:, :-1]).ravel() / 2
            canvas.add(segments(points), edge=bands(means), width=1.3 * _line_width(part))
        elif smooth:
            _contoured_faces(canvas, part, points, bands, shown)
        else:
            _faces(canvas, part, points, bands(shown[part.owners]), shadow=0.18)


def supports(canvas: Canvas, scene: Scene) -> list[Line2D]:
    spacing = _spacing(scene)
    radius = np.clip(0.3 * spacing, 0.006 * scene.size, 0.013 * scene.size)
    radius = min(radius, max(0.2 * scene.room, 0.007 * scene.size))
    keys = []
    for label, nodes, colour, marker in scene.marks():
        points, shape = scene.coordinates[nodes], radius * _symbol(canvas, marker)
        in_front = canvas.depth(points) + 0.75 * spacing + 2 * radius  # of the faces around
        rim = "white" if radius < spacing / 2 else colour
        canvas.add(points[:, None] + shape, fill=colour, edge=rim, width=0.3, depth=in_front)
        keys.append(Line2D([], [], ls="", marker=marker, ms=5, color=colour, label=label))
    return keys


def joints(canvas: Canvas, scene: Scene, places: Arrays | None = None) -> list[Line2D]:
    keys, radius = [], 0.09 * scene.room
    for label, points, fill, marker in scene.joints(places):
        shapes, depth = points[:, None] + radius * _symbol(canvas, marker), canvas.depth(points)
        width = 0.8 if len(points) < 50 else 0.4
        canvas.add(shapes, fill=fill, edge=INK, width=width, depth=depth + 0.3 * _spacing(scene))
        keys.append(Line2D([], [], ls="", marker=marker, ms=5, mfc=fill, mec=INK, label=label))
    return keys


def overlay(canvas: Canvas, scene: Scene, shown: Overlay) -> list[Line2D]:
    keys = []
    for sketch in shown.sketches:
        _sketch(canvas, scene, sketch)
        canvas.notes += [
            (note, {"colour": sketch.colour} if sketch.label else {}) for note in sketch.notes
        ]
        if sketch.label:
            style: dict[str, Any] = {"lw": 1, "marker": ">", "ms": 5}
            if len(sketch.ribbons):
                style = {"lw": 6, "alpha": 0.35, "solid_capstyle": "butt"}
            keys.append(Line2D([], [], color=sketch.colour, label=sketch.label, **style))
    return keys


def numbers(canvas: Canvas, scene: Scene) -> None:
    """Node numbers in black, and element numbers in the colour of their group.

    Those of a small frame stand clear of its loads.
    """
    is_small = scene.is_frame and sum(map(len, scene.model.elements)) <= _FEW_MEMBERS

    def write(point: np.ndarray, number: int, away: np.ndarray, shift: Any, **style: Any) -> None:
        if is_small:
            canvas.notes.append((Note(point, str(number), away, 2.0), style))
        else:
            canvas.label(point, str(number), shift=shift, **style)

    right, upwards = canvas.camera[:2]
    points, node_numbers = scene.coordinates[scene.used], scene.node_numbers[scene.used]
    for point, number in zip(points, node_numbers, strict=True):
        write(point, number, right + upwards, half_size(str(number)) + 2.5, colour=INK)
    for (name, part), colour in zip(scene.parts.items(), cycle(GROUP_COLOURS)):
        if isinstance(part, Members):  # off the middle, where braces cross
            before, share = divmod(0.38 * (len(part.at) - 1), 1)
            centres = np.array([1 - share, share]) @ part.line[:, int(before) : int(before) + 2]
        else:
            nodes = scene.model.groups[name].connectivity.value
            centres = scene.coordinates[nodes].mean(axis=1, where=nodes[..., None] >= 0)
        for number, centre in zip(scene.element_numbers(name), centres, strict=True):
            write(centre, number, 0 * centre, (0, 0), colour=colour, fontstyle="italic")


def legend(canvas: Canvas, keys: list[Line2D]) -> None:
    if keys:
        widest = 4.3 * max(len(str(key.get_label())) for key in keys) + 20
        columns = int(np.clip(width_of(canvas.ax) / (0.85 * widest), 1, 3))
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "ncols": columns,
        }
        canvas.ax.legend(handles=keys, fontsize=7.5, frameon=False, handlelength=1.4, **place)


def _sketch(canvas: Canvas, scene: Scene, sketch: Sketch) -> None:
    """A diagram lies at its own depth, and a pressure just in front of its face."""
    lift = 2 * scene.size if sketch.in_front else 0.05 * _spacing(scene)
    colour, count = sketch.colour, max(len(sketch.ribbons), len(sketch.arrows), 1)
    width = float(np.clip(7 / np.sqrt(count), 0.3, 0.8 if len(sketch.ribbons) else 1.2))

    def add(shapes: np.ndarray, **style: Any) -> None:
        canvas.add(shapes, depth=canvas.depth(shapes).mean(axis=1) + lift, **style)

    add(sketch.patches(), fill=to_rgba(colour, 0.13 if sketch.label and sketch.outlined else 0.25))
    add(sketch.strokes(), edge=colour, width=width)
    lift += 0.5 * _spacing(scene)
    shafts, heads = _arrows(canvas, sketch.arrows, sketch.head)
    add(shafts, edge=colour, width=width)
    add(heads, fill=colour, edge=colour, width=width / 2)


def _arrows(canvas: Canvas, arrows: np.ndarray, head: float) -> tuple[np.ndarray, np.ndarray]:
    """The shafts and the heads. An arrow that is seen end on is a diamond."""
    tails, tips = arrows.swapaxes(0, 1)
    seen = canvas.flat(tips - tails) @ canvas.camera[:2]
    lengths = np.linalg.norm(seen, axis=1, keepdims=True)
    end_on = lengths <= 0.05 * np.linalg.norm(tips - tails, axis=1, keepdims=True)
    back = seen * np.minimum(head / np.where(end_on, np.inf, lengths), 0.8)
    across = 0.33 * np.cross(back, canvas.camera[2])
    heads = np.stack([tips, tips - back + across, tips - back, tips - back - across], axis=1)
    diamonds = tips[:, None] + 0.4 * head * _symbol(canvas, "D")
    return np.stack([tails, tips - back], axis=1), np.where(end_on[:, None], diamonds, heads)


def _symbol(canvas: Canvas, marker: str) -> np.ndarray:
    """The corners of a marker of unit radius that faces the viewer."""
    corners, first = _SYMBOLS[marker]
    angles = np.radians(first + 360 * np.arange(corners) / corners)
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ canvas.camera[:2]


def _faces(
    canvas: Canvas, part: Surface, points: np.ndarray, colours: np.ndarray, shadow: float
) -> None:
    seen = part.in_sight(points, canvas.camera[2])
    fill = (colours * canvas.shading(part.normals(points), shadow))[seen]
    edge = fill * [0.6, 0.6, 0.6, 1] if len(fill) < 20_000 else fill
    canvas.add(points[part.rings[seen]], fill=fill, edge=edge, width=_edge_width(part))


def _contoured_faces(
    canvas: Canvas, part: Surface, points: np.ndarray, bands: Bands, values: np.ndarray
) -> None:
    seen = part.in_sight(points, canvas.camera[2])
    triangles = part.triangles[seen[part.triangles[:, 3]]]
    corners, faces = triangles[:, :3], triangles[:, 3]
    pieces, rings = bands.pieces(points[corners], values[corners]), points[part.rings]
    depth, faces = canvas.depth(rings).mean(axis=1), faces[pieces.triangles]
    fill = bands(pieces.values) * canvas.shading(part.normals(points), 0.18)[faces]
    canvas.add(pieces.corners, fill=fill, edge=fill, width=0.35, depth=depth[faces])
    if seen.sum() < 20_000:
        canvas.add(rings[seen], edge=to_rgba(INK, 0.3), width=_edge_width(part), depth=depth[seen])


def _at_rest(scene: Scene, part: Members, rows: Any = slice(None)) -> np.ndarray:
    """A straight member is one stroke, unless faces may hide some of it."""
    points = part.points[rows]
    if scene.is_frame and not part.half_turn.any():
        points = points[:, [0, 1, -2, -1] if part.has_arms else [0, -1]]
    return segments(points)


def _line_width(part: Members) -> float:
    return float(np.clip(14 / np.sqrt(len(part.points)), 0.4, 2.2))


def _edge_width(part: Surface) -> float:
    return float(np.clip(10 / np.sqrt(len(part.rings)), 0.15, 0.7))


def _spacing(scene: Scene) -> float:
    """The usual size of an element."""
    sides = [
        part.chords
        if isinstance(part, Members)
        else part.points[part.rings[:, 2]] - part.points[part.rings[:, 0]]
        for part in scene.parts.values()
    ]
    lengths = np.linalg.norm(np.concatenate(sides), axis=1) if sides else [0.0]
    return float(np.median(lengths)) or scene.size
