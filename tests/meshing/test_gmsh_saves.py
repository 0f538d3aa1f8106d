"""Files that Gmsh itself writes, in every way that it can, and with every shape of cell."""

import itertools

import numpy as np
import pytest
from mesh_samples import OUTFLOW, SYMMETRY, TC, VISCOSITY, WALL, solve

import fe_rheo as fr
from fe_rheo.meshing.domain import load_domain
from fe_rheo.meshing.simplices import shape_functions

try:
    import gmsh
except (ImportError, OSError):
    pytest.skip("gmsh cannot be loaded", allow_module_level=True)

PUSH = {"type": "pressure", "value": 12 * VISCOSITY}
# The left half is in triangles, and the right in quadrilaterals.
SQUARE = """
Point(1) = {0, 0, 0, .4}; Point(2) = {.5, 0, 0, .4}; Point(3) = {1, 0, 0, .4};
Point(4) = {1, 1, 0, .4}; Point(5) = {.5, 1, 0, .4}; Point(6) = {0, 1, 0, .4};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1}; Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Recombine Surface{2};
"""
PLANE = (
    SQUARE
    + """
Physical Curve("in", 1) = {6}; Physical Curve("duct", 2) = {3}; Physical Curve(3) = {1, 2};
Physical Curve(4) = {1, -2, -4, 5}; Physical Surface("duct", 2) = {1, 2};
"""
)
# Prisms and hexahedra, under tetrahedra that meet the latter through pyramids.
SOLID = (
    SQUARE
    + """
a[] = Extrude {0, 0, .5} { Surface{1, 2}; Layers{2}; Recombine; };
Extrude {0, 0, .5} { Surface{a[0], a[6]}; }
e = 1e-6;
Physical Surface("in") = Surface In BoundingBox{-e, -1, -1, e, 2, 2};
Physical Surface("duct") = Surface In BoundingBox{1 - e, -1, -1, 1 + e, 2, 2};
Physical Surface(4) = Surface In BoundingBox{-1, -e, -1, 2, e, 2};
Physical Surface(4) += Surface In BoundingBox{-1, 1 - e, -1, 2, 1 + e, 2};
Physical Surface("sides") = {1, 2};
Physical Surface("sides") += Surface In BoundingBox{-1, -1, 1 - e, 2, 2, 1 + e};
Physical Volume("duct") = Volume{:};
"""
)


def write(path, source, parts=0, **options):
    path.with_suffix(".geo").write_text(source + "\n")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(path.with_suffix(".geo")))
        for key, value in options.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        gmsh.model.mesh.generate(3)
        if parts:
            gmsh.model.mesh.partition(parts)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return path


def check_poiseuille(file, solid, walls="4", **geometry):
    boundaries = {"in": PUSH, "duct": OUTFLOW, walls: WALL} | ({"sides": SYMMETRY} if solid else {})
    row = solve(file, boundaries, **geometry)
    assert [row["duct.flow_rate"], row["in.pressure"]] == pytest.approx([1, PUSH["value"]], rel=1e-7)
    assert not row["warnings"]


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)])
def test_every_way_to_save(tmp_path, version, binary):
    for everything, parametric, parts, order in itertools.product((0, 1), (0, 1), (0, 3), (1, 2)):
        options = {"SaveAll": everything, "SaveParametric": parametric, "ElementOrder": order}
        file = write(tmp_path / "a.msh", PLANE, parts, MshFileVersion=version, Binary=binary, **options)
        if everything and version < 4:
            with pytest.raises(fr.InputError, match=r"Mesh\.SaveAll"):
                check_poiseuille(file, False)
        else:
            check_poiseuille(file, False)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"parts": 3, "PartitionCreateGhostCells": 1}),
        ("a.msh", {"ElementOrder": 2, "Binary": 1}),
        ("a.msh", {"ElementOrder": 2, "SecondOrderIncomplete": 1, "MshFileVersion": 2.2}),
        ("a.inp", {"ElementOrder": 2, "SecondOrderIncomplete": 1, "SaveGroupsOfNodes": 1}),
        ("a.med", {"ElementOrder": 2, "SecondOrderIncomplete": 1}),
    ],
)
def test_all_solids_in_one_mesh(tmp_path, name, options):
    source = SOLID.replace("Surface(4) +", 'Surface("walls") +').replace("Surface(4)", 'Surface("walls")')
    file = write(tmp_path / name, source, **options)
    contents = load_domain(file, None, None, None, 1.0).contents
    assert all(kind in contents for kind in ("tetra", "pyramid", "wedge", "hexahedron"))
    check_poiseuille(file, True, "walls")


