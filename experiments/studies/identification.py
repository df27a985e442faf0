"""The stiffnesses of a frame's twelve columns, recovered from its motion in a shake.

The record is simulated: three columns are weakened, and noise is added to the floors' sway.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

import sap4jax as sx
from experiments.studies.figures import panels, save
from sap4jax.model import Model

STEP, STEPS, NOISE = 0.01, 300, 0.02
DAMAGE = {1: 0.6, 6: 0.75, 8: 0.85}  # by column
SENSORS = [(node, direction) for node in range(4, 16, 2) for direction in (0, 2)]
MODULUS = "beam1.youngs_modulus"


def main() -> None:
    model = sx.read_deck(sx.example("frame-history"))[0].model
    ends = np.asarray(model.coordinates)[model.groups["beam1"].connectivity.value]
    upright = ends[:, 0, 1] != ends[:, 1, 1]
    columns = np.where(upright, np.cumsum(upright) - 1, -1)
    rng = np.random.default_rng(0)
    ground = rng.normal(size=(STEPS + 1, 3)) * [1, 0, 1]

    def sway(design: Model) -> Array:
        result = sx.history(
            design, STEP, STEPS, ground=ground, rayleigh=(0.5, 5e-4), displacements=SENSORS
        )
        return result.displacements

    truth = np.array([DAMAGE.get(column, 1.0) for column in range(upright.sum())])
    factors = np.where(upright, truth[columns], 1.0)
    clean = np.asarray(sway(model.update({MODULUS: model.parameters()[MODULUS] * factors})))
    size = clean.std(axis=0)
    measured = clean + NOISE * size * rng.normal(size=clean.shape)

    found = sx.optimize(
        lambda design: jnp.mean(((sway(design) - measured) / size) ** 2),
        model,
        sx.Variable(MODULUS, 0.3, 1.5, groups=columns, relative=True),
    )
    print(found, "\nfactors:", found.variables[0].round(3), sep="")
    print(f"largest error {abs(found.variables[0] / truth - 1).max():.1%}")
    print(f"root mean square misfit {found.objective**0.5:.2%}, with noise of {NOISE:.0%}")

    figure, (left, right) = panels(2)
    times = STEP * np.arange(1, STEPS + 1)
    left.plot(times, 1e3 * measured[:, -1], "k.", markersize=3, label="record")
    for name, design in {"undamaged": model, "recovered": found.model}.items():
        left.plot(times, 1e3 * sway(design)[:, -1], linewidth=1, label=name)
    left.set(xlabel="time (s)", ylabel="roof sway (mm)")
    left.legend(fontsize=8)
    numbers = np.arange(1, len(truth) + 1)
    right.bar(numbers, found.variables[0], color="C1", label="recovered")
    right.plot(numbers, truth, "k_", markersize=16, label="true")
    right.set(xlabel="column", ylabel="share of its stiffness", xticks=numbers)
    right.legend(loc="lower right")
    save(figure, "identification")


if __name__ == "__main__":
    main()
