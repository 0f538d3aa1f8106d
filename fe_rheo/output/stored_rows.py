"""Bringing a checkpoint's rows to the ranks that want them, however many ranks wrote it.

Each rank reads an equal run of the rows. A row then goes by way of the rank that its index picks, which is
where the rank that wants it asks. So no rank holds more than its share, or opens files that it does not read.
"""

import math
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from fe_rheo.support.ranks import Comm
from fe_rheo.support.routes import Route
from fe_rheo.support.schema import Array


@contextmanager
def _opened(path: Path, key: str) -> Iterator[tuple[IO[bytes], tuple[int, ...], bool, np.dtype]]:
    """An array of an archive, at its first number: with its shape, whether it is by columns, and its type."""
    with zipfile.ZipFile(path) as archive, archive.open(f"{key}.npy") as file:
        np.lib.format.read_magic(file)
        yield (file, *np.lib.format.read_array_header_1_0(file))


def _read_run(path: Path, key: str, start: int, stop: int) -> Array:
    with _opened(path, key) as (file, shape, by_columns, kind):
        width, count, first = math.prod(shape[1:]), stop - start, file.tell()
        runs = (
            [(k * shape[0] + start, count) for k in range(width)]
            if by_columns
            else [(start * width, count * width)]
        )
        data = bytearray()
        for at, length in runs:
            file.seek(first + at * kind.itemsize)
            data += file.read(length * kind.itemsize)
    return np.frombuffer(data, kind).reshape((count, *shape[1:]), order="F" if by_columns else "C")


def _contents(path: Path) -> dict[str, Array]:
    """For each array of a file, one of its shape and type that takes no memory."""
    with zipfile.ZipFile(path) as archive:
        keys = [name.removesuffix(".npy") for name in archive.namelist()]
    found = {}
    for key in keys:
        with _opened(path, key) as (_, shape, _by_columns, kind):
            found[key] = np.broadcast_to(np.zeros((), kind), shape)
    return found


def read_rows(files: Sequence[Path], comm: Comm, wanted: Mapping[str, Array]) -> dict[str, Array]:
    """Of each array `group/name` in the files, the rows that `group/index` of `wanted` asks for."""
    if not files:
        return {}
    mine = {i: _contents(files[i]) for i in range(comm.rank, len(files), comm.size)}
    empty = comm.bcast({key: array[:0].copy() for key, array in mine.get(0, {}).items()})
    own = {
        i: {key: len(a) for key, a in found.items() if key.endswith("/index")} for i, found in mine.items()
    }
    lengths = {i: counts for part in comm.allgather(own) for i, counts in part.items()}

    def share(key: str, index_key: str) -> Array:
        starts = np.cumsum([0, *(lengths[i][index_key] for i in range(len(files)))])
        low, high = (int(starts[-1]) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
        runs = np.clip([[low], [high]], starts[:-1], starts[1:]) - starts[:-1]
        pieces = (_read_run(files[i], key, a, b) for i, (a, b) in enumerate(runs.T.tolist()) if b > a)
        return np.concatenate([empty[key], *pieces])

    rows = {}
    for index_key in lengths[0]:
        route = Route(comm, share(index_key, index_key), wanted.get(index_key, np.empty(0, int)))
        for key in empty:
            if key.partition("/")[0] == index_key.partition("/")[0]:
                rows[key] = route.carry(share(key, index_key))
    return rows
