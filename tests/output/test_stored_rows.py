"""Any number of ranks finds its rows in any number of files, and reads only its share of them."""

import numpy as np
import pytest

from fe_rheo.output.stored_rows import read_rows
from fe_rheo.support.ranks import Serial

SCRIPT = """
import sys
from pathlib import Path
import numpy as np
from mpi4py import MPI
from fe_rheo.output import stored_rows

comm, read_run, read = MPI.COMM_WORLD, stored_rows._read_run, []
stored_rows._read_run = lambda *where: read.append(where) or read_run(*where)
index = np.random.default_rng(1).permutation(60)[comm.rank :: comm.size]
rows = stored_rows.read_rows(sorted(Path().glob("*.npz")), comm, {"cells/index": index})
assert np.array_equal(rows["cells/x"], index[:, None, None] * np.arange(6.0).reshape(2, 3))
assert sum(b - a for _, key, a, b in read if key == "cells/x") == 60 // comm.size
assert len({path for path, *_ in read}) < 4
"""


def write(folder, cuts):
    for i, index in enumerate(np.split(np.random.default_rng(0).permutation(60), cuts)):
        x = index[:, None, None] * np.arange(6.0).reshape(2, 3)
        arrays = {"cells/x": np.asfortranarray(x) if i % 2 else x, "cells/none": np.empty((len(x), 0))}
        np.savez(folder / f"{i}.npz", **arrays, **{"cells/index": index, "side/index": index[:0]})
    return sorted(folder.glob("*.npz"))


@pytest.mark.parametrize("cuts", [[], [0, 7, 7, 50]])
def test_rows_come_in_the_order_asked_for_and_unknown_ones_as_zeros(tmp_path, cuts):
    rows = read_rows(write(tmp_path, cuts), Serial(), {"cells/index": np.array([41, 77, 3])})
    assert rows["cells/x"][:, 1, 2].tolist() == [205, 0, 15]
    assert (rows["cells/none"].shape, rows["side/index"].shape) == ((3, 0), (0,))


def test_three_ranks_share_five_files(tmp_path, python):
    write(tmp_path, [5, 25, 25, 50])
    done = python("-c", SCRIPT, ranks=3)
    assert done.returncode == 0, done.stderr
