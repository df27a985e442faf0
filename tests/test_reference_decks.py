"""Every deck in tests/decks against the values in the JSON file beside it."""

import json
import re
import shutil
from functools import reduce
from pathlib import Path

import pytest

import legacy_io
from sap4jax.cli import main

DECKS = sorted(Path(__file__).with_name("decks").glob("*.dat"))
WITH_MODES = [deck for deck in DECKS if legacy_io.read(deck).data_sets[0].analysis.finds_modes]
# Each deck compiles its own programs, so the quick run has one for each element type and analysis.
QUICK = "small|truss|boundary|hovgaard|beam-(rigid|history|spectrum-frame)"
SLOW = [deck for deck in DECKS if not re.search(QUICK, deck.stem)]
CASES = [
    pytest.param(deck, [], id=deck.stem, marks=[pytest.mark.slow] * (deck in SLOW))
    for deck in DECKS
] + [
    pytest.param(
        deck, ["--eigensolver", "subspace"], id=f"{deck.stem}-subspace", marks=pytest.mark.slow
    )
    for deck in WITH_MODES
]


def entry(found, key):
    return found[int(key) if isinstance(found, list) else key]


@pytest.mark.parametrize(("deck", "options"), CASES)
def test_reference_deck(deck, options, tmp_path):
    expected = json.loads(deck.with_suffix(".json").read_text())
    copy, output = shutil.copyfile(deck, tmp_path / deck.name), tmp_path / "result.json"
    options = [*options, *expected.get("args", []), "--no-cache"]
    assert main(["run", str(copy), "--json", str(output), *options]) == 0
    result = json.loads(output.read_text())
    for check in expected["checks"]:
        found, wanted = reduce(entry, check["path"].split("/"), result), check["value"]
        if check.get("magnitude"):
            found, wanted = abs(found), abs(wanted)
        tolerance = check.get("atol", 0) + check.get("rtol", 0) * abs(wanted)
        assert found == pytest.approx(wanted, rel=0, abs=tolerance), check["path"]
