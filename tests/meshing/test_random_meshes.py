"""Seeded properties: on any mesh the pressure is determined, and a quadratic flow is exact."""

from mpi4py import MPI  # isort: skip

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from mesh_samples import (
    NEWTONIAN,
    OUTFLOW,
    SIDES,
    SYMMETRY,
    VISCOSITY,
    WALL,
    box,
    bricks,
    case,
    samples,
    save,
    side_of,
    simplices,
    solve,
)
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

import fe_rheo as fr
from fe_rheo.flow import FlowSolver
from fe_rheo.flow.fem.pressure_rank import open_pressure
from fe_rheo.meshing.grid import distribute
from fe_rheo.meshing.simplices import components, opposites
from fe_rheo.running.setup import make_driver
from fe_rheo.support.ranks import Serial
from fe_rheo.support.timing import Stopwatch


def scattered(dim, rng):
    """Delaunay cells of the unit square or cube, many of them with no vertex inside."""
    corners = np.indices([2] * dim).reshape(dim, -1).T
    x = rng.uniform(0.15, 0.85, (rng.integers(1, 9), dim))
    for row in x[rng.random(len(x)) < 0.8]:
        row[rng.integers(dim)] = rng.integers(2)
    x = np.vstack([corners, x])
    cells = Delaunay(x).simplices
    return x, cells[np.abs(np.linalg.det(x[cells[:, 1:]] - x[cells[:, :1]])) > 1e-12]


