"""VTU files as VTK's own reader sees them."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter, vtkMeshQuality
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import sap4jax as sx
from sap4jax.arrays import replaced

TESTS = Path(__file__).parents[1]


def read(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    assert reader.GetOutput().GetNumberOfPoints()
    return reader.GetOutput()


def array(grid, name):
    sections = (grid.GetPointData(), grid.GetCellData(), grid.GetFieldData())
    return vtk_to_numpy(next(part.GetArray(name) for part in sections if part.HasArray(name)))


def filtered(grid, algorithm):
    algorithm.SetInputData(grid)
    algorithm.Update()
    return algorithm.GetOutput()


@pytest.mark.parametrize("source", ["written", "sample"])
def test_a_cantilever_has_the_textbook_values(tmp_path, cantilever, static, source):
    sx.write_vtu(tmp_path / "a.vtu", cantilever, static)
    grid = read(tmp_path / "a.vtu" if source == "written" else TESTS / "samples/cantilever-1.vtu")
    assert array(grid, "sap4jax_format").tolist() == [1]
    assert grid.GetPointData().GetVectors().GetName() == "displacement_case_1"
    assert array(grid, "displacement_case_1")[2, 1] == pytest.approx(-1.5 * 2**3 / (3 * 3))
    assert array(grid, "reaction_case_2")[0] == pytest.approx([-4, 0, -0.5])
    assert array(grid, "beam_stresses_case_1")[:, 5] == pytest.approx([3, 1.5])
    assert array(grid, "von_mises_case_1") == pytest.approx(np.array([3, 1.5]) * np.sqrt(3))
    assert grid.GetCellData().GetArray("beam_stresses_case_1").GetComponentName(5)[:8] == "moment_3"


def test_modes_and_spectra(tmp_path, cantilever, modes, spectrum):
    grid = read(*sx.write_vtu(tmp_path / "a.vtu", cantilever, modes))
    np.testing.assert_array_equal(array(grid, "displacement_mode_2"), modes.shapes[1, :, :3])
    np.testing.assert_array_equal(array(grid, "frequencies"), modes.frequencies)
    grid = read(*sx.write_vtu(tmp_path / "a.vtu", cantilever, spectrum))
    np.testing.assert_array_equal(array(grid, "rotation"), spectrum.displacements[:, 3:])


def test_a_history_is_a_time_series(tmp_path, cantilever, history):
    peaks, series = sx.write_vtu(tmp_path / "a&b.vtu", cantilever, history)
    steps = ElementTree.parse(series).findall("Collection/DataSet")
    assert [float(step.get("timestep")) for step in steps] == history.times.tolist()
    tip = [array(read(tmp_path / step.get("file")), "displacement")[2, 1] for step in steps]
    np.testing.assert_allclose(tip, history.displacements[:, 0])
    assert array(read(peaks), "peak_displacement")[2, 1] == np.abs(tip).max()
    with pytest.raises(sx.ModelError, match="fields=True"):
        sx.write_vtu(tmp_path / "b.vtu", cantilever, replaced(history, fields=None))


@pytest.mark.parametrize(
    ("deck", "types"),
    [("brick-patch", {12}), ("solid-transition", {12, 25}), ("shell-small", {5, 9})],
)
def test_the_cells_of_decks_are_the_right_way_out(tmp_path, deck, types):
    model = sx.read_deck(TESTS / f"decks/{deck}.dat")[0].model
    grid = read(*sx.write_vtu(tmp_path / "a.vtu", model))
    found = np.array([grid.GetCellType(cell) for cell in range(grid.GetNumberOfCells())])
    assert set(found) <= types and len(found) == sum(map(len, model.elements))
    quality = vtkMeshQuality()
    quality.SetHexQualityMeasureToVolume()  # which has a sign
    quality.SetQuadQualityMeasureToJacobian()
    assert np.all(array(filtered(grid, quality), "Quality")[found != 25] > 0)


def test_twenty_nodes_are_where_vtk_expects_them(tmp_path):
    mesh = sx.read_mesh(TESTS / "meshes/block20.msh")
    solids = mesh.elements(sx.Solid, youngs_modulus=1.0, poissons_ratio=0.0)
    grid = read(*sx.write_vtu(tmp_path / "a.vtu", sx.Model(mesh.coordinates, solids)))
    assert array(filtered(grid, vtkCellSizeFilter()), "Volume").sum() == pytest.approx(8)
    for edge in range(12):
        first, last, middle = vtk_to_numpy(grid.GetCell(0).GetEdge(edge).GetPoints().GetData())
        np.testing.assert_allclose(middle, (first + last) / 2, atol=1e-9)


def test_own_arrays_keep_their_names_and_skip_other_groups(tmp_path, cantilever):
    spring = sx.Boundary([2], direction=(0, 1, 0))
    model, name = sx.Model(cantilever.coordinates, [spring, *cantilever.elements]), 'd"/><é&'
    own = {"point_data": {"p": np.eye(3)}, "cell_data": {name: {"beam2": [7, 8]}}}
    grid = read(*sx.write_vtu(tmp_path / "a.vtu", model, **own))
    np.testing.assert_array_equal(array(grid, name), [np.nan, 7, 8])
    np.testing.assert_array_equal(array(grid, "p"), np.eye(3))
    assert array(grid, "element").tolist() == [1, 1, 2]
    with pytest.raises(sx.ModelError, match="needs 2 rows"):
        sx.write_vtu(tmp_path / "a.vtu", model, cell_data={"a": {"beam2": [1, 2, 3]}})
    with pytest.raises(sx.ModelError, match="they are boundary1, beam2"):
        sx.write_vtu(tmp_path / "a.vtu", model, cell_data={"a": {"beam1": [1, 2]}})


def test_a_failed_or_foreign_result_is_refused(tmp_path, cantilever, static):
    with pytest.raises(sx.AnalysisError, match="failed"):
        sx.write_vtu(tmp_path / "a.vtu", cantilever, replaced(static, ok=np.False_))
    other = sx.Model(cantilever.coordinates, sx.Truss([[0, 1]], area=1.0, youngs_modulus=1.0))
    with pytest.raises(sx.ModelError, match="another model"):
        sx.write_vtu(tmp_path / "a.vtu", other, static)
    assert not list(tmp_path.iterdir())
