"""The commands on a keyword file whose numbers have gaps, and on a deck that buckles."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sap4jax as sx
from sap4jax.cli import steps
from sap4jax.cli.sources import Source
from sap4jax.studies.optimize.study_file.study import read_study

# A cube of side 2 and a bar of length 5 and area 0.5, each pulled along X. Nothing joins them.
CORNERS = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)]
MESH = [
    "*NODE, NSET=ALL\n901, 5, 9, 0\n900, 0, 9, 0",
    *(f"{10 * n}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(CORNERS, start=1)),
    "*ELEMENT, TYPE=C3D8, ELSET=CUBE\n77, 10, 20, 30, 40, 50, 60, 70, 80",
    "*ELEMENT, TYPE=T3D2, ELSET=BAR\n31, 900, 901",
    "*NSET, NSET=BACK\n10, 40, 50, 80\n*NSET, NSET=FRONT\n20, 30, 60, 70",
]
PART = """\
*HEADING
Cube and bar
*INCLUDE, INPUT=mesh.inp
*MATERIAL, NAME=Steel
*ELASTIC
200., 0.
*DENSITY
1.
*SOLID SECTION, ELSET=CUBE, MATERIAL=STEEL
*SOLID SECTION, ELSET=BAR, MATERIAL=STEEL
0.5
*BOUNDARY
BACK, 1, 3
900, 1, 3
901, 2, 3
*STEP
*STATIC
*CLOAD
901, 1, 4.
*DLOAD
CUBE, P4, -3.
*END STEP
*STEP
*STATIC
*DLOAD
CUBE, P4, -6.
*END STEP""".splitlines()
FILES = {"part.inp": PART, "mesh.inp": MESH}


def row_after(heading, start):
    lines = Path("part.out").read_text().split(heading)[1].splitlines()
    return next(line.split(start)[1].split() for line in lines if line.strip().startswith(start))


@pytest.mark.parametrize("together", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_results_carry_the_numbers_of_the_file(command, monkeypatch, together):
    monkeypatch.setattr(steps, "LEAST_NODES", 0 if together else 100)
    done = command("run", "part.inp", "--json", "r.json", files=FILES)
    assert (done.status, done.err) == (0, "")
    assert "largest displacement 0.2 at node 901 in X" in done.out
    assert "largest von Mises stress 6 at node" in done.out
    for job, stress in zip(json.loads(Path("r.json").read_text())["jobs"], (3, 6), strict=True):
        moved = dict(zip(job["node_numbers"], job["displacements"][0], strict=True))
        assert_allclose([moved[70][0], moved[901][0]], [2 * stress / 200, 4 * 5 / (200 * 0.5)])
        assert sorted(job["element_numbers"].values()) == [[31], [77]]
    assert_allclose(float(row_after("STEP 2: TOTAL", "reactions on BACK")[0]), -6 * 4)
    assert_allclose(float(row_after("STRESSES AT THE NODES OF", "70 ")[-1]), 3)
    assert_allclose(np.array(row_after("FORCES AND STRESSES OF", "31 "), float), [8, 4])


@pytest.mark.parametrize(
    "words",
    [
        "run -o mesh.inp",
        "run --json part.inp",
        "plot --step 1 -o mesh.inp",
        "sensitivity --csv mesh.inp",
    ],
)
def test_no_output_replaces_an_included_file(command, words):
    name, *options = words.split()
    done = command(name, "part.inp", *options, files=FILES)
    assert done.status == 2 and "would overwrite" in done.err


def test_check_names_the_included_file_and_its_line(command):
    assert "Materials: STEEL" in command("check", "part.inp", files=FILES).out
    done = command("check", "part.inp", files={"mesh.inp": [*MESH, "*PLASTIC"]})
    assert done.status == 2 and "mesh.inp, line 20" in done.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("sensitivity --step 3", "no step 3"),
        ("sensitivity --node 11", "no node 11"),
        ("sensitivity --node frnt", "FRONT"),
        ("run --case 1", "--buckling"),
        ("sample --vary BAR.area=1:2 --count 2 -o a.zarr --buckling 1 --case 2", "no load case 2"),
    ],
)
def test_what_the_file_lacks_is_named(command, words, cause):
    name, *options = words.split()
    done = command(name, "part.inp", *options, files=FILES)
    assert done.status == 2 and cause in done.err


@pytest.mark.slow
def test_the_sensitivity_of_a_stress_at_the_nodes_of_a_set(command):
    words = "--step 2 --response nodal-von-mises --node front,901 --csv s.csv --vtu s.vtu"
    done = command("sensitivity", "part.inp", *words.split(), files=FILES)
    assert done.status == 0, done.err
    assert "nodal-von-mises (case 1, node 20) = 6" in done.out
    with Path("s.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["parameter"].endswith(".pressure")]
    assert rows[0]["element"] == "77"
    assert_allclose(float(rows[0]["elasticity"]), 1)


@pytest.mark.slow
def test_optimising_a_section_rewrites_its_line(command):
    text = """deck = "part.inp"
        variable = [{parameter = "bar.area", lower = 0.01, upper = 5}]
        objective = {response = "mass"}
        constraint = [{response = "von-mises", element = "BAR", upper = 16, step = 2}]"""
    done = command("optimize", "study.toml", files=FILES | {"study.toml": [text]})
    assert done.status == 0, done.err
    Path("mesh.inp").unlink()
    model = sx.read_deck("part-optimised.inp")[0].model
    assert_allclose(model.parameters()["BAR.area"], [4 / 16], rtol=1e-5)


def column():
    """A cantilever of length 4 and EI = 1, under an axial load of 0.01 in case 2."""
    loads = np.zeros((2, 9, 6))
    loads[:, -1, 1], loads[1, -1, 0] = 1e-3, -0.01
    beams = sx.Beam(
        np.c_[:8, 1:9],
        youngs_modulus=1,
        poissons_ratio=0.3,
        area=1e4,
        torsion_constant=1e3,
        inertia_2=4,
        inertia_3=1,
    )
    points = np.outer(np.arange(9) / 2, [1, 0, 0])
    return sx.Model(points, beams, fixed=np.arange(9) == 0, nodal_loads=loads)


@pytest.mark.slow
def test_a_deck_buckles_as_euler_says_and_sways_as_a_beam_column(command):
    sx.write_deck("a.dat", column())
    assert command("run", "a.dat", "--buckling", 1, "--case", 2, "--json", "b.json").status == 0
    assert command("run", "a.dat", "--p-delta", "--json", "p.json").status == 0
    buckled, swayed = (json.loads(Path(f"{n}.json").read_text())["jobs"][0] for n in "bp")
    assert_allclose(buckled["factors"], [np.pi**2 / 64 / 0.01], rtol=1e-3)
    assert_allclose(swayed["displacements"][1][8][1], (np.tan(0.4) - 0.4), rtol=1e-4)


def test_moved_nodes_are_written_back_and_other_values_go_to_a_table(command, capsys):
    command("check", "part.inp", files=FILES)
    source = Source.at(Path("part.inp"))
    jobs = source.jobs("classic")

    def written(name, values):
        new = [job.with_model(job.model.update({name: values})) for job in jobs]
        return source.write(Path("new.inp"), jobs[0].model, new, [name])

    points = 1.5 * np.asarray(jobs[0].model.coordinates)
    assert_allclose(sx.read_deck(written("coordinates", points))[1].model.coordinates, points)
    table = written("truss2.youngs_modulus", [70.0]).read_text().splitlines()
    assert table == ["parameter,element,node,entry,value", "truss2.youngs_modulus,31,,,70.0"]
    assert "table instead" in capsys.readouterr().err


def test_a_study_groups_nodes_by_their_sets(command):
    command("check", "part.inp", files=FILES)
    jobs = sx.read_deck("part.inp")
    moves = {"parameter": "coordinates", "lower": -1, "upper": 1, "along": [1, 0, 0]}
    document = {"objective": {"response": "mass"}, "variable": [moves | {"groups": ["front", 901]}]}
    labels = read_study(document, jobs, {}).variables[0].groups
    numbers = jobs[0].model.names.nodes
    assert [sorted(numbers[labels == label]) for label in (0, 1)] == [[20, 30, 60, 70], [901]]