@pytest.mark.parametrize("seed", range(24))
def test_poiseuille_flow_and_its_pressure_are_exact(tmp_path, seed):
    rng, dim = np.random.default_rng(seed), 2 + seed % 2
    counts = tuple(rng.integers(1, 4, dim))
    sample = [
        lambda: box(counts, order=rng.integers(1, 3)),
        lambda: bricks(counts, rng),
        lambda: bricks(counts, rng, 0.3),
        lambda: simplices(*scattered(2, rng), lambda x, outer: outer and side_of(x)),
    ][seed // 2 % 4]()
    dim = sample.cells[1].dim
    turn = Rotation.random(rng=rng) if dim == 3 else Rotation.from_euler("z", rng.uniform(0, 7))
    sizes, offset = (
        10 ** rng.uniform(-4, 2) * rng.uniform(0.5, 2, 3),
        rng.normal(size=3) * (np.arange(3) < dim),
    )
    place = lambda x: turn.apply((x + offset) * sizes)  # noqa: E731
    sample.points = place(sample.points)
    at = rng.random((6, 3)) * (np.arange(3) < dim)
    kinds = [{"type": "pressure", "value": 12 * VISCOSITY}, OUTFLOW, WALL, WALL, SYMMETRY, SYMMETRY]
    row = solve(
        save(sample, tmp_path),
        dict(zip(SIDES[: 2 * dim], kinds, strict=False)),
        refine=int(seed % 3 == 0),
        output={"fields": False, "probes": {str(i): x.tolist() for i, x in enumerate(place(at))}},
        out=tmp_path / "run",
    )
    assert row["right.flow_rate"] == pytest.approx(sizes[1] ** 3 / sizes[0] * sizes[2] ** (dim - 2), rel=1e-6)
    found = [samples(tmp_path / "run" / "probes.csv", str(i))["pressure"][0] for i in range(len(at))]
    assert found == pytest.approx(12 * VISCOSITY * (1 - at[:, 0]), abs=1e-4)


def lump(dim, rng):
    """Some cells of a random mesh that hang together by their facets."""
    if rng.random() < 0.5:
        x, cells = scattered(dim, rng)
    else:
        sample = box(tuple(rng.integers(1, 4, dim)))
        x, cells = sample.points[:, :dim], sample.cells[1].data
    cells = cells[(rng.random(len(cells)) < rng.choice([0.6, 0.9, 1])) | (np.arange(len(cells)) == 0)]
    opposite = opposites(cells, dim)
    inner = np.flatnonzero(opposite >= 0)
    piece = components(len(cells), inner // (dim + 1), opposite[inner] // (dim + 1))
    used, cells = np.unique(cells[piece == np.bincount(piece).argmax()], return_inverse=True)
    return x[used], cells.reshape(-1, dim + 1)


def open_modes(V):
    """How many pressures no interior velocity feels, from DOLFINx's own assembly. The constant is one."""
    Q, dim = fem.functionspace(V.mesh, ("Lagrange", 1)), V.mesh.topology.dim
    q, v = ufl.TestFunction(Q), ufl.TrialFunction(fem.functionspace(V.mesh, ("Lagrange", 2)))
    along = fem.Constant(V.mesh, np.zeros(dim))
    form, blocks = fem.form(q * ufl.dot(along, ufl.grad(v)) * ufl.dx), []
    for along.value in np.eye(dim):
        blocks.append(fem.assemble_matrix(form).to_dense())
    matrix = np.stack(blocks, axis=2).reshape(len(blocks[0]), -1)
    held = walls(V).dof_indices()[0]
    return len(matrix) - np.linalg.matrix_rank(
        np.pad(np.delete(matrix, held, axis=1), ((0, 0), (0, 1))), 1e-11
    )


def walls(V):
    dim = V.mesh.topology.dim
    V.mesh.topology.create_connectivity(dim - 1, dim)
    dofs = fem.locate_dofs_topological(V, dim - 1, mesh.exterior_facet_indices(V.mesh.topology))
    return fem.dirichletbc(np.zeros(dim), dofs, V)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_pressure_is_determined_on_any_lump_of_cells(tmp_path, dim):
    rng, verdicts = np.random.default_rng(dim), set()
    for _ in range(25):
        x, cells = lump(dim, rng)
        V = fem.functionspace(distribute(MPI.COMM_SELF, cells, x, 1), ("Lagrange", 2, (dim,)))
        verdicts.add(sound := open_modes(V) == 1)
        if sound:
            FlowSolver(V, fr.Newtonian(viscosity=1.0), [walls(V)]).close()
        else:
            with pytest.raises(fr.InputError, match="leaves the pressure undetermined near"):
                FlowSolver(V, fr.Newtonian(viscosity=1.0), [walls(V)])
        file = save(simplices(x, cells, lambda _, outer: outer and "wall"), tmp_path)
        for refine in (0, 1, 1.6):
            driver = make_driver(case(file, {"wall": WALL}, refine=refine), Serial(), Stopwatch())
            assert open_pressure(driver.stepper.conditions) is None
            driver.close()
    assert verdicts == {True, False}


@pytest.mark.parametrize("counts", [(2, 2), (5, 1), (2, 2, 2), (4, 3, 2)])
def test_a_sound_structured_mesh_is_not_cut(tmp_path, counts):
    sample = box(counts)
    row = solve(save(sample, tmp_path), dict.fromkeys(SIDES[: 2 * len(counts)], WALL))
    assert row["solver"]["cells"] == len(sample.cells[1].data)


@pytest.mark.parametrize("refine", [-4, -2, -1])
def test_the_coarsest_solid_plates_are_sound(refine):
    plate = fr.ParallelPlate(radius=1.0, gap=0.1, coordinates="3d", refine=refine)
    row = fr.run(fr.Case(material=NEWTONIAN, geometry=plate, steps=[{"value": 1.0, "duration": 1.0}])).summary
    assert row["stress"] == pytest.approx(VISCOSITY, rel=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_badly_distorted_hexahedra_fill_their_box(tmp_path, seed):
    domain = fr.Mesh(file=save(bricks((5, 5, 5), np.random.default_rng(seed), 0.33), tmp_path)).domain
    x = domain.points[domain.cells]
    assert np.abs(np.linalg.det(x[:, 1:] - x[:, :1])).sum() / 6 == pytest.approx(1, rel=1e-12)
    assert sum(map(len, domain.assign(SIDES).values())) == len(domain.exterior)


@pytest.mark.parametrize("seed", range(3))
def test_thin_layers_of_hexahedra_on_a_wavy_wall(tmp_path, seed):
    """Their faces are twisted by far more than a layer is thick."""
    sample = bricks((4, 4, 2), np.random.default_rng(seed))
    x, y, z = sample.points.T
    wavy = np.column_stack([x, y, 0.01 * z + 0.3 * np.sin(5 * x) * np.sin(4 * y + seed)])
    sample.points = Rotation.random(rng=seed).apply(wavy)
    row = solve(
        save(sample, tmp_path), dict.fromkeys(SIDES, WALL) | {"left": {"type": "pressure", "value": 3.0}}
    )
    assert row["left.pressure"] == pytest.approx(3.0, rel=1e-6)
