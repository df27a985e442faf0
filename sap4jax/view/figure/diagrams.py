"""Section forces, drawn across the members that carry them."""

import numpy as np
from matplotlib.colors import to_rgba_array

from sap4jax.analysis.states import States
from sap4jax.elements.base import SECTION_FORCES
from sap4jax.errors import ModelError, check_choice
from sap4jax.view.figure import painting
from sap4jax.view.figure.canvas import INK, Canvas
from sap4jax.view.members import Members
from sap4jax.view.scene import Scene, rounded

# Each choice's heading and the section forces that it takes in.
_FORCES = {
    "axial": ("Axial force", [0]),
    "shear": ("Shear force", [1, 2]),
    "moment": ("Bending moment", [4, 5]),
    "torque": ("Torque", [3]),
} | {
    name: (name.replace("_", " ").capitalize(), [index])
    for index, name in enumerate(SECTION_FORCES)
    if "_" in name
}
_COLOURS = to_rgba_array(["#2f6db0", "#d1342f"])  # negative, positive
_MOST_LABELS = 14


def draw_forces(
    canvas: Canvas, scene: Scene, states: States, index: int, force: str | None
) -> None:
    members = {name: part for name, part in scene.parts.items() if isinstance(part, Members)}
    if not members:
        raise ModelError("a force diagram needs trusses, beams or pipes")
    sections = {
        name: part.section_forces(states.stresses[name][index], signed=states.signed)
        for name, part in members.items()
    }
    peaks = np.max([np.abs(forces).max(axis=(0, 1)) for forces in sections.values()], axis=0)
    noise = 1e-9 * max(peaks[:3].max(), peaks[3:].max() / scene.size)
    if force is None:
        force = "moment" if peaks[4:].max() > noise * scene.size else "axial"
    check_choice("force", force, tuple(_FORCES))
    heading, columns = _FORCES[force]
    noise *= scene.size if columns[0] >= 3 else 1.0

    values, offsets = {}, {}
    for name, forces in sections.items():
        chosen = np.where(np.isin(range(6), columns) & (np.abs(forces) > noise), forces, 0.0)
        values[name] = chosen.sum(axis=2) if len(columns) == 1 else np.linalg.norm(chosen, axis=2)
        if not states.signed:  # magnitudes have no side, so they face the viewer like the first
            chosen = values[name][..., None] * np.eye(6)[0]
        offsets[name] = _offsets(canvas, members[name], chosen)
    largest = max(np.abs(value).max() for value in values.values())
    seen = max(np.linalg.norm(canvas.flat(offset), axis=2).max() for offset in offsets.values())
    scale = _height(scene, members) / max(seen, 0.4 * largest) if largest else 0.0

    painting.outlines(canvas, scene)
    tips = {name: part.points + scale * offsets[name] for name, part in members.items()}
    for name, part in members.items():
        _fill(canvas, part, tips[name], values[name], both_signs=len(columns) == 1)
    painting.supports(canvas, scene)
    _label_peaks(canvas, scene, tips, values, largest)
    note = ", on the tension side" if columns[0] >= 4 and states.signed else ""
    note = ", tension in red" if force == "axial" and states.signed else note
    canvas.finish(heading, f"{states.labels[index]}; largest {rounded(largest)}{note}")


def _offsets(canvas: Canvas, part: Members, forces: np.ndarray) -> np.ndarray:
    """Shears point their own way, and moments to the side in tension. The rest face the viewer."""
    along, second, third = part.axes
    axial, shear_2, shear_3, torque, moment_2, moment_3 = np.moveaxis(forces[..., None], 2, 0)
    across = np.cross(canvas.camera[2], along)
    across /= np.maximum(np.linalg.norm(across, axis=2, keepdims=True), 1e-9)
    return (axial + torque) * across + (shear_2 - moment_3) * second + (shear_3 + moment_2) * third


def _height(scene: Scene, members: dict[str, Members]) -> float:
    """A lattice has less room between its members than a single run has beside it."""
    ends = np.concatenate([part.ends for part in members.values()])
    loops = max(len(ends) - len(np.unique(ends)) + 1, 0)
    return 0.11 * scene.size / (1 + loops / 3) ** 0.35


def _fill(
    canvas: Canvas, part: Members, tips: np.ndarray, values: np.ndarray, both_signs: bool
) -> None:
    base, width = part.points, float(np.clip(8 / np.sqrt(len(tips)), 0.3, 1.0))
    positive = (values[:, 1:] + values[:, :-1]).ravel() > 0
    colours = _COLOURS[(positive & both_signs).astype(int)]
    strips = np.stack([base[:, :-1], base[:, 1:], tips[:, 1:], tips[:, :-1]], 2).reshape(-1, 4, 3)
    canvas.add(strips, fill=colours * [1, 1, 1, 0.25])
    canvas.add(strips[:, 2:], edge=colours, width=width)
    colours = colours.reshape(len(base), -1, 4)
    for end in (0, -1):
        closing = np.stack([base[:, end], tips[:, end]], axis=1)
        canvas.add(closing, edge=colours[:, end], width=width / 2)
    canvas.add(strips[:, :2], edge=INK, width=1.5 * width)


def _label_peaks(
    canvas: Canvas,
    scene: Scene,
    tips: dict[str, np.ndarray],
    values: dict[str, np.ndarray],
    largest: float,
) -> None:
    """The largest values first, each clear of those before it."""
    places, shown = [], []
    for name, value in values.items():
        size = np.abs(value)
        level = np.ptp(value, axis=1) <= 1e-6 * largest
        padded = np.pad(size, ((0, 0), (1, 1)))
        peak = (size >= padded[:, :-2]) & (size >= padded[:, 2:]) & ~level[:, None]
        middle = tips[name][:, [(size.shape[1] - 1) // 2, size.shape[1] // 2]].mean(axis=1)
        places += [tips[name][peak], middle[level]]
        shown += [value[peak], value[level, 0]]
    points, numbers = np.concatenate(places), np.concatenate(shown)
    flat, open_to = canvas.flat(points), np.abs(numbers) > 0.1 * largest
    for _ in range(_MOST_LABELS):
        if not open_to.any():
            return
        best = np.argmax(np.abs(numbers) * open_to)
        canvas.label(points[best], rounded(numbers[best]), xytext=(0, 0), ha="center", va="center")
        open_to &= np.any(np.abs(flat - flat[best]) > scene.size * np.array([0.11, 0.055]), axis=1)
