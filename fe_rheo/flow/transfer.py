"""Carrying the time levels from one mesh to another."""

import basix
import numpy as np
import scipy

from fe_rheo.flow.fem.kernels import GRADIENT, SYMMETRIC
from fe_rheo.flow.fem.openings import Opening
from fe_rheo.flow.fem.points import Points, state_basis, tabulate
from fe_rheo.flow.fem.whole_mesh import whole_mesh
from fe_rheo.flow.inlets.parallel import ParallelFlow
from fe_rheo.flow.levels import Level
from fe_rheo.flow.logarithm import Mapped
from fe_rheo.flow.stepper import Stepper
from fe_rheo.meshing.locating import Locator
from fe_rheo.support.routes import Route
from fe_rheo.support.schema import Array

# A node is looked for this far towards the middle of its cell, which tells the two sides of a wall apart.
# A free surface's mesh has no such wall, and there a node's cells would disagree, each rank in its own way.
_INWARDS = 0.01


class _Sampler:
    """Where some points of the new mesh lie in the old one."""

    def __init__(self, old: Stepper, locator: Locator, points: Points, inwards: float = 0.0) -> None:
        x, self._shape = points.x[..., : old.space.dim], points.shape
        near = x + inwards * (x.mean(axis=1, keepdims=True) - x)
        cells = locator.cells(near.reshape(-1, x.shape[2]))
        self.reference = locator.weights(cells, x.reshape(-1, x.shape[2]))[None, :, 1:]
        wanted, self._rows = np.unique(cells, return_inverse=True)
        self._route = Route(old.space.comm, old.space.cell_index, wanted)

    def values(self, basis: Array, by_cell: Array) -> Array:
        """By new cell and point: a field that the old cells have by node and component."""
        found = np.einsum("nb,nbi->ni", basis[0, :, :, 0], self._route.carry(by_cell)[self._rows])
        return found.reshape(*self._shape, by_cell.shape[2])


