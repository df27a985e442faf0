"""The pictures of a model in space."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from sap4jax.analysis.states import States
from sap4jax.errors import ModelError
from sap4jax.view.figure import painting
from sap4jax.view.figure.canvas import Canvas
from sap4jax.view.figure.contours import Bands
from sap4jax.view.figure.diagrams import draw_forces
from sap4jax.view.scene import Scene, rounded, words
from sap4jax.view.surfaces import Surface


@dataclass(frozen=True, eq=False)
class Views:
    """One scene through one camera. Each method draws one picture."""

    scene: Scene
    camera: np.ndarray
    scale: float | None

    def model(self, ax: Axes, loads: np.ndarray, note: str, numbers: bool | None) -> None:
        canvas, scene = Canvas(ax, self.camera), self.scene
        keys = painting.elements(canvas, scene) + painting.supports(canvas, scene)
        painting.legend(canvas, keys + painting.loads(canvas, scene, loads))
        count = sum(map(len, scene.model.elements))
        if numbers is None:
            numbers = max(count, int(scene.used.sum())) <= 30 and not scene.has_solids
        if numbers:
            painting.numbers(canvas, scene)
        caption = [f"Nodes {len(scene.coordinates):,}, elements {count:,}"]
        if (held := scene.fixed_everywhere & scene.connected.any(axis=0)).any():
            caption.append(f"all fixed in {words(held)}")
        canvas.finish("Model", "; ".join([*caption, note] if loads.any() else caption))

    def deformed(self, ax: Axes, states: States, index: int) -> None:
        """Peaks without signs are no shape, so they are only coloured."""
        scene, displacements = self.scene, states.displacements[index]
        scale = scene.magnification(displacements) if self.scale is None else self.scale
        motions = scene.motions(displacements)
        sizes = {name: np.linalg.norm(motion, axis=-1) for name, motion in motions.items()}
        reach = np.abs(displacements[:, :3]).max(axis=0)
        one_way = states.arbitrary_size and bool(np.sum(reach > 1e-6 * reach.max()) == 1)
        if one_way:  # with its sign, a plate's motion shows the lines on which it is still
            sizes = {name: motion[..., reach.argmax()] for name, motion in motions.items()}
        if not states.signed:
            scale, sizes = 0.0, scene.interpolated(np.linalg.norm(displacements[:, :3], axis=1))
        bands = Bands([np.zeros(1), *sizes.values()], diverging=one_way)
        canvas = self._coloured(ax, bands, scale * displacements, sizes, smooth=True)
        if states.arbitrary_size:
            heading, _, caption = states.labels[index].partition(", ")
            canvas.finish(heading, caption.capitalize())
            return
        bands.add_key(ax)
        at_nodes = np.linalg.norm(displacements[:, :3], axis=1)
        peak = f"{rounded(at_nodes.max())} at node {at_nodes.argmax() + 1}"
        canvas.finish("Displacement", f"{states.labels[index]}; {peak}{_magnified(scale)}")

    def stress(self, ax: Axes, states: States, index: int, component: str, smooth: bool) -> None:
        found = states.component(component, index)
        if not found:
            groups = (states.model.groups[name] for name in states.von_mises)
            known = dict.fromkeys(name for group in groups for name in group.components)
            choices = ", ".join(["von_mises", *known]) if known else "none"
            raise ModelError(f"no element reports the stress {component!r}; they have {choices}")
        values = {}
        for name, part in self.scene.parts.items():
            values[name] = found.get(name, np.full(len(states.model.groups[name]), np.nan))
            if smooth and isinstance(part, Surface):
                values[name] = part.averaged(values[name])
        scale, bands = (self.scale or 0.0) * states.signed, Bands(found.values())
        canvas = self._coloured(ax, bands, scale * states.displacements[index], values, smooth)
        bands.add_key(ax)
        name = max(found, key=lambda name: np.nanmax(np.abs(found[name])))
        element = np.nanargmax(np.abs(found[name]))
        peak = f"{rounded(found[name][element])} in element {element + 1} of {name}"
        heading = "Von Mises stress" if component == "von_mises" else f"Component {component}"
        canvas.finish(heading, f"{states.labels[index]}; {peak}{_magnified(scale)}")

    def forces(self, ax: Axes, states: States, index: int, force: str | None) -> None:
        draw_forces(Canvas(ax, self.camera), self.scene, states, index, force)

    def _coloured(
        self, ax: Axes, bands: Bands, moved: np.ndarray, values: painting.Arrays, smooth: bool
    ) -> Canvas:
        canvas, scene = Canvas(ax, self.camera), self.scene
        if moved.any():
            painting.outlines(canvas, scene)
        places = {name: part.points + part.motions(moved) for name, part in scene.parts.items()}
        painting.coloured(canvas, scene, bands, places, values, smooth)
        if len(scene.links):
            canvas.add((scene.coordinates + moved[:, :3])[scene.links], edge="#8a94a0", width=0.9)
        if not any(isinstance(part, Surface) for part in scene.parts.values()):
            painting.supports(canvas, scene)
        return canvas


def _magnified(scale: float) -> str:
    return f"; drawn \N{MULTIPLICATION SIGN} {scale:g}" if scale else ""
