"""Gmsh's MSH format, versions 2, 4.0 and 4.1, as its reference manual describes it."""

import re
from collections.abc import Iterator

import numpy as np

from fe_rheo.meshing.readers.contents import Group, Labels, MeshFile
from fe_rheo.meshing.shapes import KINDS, node_order
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array
from fe_rheo.support.text import decode

# For each type of element: its dimension and its number of nodes.
_TYPES = {
    **{15: (0, 1), 1: (1, 2), 8: (1, 3), 2: (2, 3), 9: (2, 6), 3: (2, 4), 16: (2, 8), 10: (2, 9)},
    **{4: (3, 4), 11: (3, 10), 7: (3, 5), 19: (3, 13), 14: (3, 14), 6: (3, 6), 18: (3, 15), 13: (3, 18)},
    **{5: (3, 8), 17: (3, 20), 12: (3, 27)},
}
_MIDDLES = {
    "tetra": "01 12 02 03 23 13",
    "pyramid": "01 03 04 12 14 23 24 34 0123",
    "wedge": "01 02 03 12 14 25 34 35 45 0134 0235 1245",
    "hexahedron": "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567",
}
_SECTION = re.compile(rb"\$(\w+)[ \t\r]*\n")
_SHORT = "it ends too early"


class _Numbers:
    """The numbers of a section, in turn. A type is `i` for an int, `s` for a size and `d` for a double."""

    def __init__(self, body: bytes, binary: dict[str, str] | None) -> None:
        self._binary, self._at, self._body = binary, 0, body
        if not binary:
            self._values = np.fromstring(body, sep=" ")

    def count_line(self) -> int:
        """A count that is text even in a binary file."""
        if not self._binary:
            return self.one("i")
        self._at = self._body.index(b"\n") + 1
        return int(self._body[: self._at])

    def take(self, kind: str, count: int) -> Array:
        if count < 0:
            raise ValueError("a count is negative")
        if self._binary:
            size = np.dtype(self._binary[kind]).itemsize
            if self._at + count * size > len(self._body):
                raise ValueError(_SHORT)
            values = np.frombuffer(self._body, self._binary[kind], count, self._at)
        else:
            size, values = 1, self._values[self._at : self._at + count]
            if len(values) < count:
                raise ValueError(_SHORT)
        self._at += count * size
        return values.astype(float if kind == "d" else np.int64)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def listed(self) -> list[int]:
        """Ints that follow their count."""
        return self.take("i", self.one("s")).tolist()

    def labelled(self, count: int, width: int) -> tuple[Array, Array]:
        """Rows of an int and some doubles."""
        if not self._binary:
            rows = self.take("d", count * (width + 1)).reshape(count, width + 1)
            return rows[:, 0].astype(np.int64), rows[:, 1:]
        row = np.dtype([("label", self._binary["i"]), ("x", self._binary["d"], (width,))])
        records = np.frombuffer(self._body, row, count, self._at)
        self._at += records.nbytes
        return records["label"].astype(np.int64), records["x"].astype(float)

    def rest(self) -> Array:
        """All that is left, as ints."""
        left = (len(self._body) - self._at) // 4 if self._binary else len(self._values) - self._at
        return self.take("i", left)


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    at = 0
    while found := _SECTION.search(data, at):
        end = data.find(b"$End" + found[1], found.end())
        if end < 0:
            raise ValueError(f"{_SHORT}, within ${found[1].decode()}")
        yield found[1].decode(), data[found.end() : end]
        at = end + 4


def _element_type(number: int) -> tuple[int, int]:
    if number not in _TYPES:
        raise InputError(
            f"it has Gmsh's elements of type {number}, and only cells of first or second order are "
            "supported. Save it with Mesh.ElementOrder = 2"
        )
    return _TYPES[number]


