"""A bad mesh or boundary gets a message that names the cause, and says what the file holds."""

import meshio
import numpy as np
import pytest
from mesh_samples import AXIS, DATA, OUTFLOW, SIDES, SYMMETRY, WALL, box, save, solve

from fe_rheo import InputError

WALLS = dict.fromkeys(SIDES[:4], WALL)
HOLDS = r".*holds 8 line, 8 triangle cells, and the groups 'left' \(1\) of dimension 1.*'fluid' \(10\)"
INLET = {"type": "velocity", "value": [1, 0]}


@pytest.mark.parametrize(
    ("boundaries", "options", "message"),
    [
        (WALLS | {"rihgt": WALL}, {}, "boundaries.rihgt: .* Did you mean 'right'" + HOLDS),
        (WALLS | {"fluid": WALL}, {}, "no such boundary" + HOLDS),
        ({"left": WALL, "top": WALL}, {}, r"no condition is given for 'right' \(2\), 'bottom' \(3\)" + HOLDS),
        ({}, {}, "no condition is given for 'left'" + HOLDS),
        (WALLS | {"1": WALL}, {}, "'left' and '1' overlap"),
        (WALLS, {"region": "fluids"}, "no region 'fluids'. Did you mean 'fluid'" + HOLDS),
        (WALLS, {"coordinates": "3d"}, "dimension 2, which contradicts"),
        (WALLS | {"left": INLET}, {}, r"cannot conserve volume.*'left' -1.*'right' 0"),
        (WALLS | {"left": AXIS}, {}, "boundaries.left: an axis .* needs coordinates = 'axisymmetric'"),
        (
            WALLS | {"left": AXIS, "right": AXIS},
            {"coordinates": "axisymmetric"},
            "boundaries.right: an axis must lie on x = 0",
        ),
        (WALLS, {"coordinates": "axisymmetric"}, "boundaries.left: it lies on the axis.*type = 'axis'"),
        (
            WALLS | {"top": INLET | {"value": ["log(x - 0.1)", 0]}},
            {},
            r"boundaries.top: .* no finite value at \(.*, 1, 0\)",
        ),
        (WALLS | {"top": {"type": "rotation", "axis": [1, 0, 0]}}, {}, "must lie along z"),
        (WALLS | {"top": {"type": "wal"}}, {}, "Did you mean 'wall'"),
        (WALLS, {"step": {"control": "stress", "value": 1.0, "duration": 1.0}}, "no boundary has a velocity"),
        (WALLS, {"output": {"probes": {"far": [2, 0.5]}}}, "output.probes.far lies outside.* x from 0 to 1"),
        (
            {"left": {"type": "pressure", "value": 1}, "right": OUTFLOW, "top": SYMMETRY, "bottom": SYMMETRY},
            {},
            "rigid body",
        ),
    ],
)
def test_bad_boundaries(tmp_path, boundaries, options, message):
    with pytest.raises(InputError, match=message):
        solve(save(box((2, 2)), tmp_path), boundaries, out=tmp_path / "run", **options)


def no_groups(mesh):
    return meshio.Mesh(mesh.points, mesh.cells[1:])


def only_lines(mesh):
    return meshio.Mesh(mesh.points, mesh.cells[:1])


def cubic(mesh):
    return meshio.Mesh(mesh.points, [("triangle10", [[0, 1, 2, 3, 4, 5, 6, 7, 8, 0]])])


def in_another_plane(mesh):
    mesh.points = mesh.points[:, [0, 2, 1]]


def untagged_side(mesh):
    tags = mesh.cell_data["gmsh:physical"][0]
    tags[np.argmax(tags == 1)] = 0


def two_regions(mesh):
    mesh.cell_data["gmsh:physical"][1][0] = 11


def moved(to):
    def change(mesh):
        mesh.points[(mesh.points == [0.5, 0.5, 0]).all(axis=1)] = to

    return change


def missing_node(mesh):
    mesh.cells[0].data[0, 0] = 99
    return meshio.Mesh(mesh.points, mesh.cells, cell_data={"tags": mesh.cell_data["gmsh:physical"]})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (no_groups, "no groups on its boundary.*holds 8 triangle cells, and no groups"),
        (only_lines, "no surface or volume cells.*holds 8 line cells"),
        (cubic, "only cells of first or second order"),
        (in_another_plane, "lies in the x-z plane.*Rotate"),
        (
            untagged_side,
            r"1 facets of the boundary, one of them near \(0, 0\.[27]5\), are in no group" + HOLDS,
        ),
        (two_regions, "several regions" + HOLDS + ".*'11'"),
        (moved([1.2, 0.5, 0]), "inverted or flat cells, one of them near" + HOLDS),
        (moved([1.0, 0.5, 0]), "inverted or flat cells"),
        (moved([0.5, 0.5, 0.1]), "do not lie in a plane"),
        (moved([np.nan, 0.5, 0]), "not finite"),
        (missing_node, "a node that does not exist"),
    ],
)
def test_bad_meshes(tmp_path, spoil, message):
    mesh = box((2, 2))
    mesh = spoil(mesh) or mesh
    if "tags" in mesh.cell_data:
        mesh.write(file := tmp_path / "a.vtu")
    else:
        file = save(mesh, tmp_path)
    with pytest.raises(InputError, match=message):
        solve(file, WALLS)


def test_a_tangled_curved_cell(tmp_path):
    mesh = box((1, 1), order=2)
    mesh.points[(mesh.points == [0.5, 0, 0]).all(axis=1), 1] = 0.6
    with pytest.raises(InputError, match="inverted or flat cells"):
        solve(save(mesh, tmp_path), WALLS)


def test_an_axisymmetric_mesh_across_the_axis(tmp_path):
    with pytest.raises(InputError, match="cannot reach x < 0"):
        solve(save(box((2, 2), lambda x, y: (x - 0.5, y)), tmp_path), WALLS, coordinates="axisymmetric")


def test_too_few_components():
    boundaries = {"in": INLET, "out": OUTFLOW, "walls": WALL, "sides": WALL}
    with pytest.raises(InputError, match=r"boundaries\.in: the value has 2 components"):
        solve(DATA / "duct-3d-order1-msh41-text.msh", boundaries)


@pytest.mark.parametrize("name", ["duct-2d-order1-msh22-text.msh", "duct-3d-order2-msh41-binary.msh"])
@pytest.mark.parametrize("kept", [0, 0.02, 0.3, 0.6, 0.9])
def test_a_file_that_is_cut_short(tmp_path, name, kept):
    data = (DATA / name).read_bytes()
    (tmp_path / "a.msh").write_bytes(data[: int(kept * len(data))])
    with pytest.raises(InputError, match=r"cannot read the mesh file .*a\.msh"):
        solve(tmp_path / "a.msh", WALLS)


def test_files_that_are_no_mesh(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        solve(tmp_path / "a.msh", WALLS)
    with pytest.raises(InputError, match=r"not a mesh.*gmsh -2"):
        solve(DATA / "duct.geo", WALLS)
    (tmp_path / "a.msh").write_text('(0 "From a mesher")\n(2 2)\n(10 (0 1 f 0 2))\n')
    with pytest.raises(InputError, match=r"a Fluent mesh.*Export it as an Abaqus"):
        solve(tmp_path / "a.msh", WALLS)
