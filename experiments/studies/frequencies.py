"""The 10-bar truss of least mass whose frequencies are at least 7, 15 and 20 Hz."""

from functools import partial

import numpy as np
from jax import Array

import sap4jax as sx
from experiments.studies.figures import panels, plot_history, save
from sap4jax.model import Model

BAY, LEAST = 9.144, np.array([7.0, 15.0, 20.0])
INDEPENDENT = {"consistent": 524.45, "lumped": 543.86}


def truss() -> Model:
    grid = [(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)]
    bars = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]
    free = np.outer(np.arange(6) < 4, np.arange(6) < 2)
    return sx.Model(
        BAY * np.pad(grid, ((0, 0), (0, 1))),
        sx.Truss(bars, area=20e-4, youngs_modulus=69.8e9, mass_density=2770),
        fixed=~free,
        nodal_masses=454 * free,
    )


def frequency_limits(model: sx.Model, mass: str) -> Array:
    return sx.within(sx.modal(model, 3, mass=mass).frequencies, LEAST)


def main() -> None:
    figure, (left, right) = panels(2)
    for offset, (mass, expected) in zip((-0.2, 0.2), INDEPENDENT.items(), strict=True):
        found = sx.optimize(
            sx.structural_mass,
            truss(),
            sx.Variable("truss1.area", 0.645e-4, 50e-4),
            constraints=partial(frequency_limits, mass=mass),
        )
        print(f"{mass}: {found.objective:.2f} kg ({found.objective / expected - 1:+.4%}) {found}")
        print("  frequencies:", (LEAST * (1 - found.constraints)).round(4))
        plot_history(left, found, f"{mass} mass")
        right.bar(np.arange(1, 11) + offset, 1e4 * found.variables[0], 0.4)
    left.set(ylabel="mass (kg)")
    left.legend()
    right.set(xlabel="bar", ylabel="area (cm²)", xticks=range(1, 11))
    save(figure, "frequencies")


if __name__ == "__main__":
    main()
