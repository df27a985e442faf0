"""The stiffest cantilever that fills a fifth of a block of 102,400 bricks."""

import resource
import sys

import numpy as np
from jax import Array

import sap4jax as sx
from experiments.gallery.block import RADIUS, VOID, VOLUME, block, halved
from experiments.studies.figures import IMAGES


class Cantilever:
    def __init__(self, fineness: int, solver: str) -> None:
        coordinates, connectivity, fixed, loads = block(fineness)
        bricks = sx.Hexahedron(connectivity, youngs_modulus=1, poissons_ratio=0.3)
        self.model = sx.Model(coordinates, bricks, fixed=fixed, nodal_loads=loads)
        self.topology = sx.Topology(self.model, RADIUS / fineness, minimum=VOID)
        self.solver = solver

    def compliance(self, design: dict) -> tuple[Array, Array]:
        model = self.topology.model(self.topology.densities(design["x"]))
        result = sx.static(model, solver=self.solver, start=design["start"])
        return sx.compliance(result), result.displacements  # the next iteration's start

    def volume(self, design: dict) -> Array:
        return sx.within(self.topology.volume(self.topology.densities(design["x"])), upper=VOLUME)

    def stiffest(self, x: np.ndarray, iterations: int) -> sx.Optimum:
        return sx.optimize(
            self.compliance,
            {"x": x, "start": np.zeros(self.model.nodal_loads.shape)},
            sx.Variable("x", 0, 1),
            constraints=self.volume,
            optimizer="mma",
            carry="start",
            max_iterations=iterations,
        )


def first_guess(fineness: int) -> np.ndarray:
    """The design of a mesh half as fine, which is small enough for a direct solver."""
    coarse = Cantilever(fineness // 2, "auto")
    found = coarse.stiffest(np.full(len(coarse.topology), VOLUME), iterations=40)
    print(f"{len(coarse.topology):,} bricks: {found}")
    densities = np.asarray(coarse.topology.densities(found.model["x"]))
    return halved(densities, fineness // 2).clip(0, 1)


def main(fineness: int = 8) -> None:
    x, fine = first_guess(fineness), Cantilever(fineness, "multigrid")
    found = fine.stiffest(x, iterations=10)
    densities = np.asarray(fine.topology.densities(found.model["x"]))
    print(f"{len(x):,} bricks: {found}", np.round(found.objective_history, 2), sep="\n")
    print(f"volume {densities.mean():.4f}, grey {np.mean(abs(densities - 0.5) < 0.4):.1%}")

    sx.write_stl("cantilever.stl", fine.model, densities)
    solid = fine.topology.by_group(np.where(densities > 0.5, densities, np.nan))
    picture = IMAGES / "gallery-cantilever.png"
    sx.plot(fine.model, cell_data={"density": solid}, view="3d", up="z", path=picture)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9:.2f} GB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
