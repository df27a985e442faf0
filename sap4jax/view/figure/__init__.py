"""`sap4jax.plot`. It imports matplotlib only when called, to explain a missing one."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from legacy_io.files import StrPath
from sap4jax.analysis.results.base import Result
from sap4jax.analysis.results.mesh_fields import user_fields
from sap4jax.analysis.runtime.job import Job
from sap4jax.arrays import ArrayLike
from sap4jax.errors import AnalysisWarning
from sap4jax.extras import require
from sap4jax.model import Model
from sap4jax.view.camera import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(
    model: Model | Job,
    result: Result | None = None,
    *,
    show: str | Sequence[str] | None = None,
    case: int | str = 0,
    modes: int | Sequence[int] | None = None,
    time: float | None = None,
    stress: str = "von_mises",
    face: str | None = None,
    force: str | Sequence[str] | None = None,
    envelope: bool | Sequence[int | str] = False,
    point_data: Mapping[str, ArrayLike] | None = None,
    cell_data: Mapping[str, Mapping[str, ArrayLike]] | None = None,
    scale: float | None = None,
    smooth: bool = True,
    numbers: bool | None = None,
    view: View | None = None,
    up: str | None = None,
    title: str | None = None,
    ax: "Axes | None" = None,
    path: StrPath | None = None,
) -> "Figure":
    """Draw a model, or a job, and the result of any analysis of it.

    Indices count from 0 here, but the pictures count from 1, or use a file's own numbers.

    Args:
        model: The model that was analysed, or its job. A job adds its title and its spectrum.
        result: The result. Without one, only the model is drawn.
        show: Any of "model", "deformed", "stress", "forces", "reactions", "modes", "history",
            "spectrum" and "data". By default, your own data if you give any, or else all that suit
            the result but "reactions". The charts of your own result go by its `kind`, and its
            other arrays on the mesh by their names; vectors among them are drawn only on request.
            A complex motion is drawn at the phase at which it is largest.
        case: The index or name of a load case, or the state of your own result.
        modes: The index of a mode or a buckled shape, or several. By default, the first six.
        time: The instant of a history with `fields`. By default, that of the largest displacement.
        stress: "von_mises", "max_principal", "mid_principal", "min_principal", a component such as
            "sxx", or "error" for the estimate of `stress_error`. Solids, planes and shells have
            "sxx" to "szx" at the nodes, in global axes. Values for each element are those of the
            listing: "s11", "s22", "s33" and "s12" of planes; "mxx", "myy" and "mxy" of shells;
            "stress" and "axial" of trusses; and the components of `force` for beams and pipes.
        face: "top", "bottom" or "middle" of shells. By default, the "worse" at each node. That has
            the larger magnitude, so a component may change sign abruptly. For "max_principal" it
            has the higher value, and for "min_principal" the lower.
        force: "axial", "shear", "moment", "torque", or a component such as "moment_3". Several make
            a diagram each. "shear" and "moment" are resultants. The default is "moment", or "axial"
            if nothing bends.
        envelope: True draws the extreme forces over all load cases, or all instants of a history.
            A list of indices or names draws those over some load cases.
        point_data: Your own values to colour the model by: (nodes,) arrays, by their headings. A
            (nodes, 3) array is coloured by the length of each vector.
        cell_data: The same on the elements: by heading, then by group, (elements,) arrays. A solid
            or a face whose value is NaN is left out.
        scale: The factor on displacements. By default, one that makes them easy to see. That draws
            the largest motion as 8% of the model's size. Stresses are drawn at rest.
        smooth: Whether stresses are averaged at the nodes, or are one colour on each element. That
            is its value in the listing, such as a shell's membrane stress in its own axes. If it
            has none, or you name a `face`, it is the worst of its nodes.
        numbers: Whether the model shows its node and element numbers. By default, a small one does.
        view: "xy", "xz", "yz", "3d", or (azimuth, elevation) in degrees.
        up: "x", "y" or "z", the vertical of a view in three dimensions. By default it is guessed
            from gravity and the supports.
        title: The heading of the figure. By default, that of the job.
        ax: Axes to draw in, which take the first picture only.
        path: A file to save, in the format of its suffix. The figure then stays out of pyplot.

    Returns:
        The matplotlib figure.

    Example:
        ```python
        job = sx.read_deck(sx.example("ten-bar"))[0]
        sx.plot(job, job.run(), show=["deformed", "forces"], path="ten-bar.png")
        ```
    """
    require("matplotlib", "plotting")
    from sap4jax.view.figure import sheet
    from sap4jax.view.figure.panels import Choices, Panels

    job = Job(model) if isinstance(model, Model) else model
    if not isinstance(job, Job):
        raise TypeError(f"plot takes a Model or a Job first, not a {type(model).__name__}")
    own = user_fields(job.model, point_data, cell_data)
    choices = Choices(
        case, modes, time, stress, force, envelope, scale, smooth, numbers, view, up, face, own
    )
    panels = Panels(job, result, choices)
    drawings = panels.drawings(show)
    if ax is None:
        heading = job.title if title is None else title
        figure = sheet.draw(drawings, heading, panels.aspect(), in_pyplot=path is None)
    else:
        if len(drawings) > 1:
            message = "ax takes the first picture only: choose one with show, or leave ax out"
            warnings.warn(message, AnalysisWarning, stacklevel=2)
        figure = sheet.draw_in(ax, drawings[0], title)
    if path is not None:
        sheet.save(figure, path)
    return figure
