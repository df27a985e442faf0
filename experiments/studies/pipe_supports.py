"""The softest springs that hold a pipe's stress and sway within limits under a spectrum.

The pipe and the spectrum are problem 1 of NUREG/CR-1677. Stiff supports fight thermal growth, so
the objective is the sum of their stiffnesses.
"""

import numpy as np
from jax import Array

import sap4jax as sx
from experiments.studies.figures import panels, save
from sap4jax.model import Model

NODES = np.array([2, 4, 7])  # indices, each with a spring along X, Y and Z
STRESS, SWAY = 100.0, 0.0025  # psi, inch


def main() -> None:
    job = sx.read_deck(sx.example("pipe-spectrum"))[0]
    bare = job.model
    springs = sx.Boundary(np.repeat(NODES, 3), direction=np.tile(np.eye(3), (3, 1)), stiffness=1e5)
    model = sx.Model(
        bare.coordinates,
        [*bare.elements, springs],
        fixed=bare.fixed.value,
        nodal_masses=bare.nodal_masses,
    )

    def response(design: Model) -> tuple[Array, Array]:
        result = job.run(design, modes="cqc")
        return sx.von_mises(design, result)["pipe1"], result.displacements[:, :3]

    def limits(design: Model) -> list[Array]:
        stresses, sways = response(design)
        return [sx.within(stresses, upper=STRESS), sx.within(sways, upper=SWAY)]

    found = sx.optimize(
        lambda design: design.parameters()["boundary2.stiffness"].sum(),
        model,
        sx.Variable("boundary2.stiffness", 0, 2e5),
        constraints=limits,
    )
    print(found, "\nsprings (lb/in):", found.variables[0].round(), sep="")

    figure, (left, right) = panels(2)
    unsupported = model.update({"boundary2.stiffness": np.zeros(9)})
    for name, design in {"no supports": unsupported, "sized": found.model}.items():
        stresses, sways = response(design)
        print(f"{name}: stress {stresses.max():.1f} psi, sway {sways.max():.5f} in")
        left.plot(range(1, len(stresses) + 1), stresses, ".-", label=name)
    left.axhline(STRESS, color="grey", linestyle=":", label="limit")
    left.set(xlabel="element", ylabel="von Mises stress (psi)")
    left.legend()
    right.bar([f"{node + 1}{axis}" for node in NODES for axis in "XYZ"], found.variables[0] / 1e3)
    right.set(xlabel="node and direction", ylabel="stiffness (kip/in)")
    save(figure, "pipe-supports")


if __name__ == "__main__":
    main()