def _along_boundary(old: Array, values: Array, new: Array, dim: int) -> Array:
    """Values by side and point of the positions `old`, at others: by the polynomial of the nearest side."""
    side = scipy.spatial.KDTree(old.reshape(-1, 3)).query(new)[1] // old.shape[1]
    middle = old.mean(axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(old - middle)
    scaled = axes[:, : dim - 1].mT / sizes[:, None, : dim - 1]

    def powers(s: Array) -> Array:
        return s ** np.arange(old.shape[1]) if dim == 2 else np.insert(s, 0, 1.0, axis=2)

    fits = np.linalg.pinv(powers((old - middle) @ scaled)) @ values
    return (powers((new[:, None] - middle[side]) @ scaled[side]) @ fits[side])[:, 0]


class Transfer:
    """Vectors are interpolated. What lives at points is projected, as a logarithm if it must stay positive.

    All levels pass through the same map, that of the present, so a moving mesh keeps its past.
    """

    def __init__(self, old: Stepper, new: Stepper) -> None:
        self._old, self._new, space = old, new, new.space
        locator, cells = Locator(whole_mesh(old.conditions)), np.arange(space.cell_count)
        self._nodes, inwards = [], 0.0 if old.conditions.has_surface else _INWARDS
        for element in (space.element, space.Q.element.basix_element):
            sampler = _Sampler(old, locator, Points(space, cells, element.points[None]), inwards)
            self._nodes.append((sampler, tabulate(element, sampler.reference)))
        rule = basix.make_quadrature(space.cell_type, 2 * space.degree + 1)
        fine = Points.in_cells(space, rule)
        self._points = _Sampler(old, locator, fine)
        self._basis = state_basis(old.space, self._points.reference)
        basis = state_basis(space, fine.reference)[0, :, :, 0]
        tested = basis.T * fine.weights[:, None]
        self._projector = np.linalg.solve(tested @ basis, tested)

    def vector(self, x: Array) -> Array:
        """A vector of velocity and pressure."""
        old, count = self._old.space, self._new.space.cell_count
        velocity, pressure = np.split(x[old.cell_dofs], [old.element.dim * old.components], axis=1)
        fields = velocity.reshape(old.cell_count, old.element.dim, old.components), pressure[..., None]
        parts = [at.values(basis, own) for (at, basis), own in zip(self._nodes, fields, strict=True)]
        return self._new.space.from_cells(
            np.hstack([p.reshape(count, p.shape[1] * p.shape[2]) for p in parts])
        )

    def _project(self, values: Array) -> Array:
        width = values.shape[1]
        sampled = self._points.values(self._basis, values.reshape(*self._old.points.shape, width))
        return (self._projector @ sampled).reshape(self._new.points.weights.size, width)

    def _match_rates(self, level: Level) -> None:
        """A law that remembers the rate of strain would take the difference between the meshes for a jump."""
        L = self._new.points.evaluate(level["x"])[..., GRADIENT].reshape(-1, 3, 3)
        D = (L + L.mT) / 2 - np.einsum("nii->n", L)[:, None, None] * np.eye(3) / 3
        for at in np.flatnonzero(np.array(self._new.law.state_kinds) == "rate")[::6]:
            level["state"][:, at + SYMMETRIC] = D.reshape(-1, 9)

    def _on_boundary(self, old: Array, state: Array, rates: Array, new: Array) -> Mapped:
        """A state and its rates, from the points of some sides to others."""
        logarithm = self._old.conditions.logarithm
        carried = np.hstack(logarithm.of(state, rates))
        by_side = carried.reshape(*old.shape[:2], carried.shape[1])
        return logarithm.undone(*np.hsplit(_along_boundary(old, by_side, new, self._new.space.dim), 2))

    def _on_opening(self, old: Opening, new: Opening, values: Array) -> Array:
        facets = self._old.conditions.facets
        own = facets.index(old.sides), old.points.x, values.reshape(*old.points.shape, values.shape[1])
        index, x, values = (np.concatenate(p) for p in zip(*facets.space.comm.allgather(own), strict=True))
        order = np.argsort(index)
        state, rates = np.hsplit(values[order].reshape(x.size // 3, values.shape[2]), 2)
        return np.hstack(self._on_boundary(x[order], state, rates, new.points.x.reshape(-1, 3)))

    def _in_duct(self, old: ParallelFlow, new: ParallelFlow, level: Level, x: Array) -> Level:
        state, places = level[old.state_name], old.section.positions.reshape(len(old.section.nodes), -1, 3)
        moved = self._on_boundary(places, state, 0 * state, new.section.positions)
        return new.level(new.section.speeds(x)) | {new.state_name: moved.values}

    def level(self, level: Level, present: Level) -> Level:
        """A level, of which `present` is the newest. What does not live on the mesh stays as it is."""
        old, new = self._old, self._new
        moved = level | {name: self.vector(level[name]) for name in ("x", "mesh_velocity") if name in level}
        if "mesh_position" in level:
            past = self.vector(level["mesh_position"] - old.space.from_geometry(old.space.coordinates))
            moved["mesh_position"] = new.space.from_geometry(new.space.coordinates) + past
        logarithm = old.conditions.logarithm
        carried, rates = logarithm.of(level["state"], level["source"])
        moved["state"], moved["source"] = logarithm.undone(self._project(carried), self._project(rates))
        self._match_rates(moved)
        moved["stress"] = self._project(level["stress"])
        for before, after in zip(old.conditions.openings, new.conditions.openings, strict=True):
            moved[after.name] = self._on_opening(before, after, level[before.name])
        for was, now in zip(old.ducts, new.ducts, strict=True):
            moved |= self._in_duct(was, now, level, moved["x"])
        if old.instrument.surfaces and new.instrument.surfaces:
            moved |= new.instrument.surfaces.taken_from(old.instrument.surfaces, level, present)
        return moved
