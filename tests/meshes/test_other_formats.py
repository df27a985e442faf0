"""Files that meshio would hang on, or return only a part of."""

import meshio
import numpy as np
import pytest

import sap4jax as sx

POINTS = np.array(
    [(x, y, z) for x in (0, 1, 2) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))], float
)
BRICKS = [("hexahedron", np.array([range(8), range(4, 12)]))]
TRIANGLES = [("triangle", np.array([[0, 1, 2], [0, 2, 3], [8, 9, 11]]))]
TETRAHEDRA = [("tetra", np.array([[0, 1, 2, 4], [5, 8, 9, 11]]))]
FORMATS = {
    **dict.fromkeys(["bdf", "vtk", "vtu", "med", "mesh", "meshb", "vol", "avs"], BRICKS),
    **dict.fromkeys(["msh", "mdpa", "dat", "post"], BRICKS),
    **dict.fromkeys(["off", "ply", "stl", "wkt"], TRIANGLES),
    "ele": TETRAHEDRA,
}


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_cut_short_file_is_refused(tmp_path, suffix):
    path = tmp_path / f"cut.{suffix}"
    meshio.write(path, meshio.Mesh(POINTS, FORMATS[suffix]))
    ((kind, cells),) = FORMATS[suffix]
    assert f"{kind}: {len(cells)}" in repr(sx.read_mesh(path))
    data = path.read_bytes()
    for length in np.linspace(0, 0.88 * len(data), 12, dtype=int):
        path.write_bytes(data[:length])
        with pytest.raises(sx.ModelError, match=rf"cut\.{suffix}"):
            sx.read_mesh(path)


def test_a_last_number_that_may_be_cut_gives_a_warning(tmp_path):
    meshio.write(path := tmp_path / "a.off", meshio.Mesh(POINTS, TRIANGLES))
    path.write_bytes(path.read_bytes().rstrip()[:-1])
    with pytest.warns(UserWarning, match="may be cut short"):
        sx.read_mesh(path)


def test_a_grid_in_pieces_is_refused(tmp_path):
    meshio.write(path := tmp_path / "a.vtu", meshio.Mesh(POINTS, BRICKS))
    text = path.read_text()
    piece = text[text.index("<Piece") : text.index("</UnstructuredGrid>")]
    path.write_text(text.replace(piece, piece * 2))
    with pytest.raises(sx.ModelError, match="several pieces"):
        sx.read_mesh(path)


def test_a_flac3d_group_after_a_block_of_faces(tmp_path):
    lines = [f"G {number} {x} {y} {z}" for number, (x, y, z) in enumerate(POINTS, start=1)]
    lines += ["Z B8 1 1 2 4 5 3 8 6 7", "Z B8 2 5 6 8 9 7 12 10 11", "F Q4 1 1 2 3 4"]
    (tmp_path / "a.f3grid").write_text("\n".join([*lines, 'ZGROUP "near" SLOT 1', " 1", ""]))
    mesh = sx.read_mesh(tmp_path / "a.f3grid")
    assert mesh.nodes(mesh.sets[0]).tolist() == list(range(8))


def test_mid_side_nodes_in_another_order_are_refused(tmp_path):
    rings = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4)]
    posts = [(0, 4), (1, 5), (2, 6), (3, 7)]
    points = np.concatenate([POINTS[:8], POINTS[np.array(rings[:4] + posts + rings[4:])].mean(1)])
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, [("hexahedron20", [range(20)])]))
    with pytest.raises(sx.ModelError, match="not on their edges"):
        sx.read_mesh(tmp_path / "a.vtu")


def test_a_repeated_cell_counts_once_with_a_warning():
    with pytest.warns(UserWarning, match="2 cells of the mesh repeat"):
        assert "hexahedron: 2" in repr(sx.read_mesh(meshio.Mesh(POINTS, BRICKS * 2)))
