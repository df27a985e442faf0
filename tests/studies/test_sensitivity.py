import csv
import re
from pathlib import Path

import jax.numpy as jnp
import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sap4jax as sx
from sap4jax.studies.jacobians import linearised
from tests.studies.support import AREAS, LOAD, areas_of, chain, stretches, tip


def test_forward_mode_for_many_responses():
    found = sx.sensitivity(lambda m: sx.static(m).displacements[0], chain(), "truss1.area")
    assert found.mode == "forward"
    expected = -np.tri(4, 3, -1) * stretches() / AREAS
    assert_allclose(found.derivatives["truss1.area"][:, 0], expected, atol=1e-14)
    assert_allclose(found[3, 0].elasticities["truss1.area"], -stretches() / stretches().sum())
    assert not np.any(found[0, 0].elasticities["truss1.area"])
    assert "none of these" in found[0, 0].table()
    with pytest.raises(sx.ModelError, match="index one entry"):
        found.table()


@pytest.mark.parametrize("mode", ["forward", "reverse"])
def test_a_jacobian_too_large_for_one_pass(mode):
    x = np.linspace(1, 2, 150)
    found = linearised(lambda at: (jnp.cumsum(at["x"] ** 2), None), {"x": x}, mode)
    assert_allclose(found.jacobian["x"], np.tri(150) * 2 * x)


def test_bad_requests_are_named():
    with pytest.raises(sx.ModelError, match=r"close names are truss1\.area"):
        sx.sensitivity(tip, chain(), ["truss1.aera"])
    with pytest.raises(sx.ModelError, match="mode must be"):
        sx.sensitivity(tip, chain(), mode="backward")
    with pytest.raises(sx.AnalysisError, match="not finite"):
        sx.sensitivity(lambda model: jnp.log(-areas_of(model).sum()), chain())


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def total(rows, parameter):
    return sum(float(row["elasticity"]) for row in rows if row["parameter"].endswith(parameter))


def test_the_command_ranks_as_table_csv_and_field(command):
    sx.write_deck("chain.dat", chain())
    run = command("sensitivity", "chain.dat", "--csv", "s.csv", "--vtu", "s.vtu")
    assert run.status == 0, run.err
    assert f"displacement (case 1, node 4, direction X) = {stretches().sum():.6g}" in run.out
    shares = stretches() / stretches().sum()
    assert re.findall(r"truss1\.area +element (\d)", run.out) == ["3", "1", "2"]

    rows = rows_of("s.csv")
    sizes = [abs(float(row["elasticity"])) for row in rows]
    assert sizes == sorted(sizes, reverse=True)
    for name, degree in {"area": -1, "modulus": -1, "loads": 1, "coordinates": 1}.items():
        assert_allclose(total(rows, name), degree)
    load = next(row for row in rows if row["parameter"] == "nodal_loads")
    assert (load["node"], load["entry"]) == ("4", "case 1, direction X")
    assert_allclose(float(load["derivative"]), stretches().sum() / LOAD)

    mesh = meshio.read("s.vtu")
    assert_allclose(np.ravel(mesh.cell_data["elasticity area"]), -shares)
    assert_allclose(mesh.point_data["derivative coordinates"][3], [LOAD / 200, 0, 0])


@pytest.mark.slow
def test_a_frequency_of_a_static_deck(command):
    sx.write_deck("chain.dat", chain())
    words = ["--parameter", "truss1.youngs_modulus", "--parameter", "truss1.mass_density"]
    run = command("sensitivity", "chain.dat", "--response", "frequency", *words, "--csv", "s.csv")
    assert run.status == 0, run.err
    assert_allclose(total(rows_of("s.csv"), "modulus"), 0.5)
    assert_allclose(total(rows_of("s.csv"), "density"), -0.5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--response strain", "must be one of displacement"),
        ("--node 9", "no displacement for node 9"),
        ("--node 0", "node cannot be '0'"),
        ("--direction W", "direction cannot be 'W'"),
        ("--response stress --component 3", "no stress for component 3"),
        ("--response stress --group beam1", "must be one of truss1"),
        ("--response weight --node 1", "weight has no node"),
        ("--response reaction --group truss1", "no element group"),
        ("--response peak", "static analysis has no peak"),
        ("--parameter area", "no parameter 'area'"),
        ("--data-set 2", "no data set 2"),
        ("--csv chain.dat", "would overwrite the deck"),
    ],
)
def test_the_command_refuses(command, words, message):
    sx.write_deck("chain.dat", chain())
    run = command("sensitivity", "chain.dat", *words.split())
    assert run.status == 2
    assert message in run.err
