import numpy as np

import sap4jax as sx


def sprung_node():
    """A node on springs whose axes are given in all three ways, and one on a fixed direction."""
    rng = np.random.default_rng(3)
    springs = sx.Boundary(
        [0, 0, 0, 0, 1],
        stiffness=rng.uniform(50, 90, 5),
        direction=rng.normal(size=(5, 3)),
        direction_nodes=[[0, 1, -1, -1], [1, 2, 0, 3], [-1] * 4, [0, 3, -1, -1], [-1] * 4],
        rotational=True,
        displacement=rng.normal(size=5) / 10,
        rotation=rng.normal(size=5) / 10,
        motion_factor=[1.0, -0.5],
    )
    return sx.Model(
        [[0, 0, 0], [2, 0.3, 0.1], [0.2, 2, 0.4], [0.3, -0.4, 2]],
        springs,
        fixed=[0, 1, 1, 1],
        nodal_loads=rng.normal(size=(2, 4, 6)),
        nodal_masses=rng.uniform(0.1, 0.5, (4, 6)),
    )


SPECIMENS = {"boundary": sprung_node}
