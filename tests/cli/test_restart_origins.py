"""Whose modes a restart uses, and what a data check draws."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest

import sap4jax as sx
from legacy_io import DeckWarning
from tests.legacy_io.support import row

FLAT = ["        1.        0.        0.    1", "FLAT", "    2        1."]
FLAT += ["        0.        1.", "      100.        1."]
RESTART = ["AGAIN", row(2, 1, 0, 1, -3), *FLAT]


def spring(stiffness, analysis=1, *, check=0, start=0):
    """A unit mass on a bar. A unit spectral acceleration moves it by 1 / stiffness."""
    lines = [f"K = {stiffness}", row(2, 1, int(not analysis), int(analysis > 0), analysis, check)]
    lines += [row(1, 1, 1, 1, 1, 1, 1), row(2, 0, 1, 1, 1, 1, 1) + "        1.", row(1, 1, 1)]
    lines += [f"    1{stiffness:10.1f}{1:30.1f}", "", "", "", "", row(1, 1, 2, 1)]
    lines += [row(2, int(not analysis)) + "        1.", "", ""]
    return lines + [f"{start:40}"] * (analysis > 0) + FLAT * (analysis == 3)


def run(command, lines, *options):
    done = command("run", "b.dat", "--json", "r.json", *options, files={"b.dat": lines})
    assert done.status == 0, done.err
    return done, json.loads(Path("r.json").read_text())["jobs"][-1]


@pytest.mark.parametrize("above", [spring(400), spring(400, 3), spring(400, check=1)])
def test_the_data_set_above_comes_before_the_file(command, above):
    run(command, spring(100))
    done, last = run(command, above + RESTART)
    assert last["displacements"][1][0] == pytest.approx(1 / 400)
    assert "the data set above ('K = 400')" in done.out and not done.err
    assert sx.read_deck("b.dat")[-1].run().displacements[1, 0] == pytest.approx(1 / 400)


def test_only_a_solved_modal_data_set_replaces_the_file(command):
    run(command, spring(100) + spring(400, 3) + spring(900, check=1))
    done, last = run(command, RESTART)
    assert last["displacements"][1][0] == pytest.approx(1 / 100)
    assert "sap4jax-restart.npz ('K = 100')" in done.out


def test_a_file_of_another_structure_than_the_one_above_is_pointed_out(command):
    run(command, spring(100))
    assert not run(command, spring(100, 0, check=1) + RESTART)[0].err
    assert "differs from" in run(command, spring(400, 0, check=1) + RESTART)[0].err
    with pytest.warns(DeckWarning, match="'K = 100'.* differs from that of 'K = 400'"):
        sx.read_deck("b.dat")


def test_starting_vectors_of_another_structure_are_pointed_out(command):
    run(command, spring(100))
    done, last = run(command, spring(400, start=1))
    assert "starting vectors come from" in done.err
    assert last["frequencies"] == pytest.approx([20 / (2 * np.pi)])


@pytest.mark.slow
def test_the_mass_kind_of_the_file_is_pointed_out(command):
    run(command, spring(100), "--mass", "consistent")
    assert "--mass consistent" in run(command, RESTART)[0].err
    assert not run(command, RESTART, "--mass", "consistent")[0].err
    with pytest.warns(DeckWarning, match='mass="consistent"'):
        sx.read_deck("b.dat")


def test_a_data_check_writes_the_mesh_and_the_report(command):
    run(command, spring(100, check=1), "--vtu", "m.vtu", "--html", "m.html")
    assert meshio.read("m.vtu").points.tolist() == [[0, 0, 0], [1, 0, 0]]
    assert "K = 100" in Path("m.html").read_text()


def test_the_only_solved_data_set_keeps_the_name_of_the_grid(command):
    run(command, spring(100, check=1) + spring(400), "--vtu", "m.vtu")
    assert "displacement_mode_1" in meshio.read("m.vtu").point_data
    assert "displacement_mode_1" not in meshio.read("m-1.vtu").point_data


def test_a_checked_restart_without_its_file_says_that_nothing_is_drawn(command):
    done, _ = run(command, ["AGAIN", row(2, 1, 0, 1, -3, 1), *FLAT], "--vtu", "m.vtu")
    assert "no structure to draw" in done.err


def test_plot_draws_the_model_of_a_data_check(command):
    done = command("plot", "a.dat", "--show", "modes", files={"a.dat": spring(100, check=1)})
    assert done.status == 0 and "only its model" in done.err and Path("a.png").exists()