def _run(values: Array, at: int, width: int, same: slice, most: int) -> Array:
    """The rows from `at` on that agree with the first in some columns."""
    count, most = 16, min(most, (len(values) - at) // width)
    if most < 1:
        raise ValueError(_SHORT)
    while True:
        rows = values[at : at + min(count, most) * width].reshape(-1, width)
        differs = (rows[:, same] != rows[0, same]).any(axis=1)
        if differs.any() or count >= most:
            return rows[: differs.argmax() or None]
        count *= 8


class _Reader:
    def __init__(self) -> None:
        self.version = 0.0
        self.binary: dict[str, str] | None = None
        self.names: dict[tuple[int, int], str] = {}
        self.physical: dict[tuple[int, int], list[int]] = {}
        self.nodes: list[tuple[Array, Array]] = []
        #: Each block's type, the labels of its nodes, and its entity or else each element's physical tag.
        self.blocks: list[tuple[int, Array, int | Array]] = []

    def read_format(self, body: bytes) -> None:
        line, _, one = body.lstrip().partition(b"\n")
        version, binary, size = line.split()
        self.version = float(version)
        if int(self.version) not in (2, 4):
            raise InputError(f"it has version {self.version:g} of Gmsh's format. Save it as version 4.1")
        if int(binary):
            order = "<" if one[:1] == b"\1" else ">"
            self.binary = {"i": f"{order}i4", "s": f"{order}u{int(size)}", "d": f"{order}f8"}

    def read_names(self, body: bytes) -> None:
        for dim, tag, name in re.findall(r'^\s*(\d)\s+(-?\d+)\s+"(.*)"', decode(body, "its names"), re.M):
            self.names[int(dim), abs(int(tag))] = name

    def read_entities(self, numbers: _Numbers, partitioned: bool) -> None:
        if partitioned:
            numbers.one("s")
            numbers.take("i", 2 * numbers.one("s"))
        for dim, count in enumerate(numbers.take("s", 4).tolist()):
            for _ in range(count):
                tag, parent_dim = numbers.one("i"), dim
                if partitioned:
                    parent_dim = int(numbers.take("i", 2)[0])
                    numbers.listed()
                numbers.take("d", 3 if dim == 0 and self.version > 4 else 6)
                # A sign is an orientation. A seam between partitions may carry the tags of the cells around.
                tags = sorted({abs(tag) for tag in numbers.listed()})
                self.physical[dim, tag] = tags if parent_dim == dim else []
                if dim:
                    numbers.listed()

    def read_nodes(self, numbers: _Numbers) -> None:
        if self.version < 4:
            self.nodes.append(numbers.labelled(numbers.count_line(), 3))
            return
        for _ in range(numbers.take("s", 4 if self.version > 4 else 2)[0]):
            first, second, parametric = numbers.take("i", 3).tolist()
            count = numbers.one("s")
            if self.version > 4:
                labels, width = numbers.take("s", count), 3 + first * parametric
                x = numbers.take("d", count * width).reshape(count, width)
            else:
                labels, x = numbers.labelled(count, 3 + second * parametric)
            self.nodes.append((labels, x[:, :3]))

    def read_parametric_nodes(self, numbers: _Numbers) -> None:
        for _ in range(numbers.count_line()):
            self.nodes.append(numbers.labelled(1, 3))
            numbers.take("d", int(numbers.take("i", 2)[0]) % 3)

    def read_elements(self, numbers: _Numbers) -> None:
        new = self.version > 4
        for _ in range(numbers.take("s", 4 if new else 2)[0]):
            first, second, kind = numbers.take("i", 3).tolist()
            count, width = numbers.one("s"), 1 + _element_type(kind)[1]
            rows = numbers.take("s" if new else "i", count * width).reshape(count, width)
            self.blocks.append((kind, rows[:, 1:], second if new else first))

    def read_old_elements(self, numbers: _Numbers) -> None:
        left, values, at = numbers.count_line(), numbers.rest(), 0
        while left > 0:
            if at + 3 > len(values):
                raise ValueError(_SHORT)
            head = values[at : at + 3].tolist()
            kind, tags = head[0 if self.binary else 1], head[2]
            nodes = _element_type(kind)[1]
            if not self.binary:
                rows = _run(values, at, 3 + tags + nodes, slice(1, 3), left)
            elif head[1] == 1:  # Gmsh gives each element a heading of its own
                rows = _run(values, at, 4 + tags + nodes, slice(0, 3), left)
            else:
                at += 3
                rows = _run(values, at, 1 + tags + nodes, slice(0, 0), head[1])
            physical = np.abs(rows[:, -nodes - tags]) * (tags > 0)
            self.blocks.append((kind, rows[:, -nodes:], physical))
            at, left = at + rows.size, left - len(rows)

    def read(self, name: str, body: bytes) -> None:
        if name == "MeshFormat":
            self.read_format(body)
        elif name == "PhysicalNames":
            self.read_names(body)
        elif name in ("Entities", "PartitionedEntities") and self.version >= 4:
            self.read_entities(_Numbers(body, self.binary), name != "Entities")
        elif name == "Nodes":
            self.read_nodes(_Numbers(body, self.binary))
        elif name == "ParametricNodes":
            self.read_parametric_nodes(_Numbers(body, self.binary))
        elif name == "Elements":
            (self.read_elements if self.version >= 4 else self.read_old_elements)(_Numbers(body, self.binary))

    def mesh(self) -> MeshFile:
        if not self.nodes or not self.blocks:
            raise ValueError(f"{_SHORT}, or has no elements")
        labels, points = (np.concatenate(part) for part in zip(*self.nodes, strict=True))
        file, find = (
            MeshFile(points, {}, [], "In Gmsh, add physical groups", self.version >= 4),
            Labels(labels),
        )
        groups: dict[tuple[int, int], Group] = {}
        for number, rows, owner in self.blocks:
            dim, count = _TYPES[number]
            kind, nodes = KINDS[dim, count], find.places(rows)
            if middles := _MIDDLES.get(kind.rstrip("0123456789")):
                nodes = nodes[:, node_order(kind, count, middles)]
            file.add(dim, kind, nodes)
            if isinstance(owner, int):
                members = dict.fromkeys(self.physical.get((dim, owner), ()), nodes)
            else:
                members = {tag: nodes[owner == tag] for tag in np.unique(owner[owner > 0]).tolist()}
            for tag, cells in members.items():
                new = Group(dim, self.names.get((dim, tag)) or str(tag), str(tag))
                groups.setdefault((dim, tag), new).add(kind, cells)
        if self.names and not groups and self.version < 4:
            raise InputError(
                f"it names the groups {', '.join(self.names.values())}, but no element is in any. "
                "Mesh.SaveAll does that to version 2 of Gmsh's format. Save it with Mesh.SaveAll = 0, or "
                "as version 4.1"
            )
        file.groups = list(groups.values())
        return file


def read_gmsh(data: bytes, name: str) -> MeshFile:
    """Read the bytes of a file, text or binary."""
    is_binary = re.search(rb"\$MeshFormat\s+\S+\s+1\s", data[:4000])
    if not is_binary and not (data.isascii() and b"\0" not in data[:400] and b"\n" in data[:400]):
        data = decode(data, name).encode()
    reader = _Reader()
    for section in _sections(data):
        reader.read(*section)
    return reader.mesh()
