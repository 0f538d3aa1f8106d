"""Each rank's memory in reading and distributing a million cells: python benchmarks/mesh_memory.py

Then the same for reading a checkpoint of those cells. Figures are the rise of the peak resident size.
"""

import resource
import shutil
import subprocess
import sys
import time
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

SIDE, RANKS = 55, (1, 2, 4, 8)
CELLS, NUMBERS_A_CELL = 6 * SIDE**3, 100


def write_inputs(folder):
    """A cube of tetrahedra in Gmsh's format, and a checkpoint of it as one rank writes it."""
    import meshio

    from fe_rheo.meshing.simplices import opposites, side_vertices
    from fe_rheo.output import checkpoints
    from fe_rheo.support.ranks import Serial

    number = np.arange((SIDE + 1) ** 3).reshape([SIDE + 1] * 3)
    paths = [np.cumsum([0, *steps]) for steps in permutations([(SIDE + 1) ** 2, SIDE + 1, 1])]
    cells = (number[:-1, :-1, :-1].reshape(-1, 1, 1) + np.array(paths)).reshape(-1, 4)
    facets = side_vertices(cells, 3, np.flatnonzero(opposites(cells, 3) < 0))
    tags = [np.full(len(facets), 1), np.full(len(cells), 2)]
    points, tagged = np.indices(number.shape).reshape(3, -1).T / SIDE, ("gmsh:physical", "gmsh:geometrical")
    mesh = meshio.Mesh(
        points, [("triangle", facets), ("tetra", cells)], cell_data=dict.fromkeys(tagged, tags)
    )
    meshio.gmsh.write(folder / "cube.msh", mesh, "2.2", binary=True)
    rows = {f"cells/{k}": np.ones((CELLS, NUMBERS_A_CELL // 4)) for k in range(4)}
    checkpoints.save(folder, Serial(), {}, {"cells/index": np.arange(CELLS)} | rows)


def one_run(task, folder):
    from mpi4py import MPI

    import fe_rheo.geometries.user_mesh.assembly
    from fe_rheo.boundaries import Wall
    from fe_rheo.output import checkpoints

    comm = MPI.COMM_WORLD
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    if task == "mesh":
        fe_rheo.Mesh(file=folder / "cube.msh").build(comm, {"1": Wall()})
    elif task == "checkpoint":
        _, read = checkpoints.load(folder, comm)
        read({"cells/index": np.array_split(np.arange(CELLS), comm.size)[comm.rank]})
    rises = comm.gather((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1e3)
    if comm.rank == 0:
        others = f"{max(rises[1:]):.0f} MB" if comm.size > 1 else ""
        print(
            f"| {task} | {comm.size} | {rises[0]:.0f} MB | {others} | {time.process_time() - began:.1f} s |"
        )


if __name__ == "__main__":
    if len(sys.argv) == 1:
        mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
        print(f"{CELLS:,} cells\n| reading | ranks | rank 0 | the largest other | rank 0's CPU |", flush=True)
        with TemporaryDirectory() as name:
            subprocess.run([sys.executable, __file__, "write", name], check=True)
            for task in ("mesh", "checkpoint"):
                for ranks in RANKS:
                    subprocess.run(
                        [mpirun, "-n", str(ranks), sys.executable, __file__, task, name], check=True
                    )
    elif sys.argv[1] == "write":
        write_inputs(Path(sys.argv[2]))
    else:
        one_run(sys.argv[1], Path(sys.argv[2]))
