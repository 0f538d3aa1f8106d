"""Each file format, judged by the exact flow between two plates."""

import meshio
import numpy as np
import pytest
from mesh_samples import DATA, OUTFLOW, ROOT, SYMMETRY, VISCOSITY, WALL, box, ring, save, solve

import fe_rheo as fr

SHARED = ROOT.parent / "shared" / "data" / "meshes"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="others' meshes are not in ../shared/data")
PUSH = {"type": "pressure", "value": 12 * VISCOSITY}


def check_poiseuille(file, inlet, outlet, walls, sides=(), **geometry):
    """In a unit square or cube, `PUSH` drives a unit flow."""
    boundaries = {inlet: PUSH, outlet: OUTFLOW} | dict.fromkeys(walls, WALL) | dict.fromkeys(sides, SYMMETRY)
    row = solve(file, boundaries, **geometry)
    assert [row[f"{name}.flow_rate"] for name in (inlet, outlet)] == pytest.approx([-1, 1], rel=1e-7)
    assert sum(row[f"{name}.force_x"] for name in walls) == pytest.approx(PUSH["value"], rel=1e-7)
    return row


@pytest.mark.parametrize("file", sorted(DATA.glob("duct-*.msh")), ids=lambda file: file.stem)
def test_files_written_by_gmsh_by_name_and_by_number(file):
    solid = "3d" in file.name
    coarse = check_poiseuille(file, "in", "out", ["walls"], ["sides"] * solid, region="fluid")
    fine = check_poiseuille(file, "11", "12", ["13"], ["14"] * solid, region=1, refine=1)
    assert fine["solver"]["cells"] == coarse["solver"]["cells"] * (8 if solid else 4)


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", " \n\n").encode(),
        lambda text: ("$Comments\nby me\n$EndComments\n" + text).encode(),
    ],
)
def test_a_text_file_that_has_been_through_an_editor(tmp_path, encode):
    (tmp_path / "a.MSH").write_bytes(encode((DATA / "duct-2d-order2-msh41-text.msh").read_text()))
    check_poiseuille(tmp_path / "a.MSH", "in", "out", ["walls"])


@pytest.mark.parametrize(
    ("name", "key", "options"),
    [
        ("a.vtu", "CellEntityIds", {}),
        ("a.vtk", "tags", {}),
        ("a.mesh", "medit:ref", {}),
        ("a.xdmf", "tags", {"data_format": "XML"}),
    ],
)
def test_other_formats_with_numbered_tags(tmp_path, name, key, options):
    mesh = box((2, 2))
    tagged = meshio.Mesh(mesh.points, mesh.cells, cell_data={key: mesh.cell_data["gmsh:physical"]})
    tagged.write(tmp_path / name, **options)
    check_poiseuille(tmp_path / name, "1", "2", ["3", "4"])


def test_abaqus_sets(tmp_path):
    mesh = box((2, 2))
    tags = mesh.cell_data["gmsh:physical"]
    sets = {name: [np.flatnonzero(t == tag) for t in tags] for name, (tag, _) in mesh.field_data.items()}
    meshio.Mesh(mesh.points, mesh.cells, cell_sets=sets).write(tmp_path / "a.inp")
    check_poiseuille(tmp_path / "a.inp", "left", "right", ["bottom", "top"])


@pytest.mark.parametrize("order", [1, 2])
def test_xdmf_with_the_boundary_in_a_second_file(tmp_path, order):
    pytest.importorskip("h5py")
    mesh = box((2, 2), order=order)
    for name, block, tags in zip(
        ("facets", "cells"), mesh.cells, mesh.cell_data["gmsh:physical"], strict=True
    ):
        part = meshio.Mesh(mesh.points[:, :2], [block], cell_data={"name_to_read": [tags]})
        part.write(tmp_path / f"{name}.xdmf")
    check_poiseuille(tmp_path / "cells.xdmf", "1", "2", ["3", "4"], boundary_file=tmp_path / "facets.xdmf")


@pytest.mark.parametrize(
    ("dim", "order", "apart"), [(2, 1, False), (2, 2, True), (3, 1, True), (3, 2, False)]
)
def test_xdmf_written_by_dolfinx(tmp_path, dim, order, apart):
    pytest.importorskip("h5py")
    from mpi4py import MPI  # isort: skip
    import basix.ufl
    from dolfinx import io, mesh

    sample = box((2,) * dim, order=order)
    cells = sample.cells[1].data
    cells = (
        cells[:, [0, 1, 2, 4, 5, 3] if dim == 2 else [0, 1, 2, 3, 9, 8, 5, 7, 6, 4]] if order == 2 else cells
    )
    element = basix.ufl.element("Lagrange", "triangle" if dim == 2 else "tetrahedron", order, shape=(dim,))
    domain = mesh.create_mesh(
        MPI.COMM_SELF, np.ascontiguousarray(cells), element, sample.points[:, :dim].copy()
    )
    domain.topology.create_connectivity(dim - 1, dim)
    facets = mesh.exterior_facet_indices(domain.topology)
    middles = mesh.compute_midpoints(domain, dim - 1, facets)[:, :dim]
    side = np.abs(middles[:, :, None] - [0, 1]).reshape(len(facets), -1).argmin(axis=1) + 1
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "a.xdmf", "w") as file:
        file.write_mesh(domain)
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / ("b.xdmf" if apart else "a.xdmf"), "w") as file:
        file.write_mesh(domain)
        file.write_meshtags(mesh.meshtags(domain, dim - 1, facets, side.astype(np.int32)), domain.geometry)
    second = {"boundary_file": tmp_path / "b.xdmf"} if apart else {}
    check_poiseuille(tmp_path / "a.xdmf", "1", "2", ["3", "4"], ["5", "6"] * (dim - 2), **second)


def test_scale_and_refinement_into_three(tmp_path):
    file = save(box((1, 1, 1), lambda *x: 1000 * np.array(x), order=2), tmp_path)
    row = check_poiseuille(
        file, "left", "right", ["bottom", "top"], ["back", "front"], scale=1e-3, refine=1.6
    )
    assert row["solver"]["cells"] == 6 * 27


def test_refinement_keeps_curved_walls(tmp_path):
    file, exact = save(ring(1, 24), tmp_path), -4 * np.pi * VISCOSITY * 4 / 3
    boundaries = {"left": {"type": "rotation"}, "right": WALL}
    errors = [abs(solve(file, boundaries, refine=level)["left.torque"] / exact - 1) for level in (0, 1, 2)]
    assert errors[0] > 8 * errors[1] > 64 * errors[2]
    assert errors[2] < 1e-4


@needs_shared
def test_anothers_box():
    row = solve(
        SHARED / "extrafeathers_box.msh", {"left": PUSH, "right": OUTFLOW, "top": WALL, "bottom": WALL}
    )
    assert row["right.flow_rate"] == pytest.approx(4, rel=1e-7)


@needs_shared
def test_anothers_cylinder():
    file = SHARED / "extrafeathers_flow_over_cylinder.msh"
    changes = {"geometry.file": str(file), "geometry.region": "fluid"}
    row = fr.run(fr.load_case(ROOT / "meshes" / "schaefer-turek.toml", changes)).summary
    assert 500 * row["cylinder.force_x"] == pytest.approx(5.579535, rel=5e-3)


@needs_shared
def test_anothers_mesh_without_groups():
    with pytest.raises(fr.InputError, match=r"no groups on its boundary.*triangle cells, and no groups"):
        solve(SHARED / "skfem_cylinder_stokes.msh", {"wall": WALL})
