"""Stores of the first release resume: their digests, arrays and axis names still hold."""

import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sap4jax as sx
from sap4jax.analysis.buckling import BucklingAnalysis
from sap4jax.analysis.modal import ModalAnalysis
from sap4jax.analysis.p_delta import PDeltaAnalysis
from sap4jax.analysis.static import StaticAnalysis
from sap4jax.elements.fields import per_element
from sap4jax.studies.sampling.columns import Recorder, columns
from sap4jax.studies.sampling.store import fingerprint
from tests.studies.support import AREAS, chain, stretches

TESTS = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("deck", "digest"),
    [
        (sx.example("ten-bar"), "1745619a81f9dbe6"),
        (sx.example("bricks"), "ef0befb791b20792"),
        (sx.example("cylinder"), "543d72af337a7ab1"),
        (sx.example("roof"), "ba8f902052b67b41"),
        (sx.example("hovgaard"), "8814ab5ae2b850b7"),
        (TESTS / "decks" / "boundary-settlement.dat", "06b673d09a34d9e3"),
        (TESTS / "decks" / "membrane-small.dat", "5c34c121d50e1f0b"),
        (TESTS / "decks" / "solid-small.dat", "b196e5f5590b806c"),
    ],
)
def test_each_element_type_has_its_released_digest(deck, digest):
    assert fingerprint(sx.read_deck(deck)[0].model).startswith(digest)


@pytest.mark.parametrize(
    ("deck", "digest"),
    [("frame-history", "92f9c3d0d8f78f1c"), ("pipe-spectrum", "0e4cf85a47281ffb")],
)
def test_an_analysis_has_its_released_digest(deck, digest):
    assert fingerprint(sx.read_deck(sx.example(deck))[0].analysis).startswith(digest)


def test_a_new_input_counts_only_once_it_leaves_its_default():
    class Prestressed(sx.Truss):
        prestress: jax.Array = per_element(default=0.0)

    class Factored(StaticAnalysis):
        factor: float = 1.0

    def digest(kind, **more):
        bars = kind([(0, 1), (1, 2), (2, 3)], area=AREAS, youngs_modulus=1.0, **more)
        return fingerprint(sx.Model(chain().coordinates, bars, fixed=[1, 0, 0, 0]))

    assert digest(Prestressed) == digest(sx.Truss) != digest(Prestressed, prestress=[0, 1, 0])
    assert fingerprint(Factored()) == fingerprint(StaticAnalysis()) != fingerprint(Factored(2.0))


def test_the_static_settings_of_an_analysis_count():
    analyses = [
        *(BucklingAnalysis(1), BucklingAnalysis(2), BucklingAnalysis(1, "wind")),
        *(BucklingAnalysis(1, preload=0), ModalAnalysis(1, preload=0)),
        *(PDeltaAnalysis(), PDeltaAnalysis(0)),
    ]
    assert len({*map(fingerprint, analyses)}) == len(analyses)


def layout(analysis, fields=None):
    model = chain()
    design = {"truss1.area": AREAS}
    recorded = jax.eval_shape(Recorder(analysis, model, fields, ()), design)
    return {name: column.axes for name, column in columns(model, design, recorded).items()}


def test_digits_are_stored_only_by_name_and_private_fields_never():
    whole = layout(lambda model: sx.modal(model, 2))
    assert whole["shapes"] == ("mode", "node", "direction")
    assert whole["coupling"] == ("coupling.axis1", "coupling.axis2")
    nested = layout(lambda model: {"a": sx.modal(model, 2)}, ["a"])
    assert not [name for name in [*whole, *nested] if "digits" in name or "origin" in name]
    assert set(layout(lambda model: sx.modal(model, 2), ["digits"])) == {
        "truss1.area",
        "digits",
        "ok",
    }


def test_a_plain_dict_borrows_the_usual_axes():
    found = layout(lambda _: {"loads": np.ones((4, 6)), "stresses": {"truss1": np.ones((1, 3, 2))}})
    assert found["loads"] == ("node", "direction")
    assert found["stresses.truss1"] == ("case", "truss1.element", "truss1.component")


def test_an_unfinished_store_of_format_1_resumes(tmp_path):
    path = tmp_path / "s.zarr"
    shutil.unpack_archive(TESTS / "samples" / "store-1.zip", path)
    shutil.rmtree(path / "written" / "c")
    vary, fields = {"truss1.area": (0.5, 2)}, ["displacements", "stresses"]
    samples = sx.sample(sx.static, chain(), vary, count=4, path=path, fields=fields)
    data = samples.open()
    assert samples.computed == 4
    assert_allclose(data["displacements"][:, 0, 3, 0], stretches(data["truss1.area"].values).sum(1))
