"""Telling a keyword file, and reading it however it was typed, saved or split."""

import subprocess
import sys

import numpy as np
import pytest

import sap4jax as sx
from sap4jax.readers import keywords
from tests.keywords.support import CUBE, PULL, sound, step, written

WHOLE = CUBE + step(PULL)


def assert_is_the_cube(found):
    assert not found.errors and not found.warnings
    assert found.mesh.coordinates.sum(axis=0).tolist() == [4, 4, 4]
    assert found.mesh.connectivity.tolist() == [list(range(8))]
    assert found.structure.sections[0].material.elastic.constants["youngs_modulus"] == [100]
    assert found.steps[0].case.forces[:, 2].tolist() == [0] * 4 + [0.25] * 4
    assert found.steps[0].case.supports.held.sum() == 12


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("100.", "1.d2"),
        ("100.", "1.+2"),
        ("100.", "+100.e"),
        ("2, 1, 0, 0", "2, 1"),
        ("5, 0, 0, 1", "5,,\t,1.,"),
        ("\n", ",  \n\n** remark\n"),
        ("*SOLID SECTION, ELSET=CUBE, ", "  * solid  sec tion , elset = Cube,\n "),
        ("3, 4, 5, 6, 7, 8", "3,\n** between\n4, 5\n6, 7, 8"),
        ("NSET=TOP", 'NSET="Top"'),
        ("BASE, 1, 3", "BASE, 1,,\nBASE, 2, 3, 0."),
        ("BASE, 1, 3", "BASE, PINNED"),
        ("*STEP", "*STEP, NLGEOM=NO, INC=100"),
        ("*DENSITY", "*CONDUCTIVITY\n50.\n*DENSITY"),
        ("*END STEP", "*NODE PRINT, NSET=TOP, TOTALS=YES\nRF\n*END STEP"),
        ("5, 6, 7, 8\n*SURF", "LATE, 8\n*NSET, NSET=LATE\n5, 6\n*NSET, NSET=LATE\n7\n*SURF"),
    ],
)
def test_ways_to_type_the_same(tmp_path, old, new):
    assert old in WHOLE
    assert_is_the_cube(keywords.read(written(tmp_path, WHOLE.replace(old, new))))


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_ways_to_save_the_same(tmp_path, encoding, newline):
    path = tmp_path / "part.txt"
    path.write_text("*HEADING\nTräger\n" + WHOLE.lower(), encoding, newline=newline)
    assert keywords.recognises(path)
    assert_is_the_cube(found := keywords.read(path))
    assert found.steps[0].title == "Träger: step 1"


@pytest.mark.parametrize("title", ["*HEADING", "*** TEN BARS ***", "*PART, THE SECOND"])
def test_a_sap_deck_may_be_named_inp(tmp_path, title):
    lines = sx.example("ten-bar").read_text().splitlines(keepends=True)
    assert sx.read_deck(written(tmp_path, "".join([title + "\n", *lines[1:]])))[0].title == title


def test_includes_may_cut_a_block_anywhere(tmp_path):
    lines = WHOLE.splitlines(keepends=True)
    (tmp_path / "mesh").mkdir()
    written(tmp_path, "".join(lines[3:6]) + "*INCLUDE, INPUT=REST.inp\n", "mesh/some nodes.inp")
    written(tmp_path, "".join(lines[6:10]), "mesh/rest.inp")
    main = [*lines[:3], '*include, input="mesh\\some nodes.inp"\n', *lines[10:]]
    assert_is_the_cube(found := sound(tmp_path, "".join(main)))
    assert [path.name for path in found.files] == ["part.inp", "some nodes.inp", "rest.inp"]

    written(tmp_path, "".join(lines[6:10]).replace("7, 1", "7, I"), "mesh/rest.inp")
    with pytest.raises(sx.DeckError, match=r"rest.inp, line 2: 'I' is not a number"):
        sx.read_deck(tmp_path / "part.inp")


def test_includes_that_would_never_end_are_refused(tmp_path, monkeypatch):
    def cause(text):
        return keywords.read(written(tmp_path, text)).errors[0].cause

    assert "includes itself" in cause("*INCLUDE, INPUT=./part.inp\n")
    assert "no file '.'" in cause("*INCLUDE, INPUT=.\n")
    for level in range(20):
        written(tmp_path, f"*INCLUDE, INPUT={level + 1}.inp\n" * 2, f"{level}.inp")
    written(tmp_path, "", "20.inp")
    assert "nested beyond the limit of 16" in cause("*INCLUDE, INPUT=0.inp\n")
    monkeypatch.setattr("sap4jax.readers.keywords.syntax.text.MOST_FILES", 50)
    assert "limit of 50 files" in cause("*INCLUDE, INPUT=10.inp\n")


def test_sets_cannot_grow_without_limit(tmp_path, monkeypatch):
    wide = sound(tmp_path, CUBE + "*NSET, NSET=WIDE, GENERATE\n2, 2000000000, 3\n" + step())
    assert np.array_equal(wide.mesh.nodes.sets["WIDE"], [1, 4, 7])
    monkeypatch.setattr("sap4jax.readers.keywords.mesh.lookup.MOST_MEMBERS", 10_000)
    doubling = keywords.read(written(tmp_path, CUBE + "*NSET, NSET=TOP\nTOP\n" * 60 + step()))
    assert "limit of 10,000 members" in doubling.errors[0].cause


def test_reading_needs_no_jax(tmp_path):
    code = (
        "import sys; from sap4jax.readers import keywords; "
        "print(keywords.read(sys.argv[1]).summary(), 'jax' in sys.modules)"
    )
    command = [sys.executable, "-c", code, written(tmp_path, WHOLE)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert said == "['1. step 1\\n   static, 8 nodes, 1 element'] False\n"
