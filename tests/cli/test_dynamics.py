"""Restarts, cut-off frequencies and the listing of dynamic analyses."""

import json
from pathlib import Path

import numpy as np
import pytest

import sap4jax as sx
from tests.legacy_io.support import lines_of, row, typed

WHOLE = lines_of("beam-spectrum-restart")
MODES, SPECTRUM = WHOLE[:22], WHOLE[22:35]
RESTART = Path("sap4jax-restart.npz")


def results(command, lines, *options):
    done = command("run", "b.dat", "--json", "r.json", *options, files={"b.dat": lines})
    assert done.status == 0, done.err
    return json.loads(Path("r.json").read_text())["jobs"]


@pytest.mark.parametrize("options", [[], ["--restart", "mast.modes"]])
def test_a_later_run_restarts_without_finding_modes(command, options, monkeypatch):
    together = results(command, MODES + SPECTRUM, "--restart", "other")[1]
    command("run", "a.dat", *options, files={"a.dat": MODES})
    monkeypatch.setattr("sap4jax.analysis.modal.modal", None)
    assert results(command, SPECTRUM, *options) == [together]
    assert "modes are combined by" in Path("b.out").read_text()


def test_python_takes_the_model_from_the_restart_file(command):
    command("run", "a.dat", files={"a.dat": MODES})
    (saved,) = results(command, SPECTRUM)
    (job,) = sx.read_deck("b.dat")
    np.testing.assert_allclose(job.run().displacements, saved["displacements"], atol=1e-14)


def newer(path):
    with np.load(path) as arrays:
        np.savez(path, **{**arrays, "format": 2})


def flipped(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 0xFF
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (Path.unlink, "does not exist"),
        (lambda path: path.write_bytes(path.read_bytes()[:900]), "damaged"),
        (lambda path: path.write_text("TAPE7"), "damaged"),
        (flipped, "damaged"),
        (newer, "format 2"),
    ],
)
def test_a_bad_restart_file(command, spoil, cause):
    command("run", "a.dat", files={"a.dat": MODES})
    spoil(RESTART)
    done = command("run", "b.dat", files={"b.dat": SPECTRUM})
    assert done.status == 2
    assert "b.dat, line 2" in done.err and str(RESTART) in done.err and cause in done.err


@pytest.mark.parametrize(
    ("deck", "options"),
    [
        (typed(SPECTRUM, 2, 1, "   10"), []),
        (typed(SPECTRUM, 2, 16, "    6"), []),
        (SPECTRUM, ["--mass", "consistent"]),
        (typed(typed(MODES, 2, 16, "    7"), 22, 36, "    6"), []),
    ],
)
def test_a_restart_file_of_something_else(command, deck, options):
    command("run", "a.dat", files={"a.dat": MODES})
    done = command("run", "b.dat", *options, files={"b.dat": deck})
    assert done.status == 2 and "does not match" in done.err


def test_a_data_check_of_a_restart_needs_no_file(command):
    assert results(command, typed(SPECTRUM, 2, 26, "    1"))[0]["analysis"] == "check"


@pytest.mark.slow
def test_a_cut_off_frequency_and_a_restart_from_it(command):
    (every,) = results(command, MODES)
    below = [value for value in every["frequencies"] if value < 5]
    modes, spectrum = results(
        command, typed(MODES, 22, 26, "       5.0") + typed(SPECTRUM, 2, 16, row(len(below)))
    )
    assert modes["frequencies"] == spectrum["frequencies"] == pytest.approx(below)
    assert len(modes["shapes"]) == len(below) < 5


def test_a_cut_off_below_every_mode(command):
    deck = typed(typed(MODES, 22, 26, "       0.1"), 22, 1, "    1") + SPECTRUM
    done = command("run", "a.dat", files={"a.dat": deck})
    assert done.status == 1 and "no mode lies below" in done.err


@pytest.mark.slow
def test_starting_vectors_and_details(command):
    (first,) = results(command, MODES)
    (again,) = results(command, typed(typed(MODES, 22, 36, "    5"), 22, 1, "    1"))
    assert again["frequencies"] == pytest.approx(first["frequencies"], rel=1e-9)
    assert "DETAILS OF THE EIGENVALUE SOLUTION" in Path("b.out").read_text()


def test_a_printer_plot_scales_each_curve_to_its_peak(command):
    (job,) = results(command, typed(lines_of("truss-history-wilson"), 27, 1, row(2, 1)))
    plot = Path("b.out").read_text().split("EACH SCALED")[1].split("MAXIMA")[0].splitlines()[6:-2]
    assert len(plot) == 2 * len(job["times"])
    for symbol, series in zip("12", job["displacement_histories"], strict=True):
        places = [line[15:].replace("*", symbol).index(symbol) for line in plot[::2]]
        wanted = 50 + 50 * np.array(series["values"]) / series["peak"]
        np.testing.assert_allclose(places, wanted, atol=0.5)
