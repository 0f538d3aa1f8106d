"""Writes that leave a whole file behind, whenever the process dies or the disk fills."""

import mmap
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fe_rheo.support.errors import InputError, OutputError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the file system into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write '{path}': {error.strerror or error}") from None


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` once it is complete; if `durable`, once it is on disk."""
    partial = path.with_name(f".{path.name}.partial")
    with writing(path):
        try:
            with partial.open("wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink(missing_ok=True)


def write_text(path: Path, text: str, durable: bool = False) -> None:
    """Write a UTF-8 file atomically."""
    with replacing(path, durable) as file:
        file.write(text.encode(errors="backslashreplace"))


class GrowingFile:
    """A text file that grows by whole records, each in one write, in front of a fixed footer."""

    def __init__(self, path: Path, header: str, footer: str = "", keep: int | None = None) -> None:
        """Start the file anew, or keep its first `keep` bytes: the `size` that it once had."""
        self.path, self._footer = path, footer.encode()
        if keep is None:
            write_text(path, header + footer)
            self.size = len(header.encode())
            return
        if not path.is_file() or path.stat().st_size < keep:
            raise InputError(f"cannot resume: '{path}' is missing, or shorter than it was at the checkpoint")
        with writing(path), path.open("rb") as old:
            start = old.read(len(header.encode()))
            old.seek(keep - 1)
            if start != header.encode() or old.read(1) != b"\n":
                raise InputError(
                    f"cannot resume: '{path}' has been edited, or the case's columns have changed"
                )
        self.size = keep
        if not footer:
            with writing(path):
                os.truncate(path, keep)
            return
        self._rewrite(self._footer)

    def _rewrite(self, tail: bytes) -> None:
        with replacing(self.path) as file, self.path.open("rb") as old:
            shutil.copyfileobj(old, file)
            file.seek(self.size)
            file.write(tail)
            file.truncate()

    def _extend(self, tail: bytes) -> None:
        with writing(self.path), self.path.open("r+b", buffering=0) as file:
            try:
                file.seek(self.size)
                while tail:
                    tail = tail[file.write(tail) :]
            except BaseException:
                file.truncate(self.size + len(self._footer))
                file.seek(self.size)
                file.write(self._footer)
                raise

    def append(self, text: str) -> None:
        """Add records. If that fails, the file is as it was."""
        tail = text.encode() + self._footer
        # A kill can cut a write short where a page ends, and with its footer cut the file would not open.
        if self._footer and self.size % mmap.PAGESIZE + len(tail) > mmap.PAGESIZE:
            self._rewrite(tail)
        else:
            self._extend(tail)
        self.size += len(tail) - len(self._footer)

    def sync(self) -> int:
        """Put the file on disk, and return the size to `keep`."""
        with writing(self.path), self.path.open("r+b") as file:
            os.fsync(file.fileno())
        return self.size
