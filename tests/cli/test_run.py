import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.legacy_io.support import lines_of, row, typed

TRUSS = lines_of("truss-10-bar")[:-2]
# The same truss with one support released, which leaves it free to turn.
MECHANISM = typed(TRUSS, 8, 6, "    0    0")
BAD_FIELD = typed(TRUSS, 3, 36, "       abc")


def files():
    return sorted(path.name for path in Path().iterdir())


def jobs():
    return json.loads(Path("r.json").read_text())["jobs"]


@pytest.mark.parametrize(
    ("words", "deck", "listing"),
    [
        (["my tower.dat"], "my tower.dat", "my tower.out"),
        (["TOWER.DAT"], "TOWER.DAT", "TOWER.OUT"),
        ([], "SAP4.DAT", "SAP4.OUT"),
        ([], "sap4.dat", "sap4.out"),
        (["a.dat", "-o", "b.txt"], "a.dat", "b.txt"),
    ],
)
def test_the_name_of_the_listing(command, words, deck, listing):
    done = command("run", *words, files={deck: TRUSS})
    assert (done.status, done.err) == (0, "")
    assert files() == sorted([deck, listing])
    assert "TEN-BAR" in done.out and listing in done.out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["a.dat", "-o", "a.dat"], "would overwrite the deck"),
        (["a.dat", "--json", "./a.dat"], "would overwrite the deck"),
        (["a.dat", "--json", "a.out"], "would overwrite the listing"),
        (["a.dat", "--json", "nowhere/r.json"], "folder does not exist"),
        (["a.dat", "-o", "."], "is a folder"),
        (["b.dat"], "b.dat: no such file"),
        (["."], "is a folder"),
    ],
)
def test_bad_paths_are_refused_before_any_work(command, words, cause):
    done = command("run", *words, files={"a.dat": TRUSS})
    assert (done.status, done.out, files()) == (2, "", ["a.dat"])
    assert cause in done.err


def test_a_missing_extra_is_named_before_any_work(command, monkeypatch):
    monkeypatch.setattr("sap4jax.extras.find_spec", lambda _: None)
    done = command("run", "a.dat", "--html", "a.html", files={"a.dat": TRUSS})
    assert (done.status, files()) == (2, ["a.dat"])
    assert "pip install" in done.err and "[plot]" in done.err


def test_bad_input_gives_status_2_and_no_files(command):
    done = command("run", "a.dat", files={"a.dat": BAD_FIELD})
    assert (done.status, files()) == (2, ["a.dat"])
    assert done.err.startswith("error: a.dat, line 3, columns 36-45:")


@pytest.mark.parametrize(
    ("second", "status", "cause"), [(MECHANISM, 1, "mechanism"), (BAD_FIELD, 2, "'abc'")]
)
def test_a_failure_keeps_the_earlier_results(command, second, status, cause):
    done = command("run", "a.dat", "--json", "r.json", files={"a.dat": TRUSS + second + TRUSS})
    listing = Path("a.out").read_text()
    assert (done.status, len(jobs())) == (status, 1)
    assert cause in done.err and cause in listing
    assert listing.count("DISPLACEMENTS") == 1


def test_an_interruption_leaves_earlier_files_whole(command, monkeypatch):
    def interrupt(*_):
        yield "half a listing"
        raise KeyboardInterrupt

    monkeypatch.setattr("sap4jax.cli.runner.echo", interrupt)
    done = command("run", "a.dat", files={"a.dat": TRUSS, "a.out": ["old"]})
    assert (done.status, files()) == (130, ["a.dat", "a.out"])
    assert Path("a.out").read_text() == "old\n"


def test_a_data_check_echoes_and_does_not_solve(command):
    deck = typed(MECHANISM, 2, 26, "    1")
    assert command("run", "a.dat", "--json", "r.json", files={"a.dat": deck}).status == 0
    listing = Path("a.out").read_text()
    assert "TRUSS ELEMENT DATA" in listing and "DISPLACEMENTS" not in listing
    assert [job["analysis"] for job in jobs()] == ["check"]


def test_the_stress_file_holds_what_the_json_does(command):
    command("run", "a.dat", "--json", "r.json", files={"a.dat": typed(TRUSS, 2, 41, "    1")})
    with np.load("a-stresses.npz") as saved:
        assert saved["1/truss1/stresses"].tolist() == jobs()[0]["stresses"]["truss1"]


def table_under(heading, rows):
    lines = Path("a.out").read_text().split(heading)[1].splitlines()
    return np.array([line.split()[-6:] for line in lines[3 : 3 + rows]], float)


def test_the_equilibrium_check_includes_springs(command):
    command("run", "a.dat", files={"a.dat": lines_of("boundary-settlement")})
    applied, reactions, springs, total = table_under("LOAD CASE 1: EQUILIBRIUM", 4)
    # 12 per unit length over 16, and (10, -30) at X = 4.
    np.testing.assert_allclose(applied, [10, -222, 0, 0, 0, -192 * 8 - 120])
    np.testing.assert_allclose(springs + reactions, -applied, rtol=1e-6)
    np.testing.assert_allclose(total, 0, atol=1e-8)


def test_pipe_dumps_and_branch_points(command):
    lines = typed(lines_of("pipe-hovgaard"), 18, 26, row(1, 0, 0, 1, 0, 1))
    command("run", "a.dat", "--json", "r.json", files={"a.dat": [*lines[:21], row(2), *lines[21:]]})
    forces = jobs()[0]["stresses"]["pipe1"][0]
    ends = table_under("LOAD CASE 1: BRANCH POINTS", 2)
    np.testing.assert_allclose(ends, [forces[0][6:], forces[1][:6]], rtol=1e-6)
    assert [len(forces[0]), len(forces[2])] == [12, 18]
    listing = Path("a.out").read_text()
    assert listing.count("STIFFNESS AND LOADS") == 10  # the tangents
    axial = listing.split("ELEMENT 1, IN GLOBAL AXES")[1].splitlines()[5].split()[4]
    area = np.pi * (0.185 - 0.00612) * 0.00612
    assert float(axial) == pytest.approx(1.658e11 * area / 1.384, rel=1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is moved by XDG_CACHE_HOME")
@pytest.mark.slow
def test_a_fresh_process_fills_the_compilation_cache(tmp_path):
    (tmp_path / "a.dat").write_text("\n".join(TRUSS))
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path), "SAP4JAX_NO_CACHE": ""}
    words = [sys.executable, "-m", "sap4jax", "run", "a.dat"]
    done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert list((tmp_path / "sap4jax/compiled").iterdir())


def test_a_cache_that_cannot_be_made_is_ignored(command, monkeypatch):
    monkeypatch.setenv("SAP4JAX_NO_CACHE", "")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: Path("a.dat"))
    done = command("run", "a.dat", files={"a.dat": TRUSS})
    assert (done.status, done.err) == (0, "")


def test_paraview_files_and_the_report_cover_every_data_set(command):
    options = ["--vtu", "a.vtu", "--html", "a.html"]
    assert command("run", "a.dat", *options, files={"a.dat": TRUSS + TRUSS}).status == 0
    assert files() == ["a-1.vtu", "a-2.vtu", "a.dat", "a.html", "a.out"]
