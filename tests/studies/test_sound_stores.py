"""A store holds no wrong row, has one writer, and is not made from a slip in silence."""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
import xarray
import zarr
from numpy.testing import assert_array_equal

import sap4jax as sx
from sap4jax.studies.sampling.store import Store
from tests.studies.support import areas_of, chain, files_in


def stiffness(model):
    return {"stiffness": 2 * areas_of(model)}


def quickly(**changes):
    """Three chunks, of an analysis that compiles at once."""
    usual = {"analysis": stiffness, "model": chain(), "vary": {"truss1.area": (0.5, 2)}}
    return sx.sample(**{**usual, "count": 10, "memory": 2000, "path": "s.zarr", **changes})


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_second_writer_is_refused_and_the_first_finishes(monkeypatch):
    write, link = Store.write, Path("link.zarr")
    link.symlink_to("s.zarr")

    def write_after_another_tries(store, rows, arrays):
        monkeypatch.setattr(Store, "write", write)
        with pytest.raises(sx.ModelError, match="another run is writing"):
            quickly(path=link)
        write(store, rows, arrays)

    monkeypatch.setattr(Store, "write", write_after_another_tries)
    assert quickly().open()["written"].all()
    assert sorted(Path().iterdir()) == [link, Path("s.zarr")]


def test_a_store_that_is_not_whole_is_an_error(monkeypatch):
    monkeypatch.setattr(Store, "write", lambda *_: None)
    with pytest.raises(sx.AnalysisError, match="10 of 10 designs are missing"):
        quickly()


def test_half_a_row_is_never_ok(monkeypatch):
    put = zarr.Array.__setitem__

    def fill_the_disk(array, rows, values):
        if array.basename == "stiffness":
            raise OSError(28, "No space left on device")
        put(array, rows, values)

    monkeypatch.setattr(zarr.Array, "__setitem__", fill_the_disk)
    with pytest.raises(OSError, match=r"No space.*s\.zarr"):
        quickly()
    assert not xarray.open_zarr("s.zarr")["ok"].any()


def test_a_lost_file_is_computed_again():
    whole = files_in(quickly().path)
    Path("s.zarr/stiffness/c/1/0").unlink()
    assert quickly().computed == 4
    assert files_in(Path("s.zarr")) == whole


@pytest.mark.parametrize(
    ("results", "jacobians"),
    [
        (lambda x: {"y": jnp.sqrt(x), "ok": True}, ()),
        (lambda x: {"y": x, "part": {"ok": x > 0}}, ()),
        (lambda x: {"y": jnp.sqrt(x + abs(x))}, "y"),
    ],
    ids=["NaN that claims to be ok", "a nested verdict", "no derivative"],
)
def test_a_failed_design_is_marked(results, jacobians):
    with pytest.warns(sx.AnalysisWarning, match="of 10 designs failed"):
        samples = quickly(analysis=lambda m: results(areas_of(m)[0] - 1), jacobians=jacobians)
    data = samples.open()
    assert_array_equal(data["ok"], data["truss1.area"][:, 0] > 1)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"path": "s3://bucket/s.zarr"}, "is a URL"),
        ({"path": Path("memory://s.zarr")}, "is a URL"),
        ({"path": "missing/s.zarr"}, "folder does not exist"),
        ({"path": ""}, "must name"),
        ({"path": "."}, "new folder inside"),
        ({"analysis": {"y": 1.0}}, "function of a model"),
        ({"analysis": lambda model: None}, "returned no arrays"),
        ({"model": "tower.dat"}, "must be a Model"),
        ({"vary": ["truss1.area"]}, "vary must be like"),
        ({"jacobians": True}, "must name results"),
        ({"memory": "1GB"}, "number of bytes"),
        ({"record": {"areas": np.ones(2)}}, "JSON"),
    ],
)
def test_a_slip_is_refused_before_anything_is_written(slip, message):
    with pytest.raises(sx.ModelError, match=message):
        quickly(**slip)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"vary": {"truss1.area": (80, 120)}, "memory": 1e6}, "not values or percentages"),
        ({"vary": {"truss1.area": (0.5, 2), "temperatures": (0.5, 2)}}, "zero throughout"),
        ({"vary": {"truss1.mass_density": (0.5, 2)}}, "all have the same results"),
        ({"memory": 16, "count": 2}, "memory is 16 bytes"),
        ({"fields": []}, "no result is stored"),
    ],
)
def test_input_without_its_likely_meaning_gets_a_warning(slip, message):
    with pytest.warns(sx.AnalysisWarning, match=message):
        quickly(**slip)
