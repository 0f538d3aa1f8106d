"""What every reader gives: nodes, cells and named groups."""

from dataclasses import dataclass, field

import numpy as np

from fe_rheo.support.schema import Array


@dataclass(eq=False)
class Group:
    """A tagged set of cells of one dimension, which goes by its name or its number."""

    dim: int
    name: str
    number: str | None
    #: Whether it stands for the boundary facets between its nodes.
    of_nodes: bool = False
    #: Whether it is the format's own bookkeeping: a case may name it, but no message does.
    hidden: bool = False
    _blocks: dict[str, list[Array]] = field(default_factory=dict)

    def add(self, kind: str, nodes: Array) -> None:
        """Take in more cells."""
        if len(nodes):
            self._blocks.setdefault(kind, []).append(nodes)

    @property
    def cells(self) -> dict[str, Array]:
        """Nodes by cell, for each type of cell."""
        for blocks in self._blocks.values():
            blocks[:] = [np.concatenate(blocks)] if len(blocks) > 1 else blocks
        return {kind: blocks[0] for kind, blocks in self._blocks.items()}

    def without_cells(self) -> "Group":
        """The same names, to be kept once the file is let go."""
        return Group(self.dim, self.name, self.number, self.of_nodes, self.hidden)

    @property
    def label(self) -> str:
        """The group as a message names it."""
        return f"'{self.name}'" + (f" ({self.number})" if self.number not in (None, self.name) else "")


@dataclass
class MeshFile:
    """All the cells of each dimension, and the groups."""

    points: Array
    everything: dict[int, Group]
    groups: list[Group]
    #: How to tag a boundary in this format.
    advice: str = (
        "In Gmsh, add physical groups; with XDMF, name the file of facet tags as geometry.boundary_file"
    )
    #: Whether cells outside every region are no part of the model, as with Gmsh's Mesh.SaveAll.
    only_regions: bool = False

    def add(self, dim: int, kind: str, nodes: Array) -> None:
        """Take in more cells."""
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(self.points):
            raise ValueError("a cell names a node that does not exist")
        self.everything.setdefault(dim, Group(dim, "", None)).add(kind, nodes)

    def contents(self) -> str:
        """What the file holds, for a message."""
        counts = [f"{len(n)} {kind}" for group in self.everything.values() for kind, n in group.cells.items()]
        groups = [
            f"{group.label} of " + ("nodes" if group.of_nodes else f"dimension {group.dim}")
            for group in self.groups
            if not group.hidden
        ]
        named = f"the groups {', '.join(groups[:40])}" if groups else "no groups"
        return f"The file holds {', '.join(counts) or 'no'} cells, and {named}."


class Labels:
    """Finds the places of the labels that a file gives its nodes or cells."""

    def __init__(self, labels: Array, what: str = "node") -> None:
        self._order, self._what = np.argsort(labels, kind="stable"), what
        self._sorted = labels[self._order]
        self._gapless = len(labels) > 0 and bool((np.diff(self._sorted) == 1).all())

    def places(self, wanted: Array) -> Array:
        """Where each of these labels stands."""
        at = wanted - self._sorted[0] if self._gapless else np.searchsorted(self._sorted, wanted)
        if wanted.size and (
            at.min() < 0 or at.max() >= len(self._sorted) or (self._sorted[at] != wanted).any()
        ):
            missing = np.setdiff1d(wanted, self._sorted)[0]
            raise ValueError(f"it names a {self._what} that does not exist, number {missing}")
        return self._order[at]
