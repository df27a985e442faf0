"""Install the lowest version of every dependency that pyproject.toml allows, and try each one.

    python -m experiments.lowest_versions FOLDER

makes a virtual environment in FOLDER. Run it with the oldest Python that the project supports.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("plot", "mesh", "data")
COMMANDS = (
    "example ten-bar",
    "example plate-modes",
    "example frame-history",
    "run ten-bar.dat --solver pardiso --json a.json --vtu a.vtu --html a.html",
    "run plate-modes.dat",
    "run frame-history.dat",
    "run ten-bar.dat --solver device",
    "plot ten-bar.dat -o a.png",
    "sample ten-bar.dat --vary truss1.area=0.5:2 --count 8 --jacobian displacements -o a.zarr",
)


def pins() -> list[str]:
    """Each requirement, with its lower bound made exact. JAX's compiled half is pinned with it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    exact = [line.replace(">=", "==", 1) for line in project["dependencies"] + extras]
    return exact + [re.sub("^jax", "jaxlib", line) for line in exact if line.startswith("jax==")]


def main(folder: Path) -> None:
    if not folder.exists():
        venv.create(folder, with_pip=True)
    python = str(folder.absolute() / ("Scripts" if sys.platform == "win32" else "bin") / "python")
    install = [python, "-m", "pip", "install", "--only-binary=:all:", "--no-compile"]
    subprocess.run([*install, *pins()], check=True)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "SAP4JAX_NO_CACHE": "1"}
    with tempfile.TemporaryDirectory() as scratch:
        trial = [python, "-c", f"import {__spec__.name} as it; it.try_everything()"]
        subprocess.run(trial, cwd=scratch, env=environment, check=True)


def try_everything() -> None:
    """Use each dependency once, in the current folder."""
    import sap4jax as sx
    from sap4jax.cli import main as command

    for words in COMMANDS:
        assert command(words.split()) == 0, words

    import meshio
    import numpy as np
    import optax
    import xarray

    assert xarray.open_zarr("a.zarr", chunks=None)["ok"].all()
    corners = np.vstack([np.zeros(3), np.eye(3)])
    for name in ("mesh.vtu", "mesh.xdmf", "mesh.inp"):
        meshio.Mesh(corners, [("line", np.array([[0, 1], [2, 3]]))]).write(name)
        assert np.array_equal(sx.read_mesh(name).coordinates, corners), name
    descent = optax.adam(0.1)
    step, _ = descent.update(np.ones(1), descent.init(np.ones(1)))
    assert np.allclose(step, -0.1)
    print("The lowest versions work.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
