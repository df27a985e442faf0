"""The stiffest shape and thickness for a concrete roof on four corners, at constant mass.

The height of every node and the thickness of every element vary. Both are smoothed over their
neighbours, or the optimiser would fold the roof at the scale of the mesh.
"""

import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

import sap4jax as sx
from experiments.studies.figures import panels, plot_history, save
from sap4jax.model import Model

CELLS, SPAN, PRESSURE = 23, 12.0, 3.0  # kN, m
THINNEST, THICKEST, HIGHEST = 0.05, 0.3, 3.0
LINE = np.linspace(-1, 1, CELLS + 1)
X, Y = np.meshgrid(LINE, LINE, indexing="ij")
SUPPORTED = (np.minimum(abs(X), abs(Y)) > 0.9).ravel()


def roof() -> Model:
    """A shallow dome, loaded evenly over its plan."""
    number = np.arange(X.size).reshape(X.shape)
    corners = [number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]]
    cells = np.stack(corners, axis=-1).reshape(-1, 4)
    loads = np.zeros((X.size, 6))
    loads[:, 2] = -PRESSURE * (SPAN / CELLS) ** 2 * np.bincount(cells.ravel()) / 4
    heights = (1 - (X**2 + Y**2) / 2).ravel()
    return sx.Model(
        np.column_stack([SPAN / 2 * X.ravel(), SPAN / 2 * Y.ravel(), heights]),
        sx.Shell.isotropic(
            cells, thickness=0.1, youngs_modulus=3e7, poissons_ratio=0.2, mass_density=2.5
        ),
        fixed=np.outer(SUPPORTED, np.arange(6) < 3),
        nodal_loads=loads,
    )


def blurred(field: Array) -> Array:
    """A weighted mean over each entry of a square grid and its eight neighbours."""
    side = round(field.size**0.5)
    weights = 2 * np.eye(side) + np.eye(side, k=1) + np.eye(side, k=-1)
    weights /= weights.sum(axis=1, keepdims=True)
    return jnp.ravel(weights @ field.reshape(side, side) @ weights.T)


def main() -> None:
    model = roof()
    dome, mass = model.coordinates[:, 2], sx.structural_mass(model)

    def smoothed(design: Model) -> Model:
        rise = jnp.where(SUPPORTED, 0.0, blurred(design.coordinates[:, 2] - dome))
        thickness = blurred(design.parameters()["shell1.thickness"])
        coordinates = design.coordinates.at[:, 2].set(dome + rise)
        return design.update({"coordinates": coordinates, "shell1.thickness": thickness})

    free = np.where(SUPPORTED, -1, np.arange(X.size))
    room = -dome[~SUPPORTED], HIGHEST - dome[~SUPPORTED]
    found = sx.optimize(
        lambda design: sx.compliance(sx.static(design)),
        model,
        [
            sx.Variable("coordinates", *room, along=(0, 0, 1), groups=free),
            sx.Variable("shell1.thickness", THINNEST, THICKEST),
        ],
        constraints=lambda design: sx.within(sx.structural_mass(design), upper=mass),
        tie=smoothed,
        optimizer=optax.lbfgs(),
        steps=150,
        max_iterations=8,
    )
    print(f"{sum(map(len, found.variables))} variables: {found}")
    print(f"compliance from {found.objective_history[0]:.4g} to {found.objective:.4g} kN m")

    figure, (left, right) = panels(2)
    plot_history(left, found, "L-BFGS")
    left.set(yscale="log", ylabel="compliance (kN m)")
    right.remove()
    view = figure.add_subplot(1, 2, 2, projection="3d")
    scale = Normalize(THINNEST, THICKEST)
    thickness = found.model.parameters()["shell1.thickness"].reshape(CELLS, CELLS)
    surface = np.asarray(found.model.coordinates).T.reshape(3, *X.shape)
    view.plot_surface(*surface, facecolors=colormaps["viridis"](scale(thickness)), linewidth=0)
    view.set_box_aspect((SPAN, SPAN, HIGHEST), zoom=1.3)
    view.set_axis_off()
    figure.colorbar(ScalarMappable(scale), ax=view, label="thickness (m)", shrink=0.7)
    save(figure, "shell")


if __name__ == "__main__":
    main()
