"""Make the pictures of the manual from the bundled examples: python -m experiments.pictures"""

import io
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import sap4jax as sx

IMAGES = Path(__file__).parents[1] / "docs" / "images"

_BROWSER_FLAGS = (
    "--headless --use-angle=swiftshader --enable-unsafe-swiftshader --no-first-run --disable-quic "
    "--disable-background-networking --disable-component-update --disable-sync --hide-scrollbars "
    "--force-prefers-reduced-motion --virtual-time-budget=1000 --window-size=1000,1000"
)


@cache
def solved(example: str) -> tuple[sx.Job, Any]:
    job = sx.read_deck(sx.example(example))[0]
    return job, job.run()


def portal_frame() -> sx.Model:
    """Two bays with one pinned foot, under wind and 20 per length on the girders."""
    points = [(x, y, 0) for x in (0, 6, 10) for y in (0, 4)]
    held = np.zeros((5, 12))
    for girder, span in ((3, 6), (4, 4)):
        held[girder, [1, 5, 7, 11]] = 20 * span * np.array([1 / 2, span / 12, 1 / 2, -span / 12])
    beams = sx.Beam(
        [(0, 1), (2, 3), (4, 5), (1, 3), (3, 5)],
        area=5e-3,
        inertia_2=8e-5,
        inertia_3=8e-5,
        torsion_constant=1e-5,
        youngs_modulus=2.1e8,
        poissons_ratio=0.3,
        fixed_end_forces=held,
    )
    fixed, loads = np.tile([0, 0, 1, 1, 1, 0], (6, 1)), np.zeros((6, 6))
    fixed[[0, 2]], fixed[4, :2], loads[1, 0] = 1, 1, 40
    return sx.Model(points, beams, fixed=fixed, nodal_loads=loads)


def overview() -> Figure:
    figure = Figure(figsize=(12, 4.0))
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.12)
    roof, pipe, plate = figure.subplots(1, 3, width_ratios=[1.25, 0.85, 1.3])
    sx.plot(*solved("roof"), show="stress", scale=4, ax=roof, title="Shell roof: von Mises stress")
    sx.plot(*solved("pipe-spectrum"), show="forces", ax=pipe, title="Pipe: earthquake moments")
    job, modes = solved("plate-modes")
    sx.plot(job, modes, modes=4, view=(-125, 36), ax=plate, title="Skew plate: fifth mode")
    return figure


def frame_sheet() -> Figure:
    model = portal_frame()
    return sx.plot(model, sx.static(model), title="Two-bay portal frame (kN, metre)")


def report_screenshot(browser: str) -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        page, shot = Path(folder, "report.html"), Path(folder, "report.png")
        sx.write_html(page, [solved("roof")])
        flags = [
            *_BROWSER_FLAGS.split(),
            f"--user-data-dir={folder}/profile",
            f"--screenshot={shot}",
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # it will not start as root otherwise
            flags.append("--no-sandbox")
        subprocess.run([browser, *flags, page.as_uri()], check=True, capture_output=True)
        return Image.open(shot).copy()


def rendered(figure: Figure, dpi: int) -> Image.Image:
    file = io.BytesIO()
    figure.savefig(file, dpi=dpi)
    return Image.open(file)


def main() -> None:
    images = {
        "overview": rendered(overview(), 150),
        "frame": rendered(frame_sheet(), 130),
        "spectrum": rendered(sx.plot(*solved("pipe-spectrum"), show="spectrum"), 100),
    }
    if browser := shutil.which("chromium"):
        images["report"] = report_screenshot(browser)
    for name, image in images.items():
        small = image.convert("RGB").quantize(256, dither=Image.Dither.NONE)
        small.save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
