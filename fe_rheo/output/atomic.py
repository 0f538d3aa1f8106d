"""Writes that leave a whole file behind, whenever the process dies or the disk fills."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fe_rheo.errors import InputError, OutputError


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
        file.write(text.encode())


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
        self.size = keep
        if not footer:
            with writing(path):
                os.truncate(path, keep)
            return
        with replacing(path) as file, path.open("rb") as old:
            shutil.copyfileobj(old, file)
            file.seek(keep)
            file.write(self._footer)
            file.truncate()

    def append(self, text: str) -> None:
        """Add records. If that fails, the file is as it was."""
        data = text.encode() + self._footer
        with writing(self.path), self.path.open("r+b", buffering=0) as file:
            try:
                done = 0
                while done < len(data):
                    done += os.pwrite(file.fileno(), data[done:], self.size + done)
            except OSError:
                file.truncate(self.size + len(self._footer))
                os.pwrite(file.fileno(), self._footer, self.size)
                raise
        self.size += len(data) - len(self._footer)

    def sync(self) -> int:
        """Put the file on disk, and return the size to `keep`."""
        with writing(self.path), self.path.open("r+b") as file:
            os.fsync(file.fileno())
        return self.size
