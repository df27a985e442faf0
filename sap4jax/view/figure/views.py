"""The pictures of a model in space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sap4jax.analysis.stresses.maps import Map
from sap4jax.errors import ModelError
from sap4jax.view.diagrams import Diagrams
from sap4jax.view.figure import painting
from sap4jax.view.figure.canvas import Canvas
from sap4jax.view.figure.contours import Bands
from sap4jax.view.figure.painting import Arrays
from sap4jax.view.loads import loads_overlay
from sap4jax.view.reactions import reactions_overlay, support_forces
from sap4jax.view.responses import Responses
from sap4jax.view.scene import LINK_COLOUR, Scene, rounded, stress_name, words
from sap4jax.view.sketch import Note


@dataclass(frozen=True, eq=False)
class Views:
    """One scene through one camera. Each method draws one picture."""

    scene: Scene
    camera: np.ndarray
    scale: float | None
    responses: Responses

    def model(self, ax: Axes, case: int, numbers: bool | None) -> Canvas:
        canvas, scene = Canvas(ax, self.camera), self.scene
        loads = loads_overlay(scene, self.responses.states, case, self.camera)
        keys = painting.elements(canvas, scene) + self._fittings(canvas)
        painting.legend(canvas, keys + painting.overlay(canvas, scene, loads))
        count = sum(map(len, scene.model.elements))
        if numbers is None:
            numbers = max(count, int(scene.used.sum())) <= 30 and not scene.has_solids
        if numbers:
            painting.numbers(canvas, scene)
        caption = [f"Nodes {len(scene.coordinates):,}, elements {count:,}"]
        if (held := scene.fixed_everywhere & scene.connected.any(axis=0)).any():
            caption.append(f"all fixed in {words(held)}")
        return canvas.finish("Model", "; ".join(filter(None, [*caption, loads.caption])))

    def deformed(self, ax: Axes, index: int) -> Canvas:
        """Peaks without signs are no shape, so they are only coloured."""
        responses, states = self.responses, self.responses.states
        scale = responses.magnification(index) if self.scale is None else self.scale
        motions = responses.motions(index)
        sizes = {name: np.linalg.norm(motion, axis=-1) for name, motion in motions.items()}
        every = [states.displacements[index, :, :3], *motions.values()]
        reach = np.max([np.abs(x).reshape(-1, 3).max(axis=0) for x in every], axis=0)
        one_way = states.arbitrary_size and bool(np.sum(reach > 1e-6 * reach.max()) == 1)
        one_way &= not self.scene.is_frame
        if one_way:  # with its sign, a plate's motion shows the lines on which it is still
            sizes = {name: motion[..., reach.argmax()] for name, motion in motions.items()}
        if twists := states.arbitrary_size and responses.only_twists(index):
            sizes = {name: np.zeros_like(values) for name, values in sizes.items()}
        scale *= states.signed
        bands = Bands([np.zeros(1), *sizes.values()], diverging=one_way)
        canvas = self._coloured(ax, bands, sizes, True, index, scale)
        if states.arbitrary_size:
            heading, _, caption = states.labels[index].partition(", ")
            return canvas.finish(heading, caption.capitalize() + "; it only twists" * twists)
        bands.add_key(ax)
        size, where, point, motion = responses.largest_motion(index)
        if size and self.scene.is_frame:
            canvas.notes.append((Note(point + scale * motion, rounded(size), motion, 1.0), {}))
        caption = f"{states.labels[index]}; {rounded(size)} {where}{_magnified(scale)}"
        return canvas.finish("Displacement", caption)

    def stress(self, ax: Axes, index: int, name: str, face: str | None, smooth: bool) -> Canvas:
        states, maps = self.responses.states, self.responses.maps
        if name not in maps.names():
            choices = ", ".join(maps.names())
            raise ModelError(f"no element reports the stress {name!r}; they have {choices}")
        found = maps.map(name, index, face, smooth=smooth)
        caption = [states.labels[index]]
        if name == "error":
            smooth = False
        elif maps.has_shells and (found.on_nodes or face):
            caption.append(f"{face or 'worse'} face")
        scale = (self.scale or 0.0) * states.signed
        canvas = self._mapped(ax, found, smooth, index, scale)
        value, where = found.peak(states.model, name)
        caption.append(f"{rounded(value)} {where}{_magnified(scale)}")
        return canvas.finish(stress_name(name, nodal=bool(found.on_nodes)), "; ".join(caption))

    def field(self, ax: Axes, heading: str, found: Map, label: str) -> Canvas:
        """Faces and solids without a value are left out, so that others show."""
        model = self.scene.model
        shown = {name: np.isfinite(values) for name, values in found.on_elements.items()}
        whole = all(flags.all() for flags in shown.values())
        views = self if whole else replace(self, scene=Scene(model, shown))
        canvas = views._mapped(ax, found, smooth=bool(found.on_nodes))
        if not whole:
            painting.outlines(canvas, self.scene)
        value, where = found.peak(model)
        return canvas.finish(heading, "; ".join(filter(None, [label, f"{rounded(value)} {where}"])))

    def forces(self, ax: Axes, indices: Sequence[int], force: str | None) -> Canvas:
        canvas, scene = Canvas(ax, self.camera), self.scene
        diagram = Diagrams(self.responses, indices, self.camera).overlay(force)
        painting.outlines(canvas, scene)
        painting.overlay(canvas, scene, diagram)
        painting.members(canvas, scene)
        self._fittings(canvas)
        return canvas.finish(diagram.heading, diagram.caption)

    def reactions(self, ax: Axes, index: int) -> Canvas:
        """Of a large frame it shows only the members at the supports, so that the values fit."""
        canvas, scene, states = Canvas(ax, self.camera), self.scene, self.responses.states
        found = reactions_overlay(scene, states, index, self.camera)
        held = np.asarray(support_forces(scene, states, index).any(axis=1))
        near = {name: held[part.ends].any(axis=1) for name, part in scene.members.items()}
        if self.scene.is_frame and scene.room < 0.04 * scene.size and held.any():
            painting.members(canvas, scene, near)
        elif self.scene.is_frame:
            painting.members(canvas, scene)
            painting.joints(canvas, scene)
        else:
            painting.elements(canvas, scene)
        painting.supports(canvas, scene)
        painting.legend(canvas, painting.overlay(canvas, scene, found))
        return canvas.finish(found.heading, found.caption)

    def _fittings(self, canvas: Canvas) -> list[Line2D]:
        return painting.supports(canvas, self.scene) + painting.joints(canvas, self.scene)

    def _mapped(
        self, ax: Axes, found: Map, smooth: bool, index: int = 0, scale: float = 0.0
    ) -> Canvas:
        """The key spans all the values, even those inside a solid."""
        bands, values = Bands(found.by_group().values()), self.scene.values(found, smooth=smooth)
        canvas = self._coloured(ax, bands, values, smooth, index, scale)
        bands.add_key(ax)
        return canvas

    def _coloured(
        self, ax: Axes, bands: Bands, values: Arrays, smooth: bool, index: int, scale: float
    ) -> Canvas:
        """With the motions of one state, magnified by `scale`."""
        canvas, scene = Canvas(ax, self.camera), self.scene
        nodes, places = scene.coordinates, {name: x.points for name, x in scene.parts.items()}
        if scale:
            painting.outlines(canvas, scene)
            nodes = nodes + scale * self.responses.states.displacements[index, :, :3]
            motions = self.responses.motions(index)
            places = {name: points + scale * motions[name] for name, points in places.items()}
        painting.coloured(canvas, scene, bands, places, values, smooth)
        if len(scene.links):
            canvas.add(nodes[scene.links], edge=LINK_COLOUR, width=0.9)
        if self.scene.is_frame:
            painting.supports(canvas, scene)
            painting.joints(canvas, scene, places)
        return canvas


def _magnified(scale: float) -> str:
    return f"; drawn \N{MULTIPLICATION SIGN} {scale:g}" if scale else ""
