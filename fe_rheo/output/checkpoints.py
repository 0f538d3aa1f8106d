"""Checkpoints: `checkpoints/NNNNNN/` holds `state.json` and, for each rank that wrote it, `cells-R.npz`.

A folder gets its name once it is complete. The one before it is kept, in case the newer is damaged.
Cells are stored under their index in the input mesh, so any number of ranks can read them.
"""

import functools
import json
import shutil
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from fe_rheo.output.stored_rows import read_rows
from fe_rheo.stepping.driver import Reader
from fe_rheo.support import notices
from fe_rheo.support.atomic import replacing, write_text, writing
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import Comm, on_root, together
from fe_rheo.support.schema import Array, Plain

# Version 2 can hold a mesh that was made during the run.
VERSION, _READABLE = 2, (1, 2)


class _Damaged(InputError):
    """A checkpoint cannot be read."""


def _complete(root: Path) -> list[Path]:
    """The checkpoints, newest first."""
    return sorted((path for path in root.glob("*") if path.name.isdecimal()), key=lambda p: -int(p.name))


def _checksum(state: Plain) -> int:
    return zlib.crc32(json.dumps(state, sort_keys=True).encode())


def _file_checksum(path: Path) -> int:
    total = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            total = zlib.crc32(chunk, total)
    return total


def save(folder: Path, comm: Comm, state: Plain, cells: Mapping[str, Array]) -> None:
    """Write a checkpoint. Each array `group/name` has a row for each of `group/index`."""
    root = folder / "checkpoints"
    partial = root / "partial"

    def prepare() -> None:
        with writing(partial):
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir(parents=True)

    def write_cells() -> int:
        path = partial / f"cells-{comm.rank}.npz"
        with replacing(path, durable=True) as file:
            np.savez(file, **cells)  # type: ignore[arg-type]
        with writing(path):
            return _file_checksum(path)

    def publish() -> None:
        stored = {"version": VERSION, "files": files, "state": state}
        write_text(partial / "state.json", json.dumps({"checksum": _checksum(stored)} | stored), durable=True)
        earlier = _complete(root)
        with writing(root):
            partial.rename(root / f"{int(earlier[0].name) + 1 if earlier else 1:06d}")
            for old in earlier[1:]:
                shutil.rmtree(old.rename(partial))

    on_root(comm, prepare)
    files = comm.allgather(together(comm, write_cells)) if cells else []
    on_root(comm, publish)


def _read_state(path: Path) -> Plain:
    try:
        stored = json.loads((path / "state.json").read_bytes())
        if stored["version"] not in _READABLE:
            raise InputError(
                f"the checkpoint '{path}' has version {stored['version']!r:.20}, and this fe-rheo reads "
                "version 1 or 2"
            )
        if stored.pop("checksum") != _checksum(stored):
            raise ValueError("its checksum is wrong")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _Damaged(f"the checkpoint '{path}' is damaged (state.json: {error})") from None
    return stored


def _check_files(path: Path, checksums: list[int], comm: Comm) -> None:
    for rank in range(comm.rank, len(checksums), comm.size):
        try:
            if _file_checksum(path / f"cells-{rank}.npz") != checksums[rank]:
                raise ValueError("its checksum is wrong")
        except (OSError, ValueError) as error:
            raise _Damaged(f"the checkpoint '{path}' is damaged (cells-{rank}.npz: {error})") from None


def newest_state(folder: Path, comm: Comm) -> Plain | None:
    """The state in the newest checkpoint that has a sound one."""

    def find() -> Plain | None:
        for path in _complete(folder / "checkpoints"):
            with suppress(_Damaged):
                return _read_state(path)["state"]
        return None

    return on_root(comm, find)


def load(folder: Path, comm: Comm) -> tuple[Plain, Reader] | None:
    """The newest sound checkpoint's state, and the means to read its cells; None if none was ever written."""
    damage = []
    for path in on_root(comm, lambda: _complete(folder / "checkpoints")):
        try:
            stored = on_root(comm, functools.partial(_read_state, path))
            together(comm, functools.partial(_check_files, path, stored["files"], comm))
        except _Damaged as error:
            damage.append(str(error))
            continue
        if damage and comm.rank == 0:
            notices.warn(f"{damage[0]}; resuming from the one before it")
        files = [path / f"cells-{rank}.npz" for rank in range(len(stored["files"]))]
        return stored["state"], functools.partial(read_rows, files, comm)
    if damage:
        raise InputError(
            f"cannot resume: {damage[0]}, and no earlier one is sound. Start again with --overwrite"
        )
    return None
