"""Abaqus files as its exporters write them, judged by the exact flow between two plates."""

import numpy as np
import pytest
from mesh_samples import OUTFLOW, SIDES, SYMMETRY, VISCOSITY, WALL, box, bricks, solve

import fe_rheo as fr

# From Abaqus's element library: the nodes of faces 1, 2 and so on.
FACES = {
    "CPS3": "12 23 31",
    "CPE4R": "12 23 34 41",
    "CAX6M": "12 23 31",
    "C3D4": "123 142 243 341",
    "C3D10H": "123 142 243 341",
    "FC3D8": "1234 5876 1562 2673 3784 4851",
}


def sample(kind):
    if kind in ("CPE4R", "FC3D8"):
        return bricks((2, 3, 2)[: 3 if "3D" in kind else 2], np.random.default_rng(0), 0.2)
    return box((2, 2, 1) if "3D" in kind else (3, 1), order=1 + (kind in ("CAX6M", "C3D10H")))


def listing(rows):
    return "".join(
        ",\n".join(", ".join(map(str, row[i : i + 8])) for i in range(0, len(row), 8)) + "\n" for row in rows
    )


def part(mesh, kind, points):
    nodes = listing([3 * i + 5, *x] for i, x in enumerate(points.tolist()))
    cells = listing([i + 1, *(3 * cell + 5)] for i, cell in enumerate(mesh.cells[1].data))
    return f"*Node\n{nodes}** a comment\n*Element, type={kind}\n{cells}"


def nodes_on(mesh, side):
    return np.flatnonzero(np.isclose(mesh.points[:, side // 2], side % 2))


def check(file, dim):
    kinds = [{"type": "pressure", "value": 12 * VISCOSITY}, OUTFLOW, WALL, WALL, SYMMETRY, SYMMETRY]
    row = solve(file, dict(zip(SIDES[: 2 * dim], kinds, strict=False)))
    assert row["right.flow_rate"] == pytest.approx(1, rel=1e-7)
    assert not row["warnings"]


@pytest.mark.parametrize("kind", FACES)
def test_surfaces_of_an_instance_that_is_moved_and_turned(tmp_path, kind):
    mesh, dim = sample(kind), 3 if "3D" in kind else 2
    x, y, z = mesh.points.T
    count = len(mesh.cells[1].data)
    text = f"*Heading\n*Part, name=Duct\n{part(mesh, kind, np.column_stack([y - 3, -x, z])[:, :dim])}"
    text += f"*Elset, elset=Set-1, generate\n1, {count}, 1\n*Elset, elset=fluid\nset-1,\n*End Part\n"
    text += "*Assembly, name=A\n*Instance, name=Duct-1, part=Duct\n3., 0., 0.\n0., 0., 0., 0., 0., 1., 90.\n"
    text += "*End Instance\n"
    for side, name in enumerate(SIDES[: 2 * dim]):
        surface = f"*Surface, type=ELEMENT, name={name}\n"
        for face, corners in enumerate(FACES[kind].split(), 1):
            on = np.isin(mesh.cells[1].data[:, [int(c) - 1 for c in corners]], nodes_on(mesh, side))
            if len(own := np.flatnonzero(on.all(axis=1)) + 1):
                text += f"*Elset, elset=_{name}_S{face}, internal, instance=Duct-1\n{listing([own])}"
                surface += f"_{name}_S{face}, S{face}\n"
        text += surface
    (tmp_path / "a.inp").write_text(text + "*End Assembly\n*Material, name=M\n*Density\n1.,\n")
    check(tmp_path / "a.inp", dim)


@pytest.mark.parametrize("kind", FACES)
def test_node_sets_of_an_included_mesh(tmp_path, kind):
    mesh, dim = sample(kind), 3 if "3D" in kind else 2
    (tmp_path / "mesh.inc").write_text(part(mesh, kind, mesh.points))
    sets = (
        f"*NSET,NSET={name}\n{listing([3 * nodes_on(mesh, i) + 5])}"
        for i, name in enumerate(SIDES[: 2 * dim])
    )
    (tmp_path / "a.inp").write_text("*INCLUDE, INPUT=mesh.inc\n" + "".join(sets))
    check(tmp_path / "a.inp", dim)


def test_facets_in_the_corners_of_an_inlet_are_not_taken_for_walls(tmp_path):
    """In a square duct they have all their nodes in the walls' set too. The flow is 0.035144 Δp/η."""
    mesh = box((1, 4, 4))
    sets = {"in": [0], "out": [1], "walls": [2, 3, 4, 5]}
    text = part(mesh, "C3D4", mesh.points)
    for name, sides in sets.items():
        text += f"*NSET, NSET={name}\n" + listing([3 * nodes_on(mesh, side) + 5 for side in sides])
    (tmp_path / "a.inp").write_text(text)
    domain = fr.Mesh(file=tmp_path / "a.inp").domain
    assert [len(own) for own in domain.assign(sets).values()] == [32, 32, 32]
    row = solve(
        tmp_path / "a.inp", {"in": {"type": "pressure", "value": VISCOSITY}, "out": OUTFLOW, "walls": WALL}
    )
    assert row["out.flow_rate"] == pytest.approx(0.035144, rel=0.01)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("", r"no groups on its boundary.*\*SURFACE"),
        ("*NSET, NSET=all, GENERATE\n5, 29, 3\n", "nodes within the fluid"),
        ("*NSET, NSET=all\nother\n", "'other' before defining it"),
        ("*NSET, NSET=all\n6\n", "node that does not exist, number 6"),
        ("*SURFACE, NAME=all\n77, S1\n", "element that does not exist, number 77"),
        ("*ELEMENT, TYPE=U1\n9, 5, 8\n", "type U1 are not supported"),
        ("*INCLUDE, INPUT=a.inp\n", "in a circle"),
    ],
)
def test_refusals(tmp_path, more, message):
    mesh = box((2, 2))
    (tmp_path / "a.inp").write_text(part(mesh, "CPS3", mesh.points) + more)
    with pytest.raises(fr.InputError, match=message):
        solve(tmp_path / "a.inp", {"all": WALL})
