"""The lightest steel frame that meets limits on stress, drift and buckling, in N and m."""

import numpy as np
from jax import Array

import sap4jax as sx
from experiments.studies.figures import IMAGES

LEVELS = np.array([0, 4.5, 8, 11.5, 15])
DEAD, LIVE, WIND = 1e3 * np.array([[25, 25, 25, 15], [15, 15, 15, 6], [5, 8, 11, 13]])
COMBINATIONS: dict[str, dict] = {
    "gravity": {"dead": 1.35, "live": 1.5},
    "storm": {"dead": 1.35, "live": 1.05, "wind": 1.5},
    "service": {"wind": 1},
}

# Three bays. A column has a node at mid-height, so that it can buckle between the floors.
x, z = np.meshgrid(6.0 * np.arange(4), np.interp(np.arange(9) / 2, range(5), LEVELS))
nodes = np.arange(x.size).reshape(x.shape)
columns = np.stack([nodes[:-1], nodes[1:]], axis=-1).reshape(-1, 2)
girders = np.stack([nodes[2::2, :-1], nodes[2::2, 1:]], axis=-1).reshape(-1, 2)
ends = np.vstack([columns, girders])
x, z = x.ravel(), z.ravel()
storey = np.searchsorted(LEVELS, z[ends[:, 1]]) - 1
is_girder = z[ends[:, 0]] == z[ends[:, 1]]
kind = is_girder.astype(int)  # each storey has one size of column, and one of girder

line_loads = np.zeros((len(ends), 3, 3))
line_loads[:, 0, 2], line_loads[:, 1, 2] = -DEAD[storey] * is_girder, -LIVE[storey] * is_girder
line_loads[:, 2, 0] = WIND[storey] * (x[ends[:, 1]] == 0)


def frame(design: dict) -> sx.Model:
    depth = design["depth"][storey, kind]
    width = depth * np.where(is_girder, 0.5, 0.8)
    members = sx.Beam(
        ends,
        section=sx.Section.i_shape(depth, width, width / 16, depth / 40),
        youngs_modulus=210e9,
        poissons_ratio=0.3,
        mass_density=7850,
        orientation=[1, 0, 1],  # every web lies in the plane of the frame
        line_loads=line_loads,
    )
    fixed = (z == 0)[:, None] | np.array([0, 1, 0, 1, 0, 1], bool)
    coordinates = np.column_stack([x, 0 * x, z])
    model = sx.Model(coordinates, members, fixed=fixed, case_names=["dead", "live", "wind"])
    return sx.combine(model, COMBINATIONS)


def limits(design: dict) -> dict[str, Array]:
    model = frame(design)
    result = sx.static(model)
    drifts = sx.storey_drifts(model, result, LEVELS[1:], ratio=True)[2, :, 0]
    return {
        "stress": sx.within(sx.von_mises(model, result)["beam1"][:2], upper=355e6),
        "drift": sx.within(drifts, upper=1 / 300),
        "buckling": sx.within(sx.buckling(model, 3, "gravity").factors, lower=10),
    }


if __name__ == "__main__":
    found = sx.optimize(
        lambda design: sx.structural_mass(frame(design)),
        {"depth": np.full((4, 2), 0.4)},
        sx.Variable("depth", 0.1, 0.8),
        constraints=limits,
        optimizer="mma",
    )
    print(found, np.round(1000 * found.model["depth"]), sep="\n")
    stress = 1 + found.constraints["stress"].reshape(2, -1).max(axis=0)
    print("drift / limit", np.round(1 + found.constraints["drift"], 3))
    print("buckling factors", np.round(10 * (1 - found.constraints["buckling"]), 2))
    print("fully stressed", np.unique(np.column_stack([storey, kind])[stress > 0.999], axis=0))
    fields = {"depth, mm": 1000 * found.model["depth"][storey, kind], "stress / limit": stress}
    data = {title: {"beam1": values} for title, values in fields.items()}
    sx.plot(frame(found.model), cell_data=data, path=IMAGES / "gallery-steel-frame.png")
