"""Abaqus input files: nodes, elements, sets and surfaces, with or without parts and instances."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from fe_rheo.meshing.readers.contents import Group, Labels, MeshFile
from fe_rheo.meshing.shapes import KINDS, SHAPES, corner_lists
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array
from fe_rheo.support.text import locate, read_text

# The corners of the faces S1, S2 and so on, by dimension and number of corners.
_FACES = {
    (2, 3): "01 12 20",
    (2, 4): "01 12 23 30",
    (3, 4): "012 031 132 230",
    (3, 5): "0123 041 142 243 340",
    (3, 6): "012 354 0341 1452 2530",
    (3, 8): "0123 4765 0451 1562 2673 3740",
}
# The name of an element type tells its dimension, and mostly its number of nodes.
_TYPES = (
    (1, r"(?:T[23]D|R[2B]D|RB[23]D|RAX|DC1D|F2D|FAX)(\d)|B[23]\d|PIPE|[SM]AX[12]|SFMAX"),
    (2, r"(?:CPEG|CP[SE]|[A-Z]*CG?AX|ACAX|[A-Z]*C2D|M3D|R3D|SFM3D|F3D|DS|S(?=\d))(\d)|STRI(\d)"),
    (3, r"(?:[A-Z]*C3D|SC|COH3D)(\d+)"),
)
_DEEPEST = 8


class _Card(NamedTuple):
    keyword: str
    options: dict[str, str]
    data: str

    def rows(self) -> list[list[str]]:
        rows = ([word.strip().strip('"') for word in line.split(",")] for line in self.data.split("\n"))
        return [row[: len(row) - (not row[-1])] for row in rows if any(row)]


def _text(path: Path, limit: int, depth: int = 0) -> str:
    """The file without its comments, and with the files that it includes."""

    def included(found: re.Match[str]) -> str:
        if depth == _DEEPEST:
            raise InputError("its *INCLUDE lines go round in a circle")
        return _text(locate(found[1].strip().strip('"'), path.parent), limit, depth + 1)

    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", read_text(path, "mesh file", limit))
    text = re.sub(
        r"(?im)^([ \t]*\*(?:node|element)\b.*?),\s*input\s*=([^,\n]*)(.*)", r"\1\3\n*include,input=\2", text
    )
    return re.sub(r"(?im)^[ \t]*\*include\s*,\s*input\s*=(.*)", included, text)


def _cards(text: str) -> Iterator[_Card]:
    for block in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        line, _, data = block.partition("\n")
        while line.rstrip().endswith(",") and "=" in data.partition("\n")[0]:
            more, _, data = data.partition("\n")
            line += more
        keyword, *options = line.split(",")
        pairs = (option.partition("=") for option in options)
        named = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        yield _Card(" ".join(keyword.upper().split()), named, data)


@dataclass
class _Instance:
    """The labels of nodes and elements count within one instance. Sets go by their names in capitals."""

    nodes: list[Array] = field(default_factory=list)
    elements: list[tuple[str, Array]] = field(default_factory=list)
    #: A shift, and then the two ends of an axis and an angle about it.
    placing: list[list[float]] = field(default_factory=list)

    def points(self) -> Array:
        x = np.concatenate([np.empty((0, 4)), *self.nodes])[:, 1:]
        for row in self.placing:
            if len(row) < 7:
                x = x + [*row, 0.0, 0.0][:3]
            else:
                start, axis = np.array(row[:3]), np.subtract(row[3:6], row[:3])
                turn = Rotation.from_rotvec(row[6] * axis / np.linalg.norm(axis), degrees=True)
                x = start + turn.apply(x - start)
        return x


#: An instance's name, some labels in it, and for a surface the number of their face.
type _Members = list[tuple[str, Array, int | None]]


def _elements(card: _Card) -> tuple[str, Array] | None:
    name = card.options["TYPE"].upper()
    first = re.match(r"\s*((?:.*,\s*\n)*.*)", card.data)
    values = np.fromstring(card.data.replace(",", " "), np.int64, sep=" ")
    if not len(values) or not first or re.match(r"MASS|ROTARYI|SPRING|DASHPOT|CONN", name):
        return None
    for dim, pattern in _TYPES:
        if found := re.match(pattern, name):
            count = (
                int(found[found.lastindex])
                if found.lastindex
                else len(first[1].replace(",", " ").split()) - 1
            )
            if kind := KINDS.get((dim, count)):
                rows = values.reshape(-1, count + 1)
                return kind, rows[:, [0, 1, 3, 2]] if kind == "line3" else rows
    raise InputError(f"its elements of type {name} are not supported")


class _Reader:
    def __init__(self) -> None:
        self.instances = {"": _Instance()}
        #: By keyword and name in capitals, which within an instance begins with that instance's.
        self.sets: dict[tuple[str, str], _Members] = {}
        #: The name that each set goes by in a case, and the sets that only serve to define others.
        self.names: dict[tuple[str, str], str] = {}
        self.internal: set[tuple[str, str]] = set()

    def _define(self, keyword: str, name: str, within: str, members: _Members) -> tuple[str, str]:
        key = (keyword, f"{within}.{name.upper()}".lstrip("."))
        self.sets.setdefault(key, []).extend(members)
        self.names.setdefault(key, name)
        return key

    def _find(self, keyword: str, word: str, within: str) -> _Members:
        """What a label or the name of a set stands for."""
        name = f"{within}.{word.upper()}".lstrip(".")
        instance, _, label = name.rpartition(".")
        if label.isdecimal() and instance in self.instances:
            return [(instance, np.array([int(label)]), None)]
        if (keyword, name) not in self.sets:
            raise InputError(f"it uses the *{keyword} '{word}' before defining it")
        return self.sets[keyword, name]

    def _set(self, card: _Card, within: str) -> None:
        source, rows = card.options.get("INSTANCE", within).upper(), card.rows()
        if "GENERATE" in card.options:
            ranges = [[*map(int, row), 1][:3] for row in rows]
            known = self.instances[source]
            most = sum(map(len, known.nodes)) + sum(len(cells) for _, cells in known.elements)
            if any((b - a) // step > 100 * most for a, b, step in ranges):
                raise ValueError(f"the set '{card.options[card.keyword]}' is far larger than the mesh")
            members: _Members = [(source, np.arange(a, b + 1, step), None) for a, b, step in ranges]
        else:
            words = [word for row in rows for word in row if word]
            members = [(source, np.array([int(word) for word in words if word.isdecimal()], int), None)]
            members += [m for w in words if not w.isdecimal() for m in self._find(card.keyword, w, source)]
        key = self._define(card.keyword, card.options[card.keyword], within, members)
        if "INTERNAL" in card.options:
            self.internal.add(key)

    def _surface(self, card: _Card, within: str) -> None:
        name, kind = card.options["NAME"], card.options.get("TYPE", "ELEMENT").upper()
        if kind == "NODE":
            self._define(
                "NSET", name, within, [m for r in card.rows() for m in self._find("NSET", r[0], within)]
            )
        elif kind == "ELEMENT":
            faces: dict[tuple[str, int | None], list[Array]] = {}
            for word, *face in card.rows():
                number = int(face[0][1:]) - 1 if face and re.fullmatch(r"[SsEe]\d", face[0]) else None
                for instance, labels, _ in self._find("ELSET", word, within):
                    faces.setdefault((instance, number), []).append(labels)
                if number is not None:
                    self.internal.add(("ELSET", f"{within}.{word.upper()}".lstrip(".")))
            self._define("SURFACE", name, within, [(i, np.concatenate(v), n) for (i, n), v in faces.items()])

    def _read(self, card: _Card, within: str) -> None:
        instance = self.instances[within]
        if card.keyword == "NODE":
            rows = [[float(w.upper().replace("D", "E") or 0) for w in [*r, "", ""][:4]] for r in card.rows()]
            instance.nodes.append(np.array(rows).reshape(-1, 4))
            if "NSET" in card.options:
                labels = instance.nodes[-1][:, 0].astype(int)
                self._define("NSET", card.options["NSET"], within, [(within, labels, None)])
        elif card.keyword == "ELEMENT" and (block := _elements(card)):
            instance.elements.append(block)
            if "ELSET" in card.options:
                self._define("ELSET", card.options["ELSET"], within, [(within, block[1][:, 0], None)])
        elif card.keyword in ("NSET", "ELSET"):
            self._set(card, within)
        elif card.keyword == "SURFACE":
            self._surface(card, within)
        elif card.keyword in ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY") or (
            card.keyword == "SYSTEM" and card.rows()
        ):
            raise InputError(f"*{card.keyword} is not supported. Write the nodes and elements out in full")

    def read(self, cards: Iterator[_Card]) -> None:
        parts: dict[str, list[_Card]] = {}
        part, within = None, ""
        for card in cards:
            if card.keyword == "PART":
                part = parts.setdefault(card.options.get("NAME", "").upper(), [])
            elif card.keyword in ("END PART", "END INSTANCE"):
                part, within = None, ""
            elif part is not None:
                part.append(card)
            elif card.keyword == "INSTANCE":
                within = card.options["NAME"].upper()
                self.instances[within] = _Instance(placing=[[float(w or 0) for w in r] for r in card.rows()])
                for own in parts[card.options["PART"].upper()]:
                    self._read(own, within)
            else:
                self._read(card, within)
        for name, part in parts.items() if len(self.instances) == 1 else ():
            self.instances[name] = _Instance()
            for own in part:
                self._read(own, name)

    def mesh(self) -> MeshFile:
        points = np.concatenate([instance.points() for instance in self.instances.values()])
        file, first = (
            MeshFile(points, {}, [], "In Abaqus, define a *SURFACE or an *NSET for each boundary"),
            0,
        )
        nodes, blocks = {}, {}
        for name, instance in self.instances.items():
            labels = np.concatenate([np.empty((0, 4)), *instance.nodes])[:, 0].astype(np.int64)
            nodes[name], first = (Labels(labels), first), first + len(labels)
            blocks[name] = [
                (kind, rows[:, 0], nodes[name][0].places(rows[:, 1:]) + nodes[name][1])
                for kind, rows in instance.elements
            ]
            for kind, _, cells in blocks[name]:
                file.add(SHAPES[kind].dim, kind, cells)
        top = max(file.everything, default=0)
        groups: dict[tuple[int, str], Group] = {}
        for key, members in self.sets.items():
            for name, labels, face in members:
                if key[0] == "NSET":
                    pieces = [("vertex", nodes[name][0].places(labels)[:, None] + nodes[name][1])]
                else:
                    pieces = list(_cells(blocks[name], labels, face, key[0] == "SURFACE"))
                for kind, cells in pieces:
                    dim = SHAPES[kind].dim
                    if key[0] == "SURFACE" and dim == top:
                        raise InputError(
                            f"its surface '{self.names[key]}' does not say which faces, as in S1"
                        )
                    new = Group(
                        dim, self.names[key], None, key[0] == "NSET", key in self.internal and dim in (0, top)
                    )
                    groups.setdefault((dim, new.name.upper()), new).add(kind, cells)
        # Beside its physical groups, Gmsh writes a set for each curve, surface and volume.
        entities = [g for g in groups.values() if re.fullmatch(r"(Line|Surface|Volume)\d+", g.name)]
        for group in entities if len(entities) < len(groups) else ():
            group.hidden = True
        # Exporters repeat a boundary's elements as a node set of the same name.
        exact = {name for dim, name in groups if dim >= top - 1}
        file.groups = [group for (dim, name), group in groups.items() if dim or name not in exact]
        return file


def _cells(
    blocks: list[tuple[str, Array, Array]], labels: Array, face: int | None, strict: bool
) -> Iterator[tuple[str, Array]]:
    """The elements with these labels, or one face of each."""
    found = np.zeros(len(labels), bool)
    for kind, own, cells in blocks:
        here, shape = np.isin(labels, own), SHAPES[kind]
        if not here.any():
            continue
        chosen, found = cells[Labels(own).places(labels[here])], found | here
        if face is None:
            yield kind, chosen
        else:
            corners = corner_lists(_FACES[shape.dim, shape.corners])[face]
            yield KINDS[shape.dim - 1, len(corners)], chosen[:, corners]
    if strict and not found.all():
        raise ValueError(f"a surface names an element that does not exist, number {labels[~found][0]}")


def read_abaqus(path: Path, limit: int) -> MeshFile:
    """Read the mesh of a file, and pass over its materials and steps."""
    reader = _Reader()
    reader.read(_cards(_text(path, limit)))
    return reader.mesh()
