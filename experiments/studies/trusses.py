"""The 10-bar and 72-bar trusses of least weight, against the published optima."""

from collections.abc import Callable

import jax
import numpy as np
import optax
from jax import Array

import sap4jax as sx
from experiments.studies.figures import panels, plot_history, save
from sap4jax.model import Model

POUNDS = 1000  # the decks are in kips
STARTS = np.array([1.0, 2, 5, 10, 15, 20, 30, 40])
STOREYS = np.repeat(np.arange(16), [4, 8, 4, 2] * 4)


def limits(sway: float) -> Callable[[Model], dict[str, Array]]:
    """Nodes 1 to 4 are all the free nodes of one truss, and the top of the other."""

    def constraints(model: Model) -> dict[str, Array]:
        result = sx.static(model)
        return {
            "stress": sx.within(result.stresses["truss1"][..., 0], -25, 25),
            "sway": sx.within(result.displacements[:, :4, :2], -sway, sway),
        }

    return constraints


def main() -> None:
    ten_bar, tower = (sx.read_deck(sx.example(name))[0].model for name in ("ten-bar", "tower"))
    studies = {
        "10-bar": (ten_bar, sx.Variable("truss1.area", 0.1, 40, start=10), 2.0, 5060.85),
        "72-bar": (
            tower,
            sx.Variable("truss1.area", 0.1, 5, start=1, groups=STOREYS),
            0.25,
            379.62,
        ),
    }
    drivers = {"SLSQP": None, "Adam": optax.adam(0.02), "L-BFGS": optax.lbfgs()}
    figure, axes = panels(2)
    for own, (name, (model, areas, sway, published)) in zip(axes, studies.items(), strict=True):
        for driver, optimizer in drivers.items():
            found = sx.optimize(
                sx.weight, model, areas, constraints=limits(sway), optimizer=optimizer
            )
            weight = POUNDS * found.objective
            print(f"{name} {driver}: {weight:.2f} lb ({weight / published - 1:+.4%}) {found}")
            plot_history(own, found, driver, POUNDS)
        own.axhline(published, color="grey", linestyle=":", label="published")
        own.set(title=f"{name} truss", ylabel="weight (lb)")
    axes[0].legend()
    save(figure, "trusses")

    def from_start(area: Array, optimizer: optax.GradientTransformation | None) -> Array:
        areas = sx.Variable("truss1.area", 0.1, 40, start=area)
        found = sx.optimize(sx.weight, ten_bar, areas, constraints=limits(2), optimizer=optimizer)
        return jax.numpy.where(found.converged, POUNDS * found.objective, np.nan)

    print(f"10-bar from uniform areas of {STARTS}, NaN if not converged")
    print("  SLSQP:", np.round([from_start(area, None) for area in STARTS], 2))
    print("  Adam, vmapped:", jax.vmap(lambda a: from_start(a, drivers["Adam"]))(STARTS).round(2))


if __name__ == "__main__":
    main()