def test_cells_outside_the_only_region_are_left_out_with_a_word(tmp_path):
    groups = 'Physical Curve("all") = {1, 7, 5, 6}; Physical Surface("fluid") = {1};'
    row = solve(write(tmp_path / "a.msh", SQUARE + groups, SaveAll=1), {"all": WALL})
    assert "outside its only region, 'fluid'" in row["warnings"][0]


def test_a_baffle_that_the_cells_do_not_follow_is_refused(tmp_path):
    baffle = """Point(8) = {.1, .5, 0, .1}; Point(9) = {.4, .5, 0, .1}; Line(8) = {8, 9};
    Physical Curve(4) += {8};"""
    with pytest.raises(fr.InputError, match=r"boundaries\.4: .* no sides of the fluid's cells.*In Surface"):
        check_poiseuille(write(tmp_path / "a.msh", PLANE + baffle), False)


# Gmsh leaves tetrahedra in the corners of this cube that have three faces on its boundary.
TRANSFINITE = """
SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};
Transfinite Curve{:} = 4; Transfinite Surface{:}; Transfinite Volume{:};
Physical Surface("in") = {1}; Physical Surface("out") = {2}; Physical Surface("walls") = {3:6};
Physical Volume(1) = {1};
"""


def test_a_structured_duct_below_its_yield_pressure_stops(tmp_path):
    """It flows above a gradient of σ_y (2 + √π) over its side."""
    push = TC["sigma_y"] * (2 + np.sqrt(np.pi)) / 2
    boundaries = {"in": {"type": "pressure", "value": push}, "out": OUTFLOW, "walls": WALL}
    row = solve(write(tmp_path / "a.msh", TRANSFINITE), boundaries, TC, {"value": 1.0, "duration": 3.0})
    assert abs(row["out.flow_rate"]) < 1e-6
    assert row["in.pressure"] == pytest.approx(push, rel=0.01)
    assert 6 * 27 < row["solver"]["cells"] <= 6 * 27 + 3 * 8


def test_a_structured_cavity_takes_the_power_that_an_unstructured_one_does(tmp_path):
    lid = {"type": "velocity", "value": [0, "y*(1 - y)*z*(1 - z)", 0]}
    unstructured = TRANSFINITE.replace("Transfinite Surface{:}; Transfinite Volume{:};", "")
    powers = [
        solve(write(tmp_path / "a.msh", source), {"in": lid, "out": WALL, "walls": WALL})["stress"]
        for source in (TRANSFINITE, unstructured)
    ]
    assert powers[0] == pytest.approx(powers[1], rel=0.1)


def volume(domain):
    """By a quadrature rule on each quadratic cell."""
    import basix

    shape = basix.CellType.triangle if domain.dim == 2 else basix.CellType.tetrahedron
    total, steps = 0.0, np.eye(domain.dim + 1)[1:] - np.eye(domain.dim + 1)[0]
    for x, weight in zip(*basix.make_quadrature(shape, 3), strict=True):
        at = np.array([1 - x.sum(), *x])
        slopes = (shape_functions(at + steps, 2) - shape_functions(at - steps, 2)) / 2
        total += weight * np.abs(np.linalg.det(slopes @ domain.points[domain.cells])).sum()
    return total


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("cells", ["quadrilaterals", "hexahedra", "prisms"])
def test_curved_cells_keep_their_fourth_order(tmp_path, cells, incomplete):
    """A quarter of a ring, and that turned about the y axis into an eighth of a hollow ball's belt."""
    solid, errors = cells != "quadrilaterals", []
    for n in (3, 6):
        source = f"""
        SetFactory("OpenCASCADE");
        Point(1) = {{1, 0, 0}}; Point(2) = {{2, 0, 0}}; Line(1) = {{1, 2}}; Transfinite Curve{{1}} = {n + 1};
        a[] = Extrude {{{{0, 0, 1}}, {{0, 0, 0}}, Pi/3}} {{ Curve{{1}}; Layers{{{n}}};
            {"Recombine;" * (cells != "prisms")} }};
        """
        turn = f"Extrude {{{{0, 1, 0}}, {{0, 0, 0}}, Pi/2}} {{ Surface{{a[1]}}; Layers{{{n}}}; Recombine; }}"
        groups = "Physical Surface(1) = Surface{:};"
        groups += "Physical Volume(2) = Volume{:};" if solid else "Physical Curve(2) = Curve{:};"
        file = write(
            tmp_path / "a.msh",
            source + turn * solid + groups,
            ElementOrder=2,
            SecondOrderIncomplete=incomplete,
        )
        exact = 7 / 3 * np.pi / 2 * np.sin(np.pi / 3) if solid else np.pi / 2
        errors.append(abs(volume(load_domain(file, None, None, None, 1.0)) / exact - 1))
    assert 12 * errors[1] < errors[0] < 1e-3
