import contextlib
import shutil
import threading
import warnings
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

import sap4jax as sx
from sap4jax.studies.batches import batched
from tests.studies.support import AREAS, LOAD, areas_of, chain, files_in, stretches

VARY = {"truss1.area": (0.5, 2.0)}


def total_area(model):
    return areas_of(model).sum()


def quickly(path, analysis=total_area, model=None, vary=VARY, **options):
    """Three chunks, of an analysis that compiles at once."""
    options = {"count": 10, "memory": 1100, **options}
    return sx.sample(analysis, model or chain(), vary, path=path, **options)


@pytest.mark.slow
def test_the_command_stores_designs_results_jacobians_and_failures(command):
    sx.write_deck("chain.dat", chain())
    words = "--vary truss1.area=-0.2:2 --count 50 --seed 1 --jacobian displacements --memory 0.3"
    run = command("sample", "chain.dat", *words.split(), "-o", "data.zarr")
    assert run.status == 0, run.err
    with warnings.catch_warnings(action="error"):
        data, mesh = xarray.open_zarr("data.zarr"), xarray.open_zarr("data.zarr", group="mesh")
    areas, ok = data["truss1.area"].values, data["ok"].values
    assert ((areas >= -0.2 * AREAS) & (areas <= 2 * AREAS)).all()
    assert_array_equal(ok, (areas > 0).all(axis=1))
    assert f"{np.sum(~ok)} of 50 designs failed" in run.err
    assert data["written"].all()
    assert np.isnan(data["displacements"][~ok]).all()

    good, areas = data.isel(design=ok, case=0), areas[ok]
    assert data["displacements"].dims == ("design", "case", "node", "direction")
    assert_allclose(good["displacements"][:, 3, 0], stretches(areas).sum(axis=1))
    assert_allclose(good["reactions"][:, 0, 0], -LOAD)
    assert_allclose(good["stresses.truss1"][..., 0], LOAD / areas)
    assert_allclose(good["jacobian.displacements.truss1.area"][:, 3, 0], -stretches(areas) / areas)
    assert_array_equal(mesh["truss1.connectivity"], [[0, 1], [1, 2], [2, 3]])
    assert data.attrs["settings"]["vary"] == {"truss1.area": [-0.2, 2]}


@pytest.mark.slow
def test_a_history_with_empty_arrays(tmp_path):
    def step_response(model):
        return sx.history(model, 0.01, 5, load_factors=np.ones(6), displacements=[(3, 0)])

    data = quickly(tmp_path / "s", step_response, memory=1 << 20).open()
    assert data["ok"].all()
    assert data["displacements"].dims == ("design", "time", "request")
    assert data["stresses"].shape == (10, 5, 0)
    assert_array_equal(data["displacement_histories.peak"], abs(data["displacements"]).max("time"))


def test_chosen_fields_of_any_function(tmp_path):
    def analysis(model):
        return {"root": jnp.sqrt(areas_of(model)[0] - 1), "other": areas_of(model)}

    samples = quickly(tmp_path / "s", analysis, fields=["root"], method="latin")
    data = samples.open()
    assert set(data) == {"truss1.area", "root", "ok", "written"}
    assert_array_equal(data["ok"], data["truss1.area"][:, 0] >= 1)
    assert samples.failed == np.sum(~data["ok"])
    with pytest.raises(sx.ModelError, match=r"cannot be called '\.\./up'"):
        quickly(tmp_path / "t", lambda model: {"../up": areas_of(model)})


def test_a_batch_shrinks_to_fit_the_memory():
    traces = []

    def function(design):
        traces.append(None)
        return {"y": jnp.sort(design["x"] * jnp.arange(1000.0))[-1]}

    run = batched(function, {"x": np.zeros(())}, 50, memory=100_000)
    assert len(traces) > 1
    assert_allclose(run({"x": np.arange(45.0)})["y"], 999 * np.arange(45))


def test_a_run_is_finished_from_wherever_it_died(tmp_path, monkeypatch):
    """The folder is copied just before each rename, which is all that a kill would leave."""
    whole, lock, moments = tmp_path / "whole", threading.Lock(), []
    whole.mkdir()

    def copy(source, target):
        with contextlib.suppress(FileNotFoundError):  # Zarr's threads delete temporary files
            shutil.copy2(source, target)

    def copying_first(rename):
        def renamed(source, target):
            with lock:
                moments.append(
                    shutil.copytree(whole, tmp_path / str(len(moments)), copy_function=copy)
                )
                return rename(source, target)

        return renamed

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying_first(Path.replace))
        patch.setattr(Path, "rename", copying_first(Path.rename))
        quickly(whole / "s.zarr")
    unborn = [folder for folder in moments if not (folder / "s.zarr").exists()]
    computed = set()
    for folder in [*unborn[::8], *moments[len(unborn) - 1 :]]:
        computed.add(quickly(folder / "s.zarr").computed)
        assert files_in(folder) == files_in(whole)
    assert computed == {10, 6, 2}
    assert quickly(whole / "s.zarr").computed == 0


def test_a_different_run_leaves_the_store_alone(tmp_path):
    path = quickly(tmp_path / "s").path
    before = files_in(path)
    others = {
        "count": {"count": 11},
        "seed": {"seed": 1},
        "method": {"method": "random"},
        "vary": {"vary": {"truss1.area": (0.5, 3)}},
        "jacobians": {"jacobians": "response"},
        "record": {"record": {"note": 1}},
        "model": {"model": chain().update({"temperatures": np.ones(4)})},
        "other arrays": {"analysis": areas_of},
        "other results": {"analysis": lambda model: 1.001 * total_area(model)},
    }
    for reason, change in others.items():
        with pytest.raises(sx.ModelError, match=f"different run .*{reason}"):
            quickly(path, **change)
    assert files_in(path) == before


def test_only_an_empty_folder_is_taken_over(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for path in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(sx.ModelError, match="not a store"):
            quickly(path)
    assert files_in(tmp_path) == {"notes.txt": b"mine"}
    (tmp_path / "empty").mkdir()
    assert quickly(tmp_path / "empty").computed == 10


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary area=1:2", "no parameter 'area'"),
        ("--vary truss1.area=2:1", "the lowest first"),
        ("--vary truss1.area=1:inf", "finite"),
        ("--vary truss1.area=1:2 --vary truss1.area=1:3", "twice"),
        ("--vary truss1.area=1:2 --count 0", "count must be"),
        ("--vary truss1.area=1:2 --seed -1", "seed must be"),
        ("--vary truss1.area=1:2 --field strains", "no field 'strains'"),
        ("--vary truss1.area=1:2 -o missing/s.zarr", "folder does not exist"),
        ("--vary truss1.area=1:2 -o chain.dat", "not a store"),
        ("--vary truss1.area=1:2 --processes 2", "give --coordinator"),
    ],
)
def test_the_command_refuses(command, words, message):
    sx.write_deck("chain.dat", chain())
    run = command("sample", "chain.dat", "--count", 4, "-o", "s.zarr", *words.split())
    assert run.status == 2
    assert message in run.err
    assert [path.name for path in Path().iterdir()] == ["chain.dat"]


def test_a_store_of_format_1_opens(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "samples" / "store-1.zip", tmp_path)
    data = xarray.open_zarr(tmp_path)
    assert data.attrs["format"] == 1
    assert_allclose(data["displacements"][:, 0, 3, 0], stretches(data["truss1.area"].values).sum(1))
