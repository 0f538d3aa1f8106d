"""Carrying the material state with the flow: upwind discontinuous Galerkin, implicit, with no CFL limit.

The predictor solves (q̃ − start)/h + u·∇q̃ = f with the last step's local source f. The law then starts from
start − h u·∇q̃. A steady state of this pair does not depend on the time step, as it would under splitting.
What the law keeps positive goes through both as its logarithm.

Under a free surface the square of a carried root is the elastic energy. The sums within a cell are then
exact, and over its true volume, or transport would make energy where the stress changes steeply.
"""

import math
from collections.abc import Sequence

import basix
import numpy as np

from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.flow.fem.points import Points, facet_rule, state_basis, state_rule, tabulate
from fe_rheo.flow.fem.space import Exchange
from fe_rheo.flow.levels import Level, Stage, StepFailed
from fe_rheo.flow.logarithm import Mapped
from fe_rheo.flow.transport import upwind
from fe_rheo.flow.transport.spin import Spin
from fe_rheo.laws import Law
from fe_rheo.support.compilation import sizes
from fe_rheo.support.schema import Array

_TOLERANCE, _MOST_SWEEPS, _SIDES_AT_ONCE = 1e-11, 1000, 20_000


class Transport:
    """Solves by sweeping the cells from upstream to downstream."""

    def __init__(self, conditions: Conditions, points: Points, law: Law) -> None:
        space, facets = conditions.space, conditions.facets
        self._logarithm = conditions.logarithm
        self._conditions, self._points, self._law = conditions, points, law
        reference = facet_rule(space.dim, 2 * space.degree - 1)[0]
        self._trace = np.ascontiguousarray(state_basis(space, reference)[..., 0])
        self._basis = np.ascontiguousarray(tabulate(space.element, reference)[..., 0])
        self._basis[np.abs(self._basis) < 1e-13] = 0.0
        #: The points over which advection is summed, and the state's basis there.
        self._within = points
        if conditions.has_surface:
            self._within = Points.in_cells(
                space, basix.make_quadrature(space.cell_type, 3 * space.degree - 2)
            )
        self._shapes = state_basis(space, self._within.reference)[0]
        self._shapes[np.abs(self._shapes[..., 0]) < 1e-13, 0] = 0.0
        self._flat, self._table = np.zeros(len(space.cell_nodes), bool), facets.table.astype(np.int32)
        weights = state_rule(space)[1]
        self._trace = np.concatenate(
            [self._trace, np.broadcast_to(weights / weights.sum(), self._trace[:1].shape)]
        )
        self._fed = facets.opposite >= 0
        for opening in conditions.openings:
            self._fed[opening.sides] = True
        self._by_ghosts = np.unique(np.flatnonzero(facets.opposite >= len(self._fed)) // facets.per_cell)

        self.lay_out()
        count = points.shape[1]
        self._inverse = np.empty((space.cell_count, count, count))
        self._flow = np.zeros((len(self._fed), reference.shape[1]))
        self._sizes = sizes(count, facets.per_cell, reference.shape[1])
        self._areas = np.empty((*self._flow.shape, space.dim), np.float32 if space.is_large else float)
        #: How often the flow renews a typical cell's contents, per second.
        self.turnover = 0.0
        self.locate()

    def lay_out(self) -> None:
        """Make room for the variables that are carried; again whenever those have changed."""
        space = self._conditions.space
        self._known: list[tuple[Array, Mapped]] = []
        # With no flow out of the plane, a tensor's yz and xz stay 0 and are not carried.
        kinds = np.array(self._logarithm.kinds, dtype=str)
        rank = np.array([np.count_nonzero(kinds[:i] == kind) % 6 for i, kind in enumerate(kinds)], dtype=int)
        self._carried = np.flatnonzero((kinds == "number") | (rank < 4) | (space.components == 3))
        self._kinds = kinds[self._carried]
        cells = space.mesh.topology.index_map(space.dim)
        shape = (self._points.shape[1], len(self._carried))
        self._q = np.zeros((cells.size_local + cells.num_ghosts, *shape))
        self._exchange = Exchange(cells, math.prod(shape))

    def flatten(self, corners: Sequence[Array]) -> None:
        """Have the cells that touch these positions take in, and hand on, their mean.

        The stress is unbounded there, and a polynomial would undershoot.
        """
        space = self._conditions.space
        for corner in corners:
            gaps = np.abs(space.coordinates[space.cell_nodes[:, : space.dim + 1]] - corner).max(axis=2)
            self._flat |= (gaps <= 1e-9 * np.abs(corner).max()).any(axis=1)
        self._table[np.repeat(self._flat, self._conditions.facets.per_cell)] = len(self._trace) - 1

    def _weights(self, points: Points) -> Array:
        return points.weights if self._conditions.has_surface else points.measure

    def locate(self) -> None:
        """Find the area vectors of the sides; again whenever the mesh has moved."""
        if self._within is not self._points:
            self._within.locate()
        for first in range(0, len(self._flow), _SIDES_AT_ONCE):
            sides = np.arange(first, min(first + _SIDES_AT_ONCE, len(self._flow)))
            points = self._conditions.facets.points(sides)
            areas = points.normal * self._weights(points)[..., None]
            self._areas[sides] = areas[..., : self._areas.shape[2]]

    def _right_side(self, h: float, predicted: Array) -> Array:
        conditions, facets = self._conditions, self._conditions.facets
        right = predicted * self._weights(self._points)[..., None]
        for opening in conditions.openings:
            sides = opening.sides
            state = opening.entering.reshape(*opening.points.shape, opening.entering.shape[1]).copy()
            if len(conditions.stress_free):
                rest = self._law.rest_state()[None]
                state[np.isin(sides, conditions.stress_free)] = self._logarithm.of(rest, 0 * rest).values
            brought = -h * np.minimum(self._flow[sides], 0)[..., None] * state[..., self._carried]
            np.add.at(
                right, sides // facets.per_cell, self._trace[self._table[sides]].swapaxes(1, 2) @ brought
            )
        return right

    def carried(self, level: Level) -> Mapped:
        """A level's state and source in the variables that are carried, worked out once."""
        if not self._logarithm.parts:
            return Mapped(level["state"], level["source"])
        for state, mapped in self._known:
            if state is level["state"]:
                return mapped
        mapped = self._logarithm.of(level["state"], level["source"])
        self._known = [(level["state"], mapped), *self._known[:2]]
        return mapped

    def conclude(self, stage: Stage) -> None:
        """Take in the law's new state."""
        new = stage.new
        self._spin.add_turn(new["state"], 1.0, new["source"])
        mapped = self._logarithm.conclude(self._prediction, new["state"], new["source"], stage.h)
        self._known = [(new["state"], mapped), *self._known[:2]]

    def _pushes(self) -> Array:
        """By cell, point and carried entry: its rate of change by each node's velocity in each direction."""
        facets, space, within = self._conditions.facets, self._conditions.space, self._within
        cells, sides, opposite = space.cell_count, len(facets.opposite), facets.opposite
        count, width = self._q.shape[1:]
        traces = self._trace[self._table]
        seen = traces @ np.repeat(self._q, facets.per_cell, axis=0)
        jumps = (seen[:sides] - seen[opposite]) * ((opposite >= 0)[:, None] & (self._flow < 0))[..., None]
        tested = traces[:sides, :, :, None] * jumps[:, :, None]
        flows = self._basis[facets.table[:sides]][..., None] * self._areas[:, :, None]
        around, moves = facets.per_cell * self._flow.shape[1], space.element.dim * space.dim
        brought = tested.reshape(cells, around, count * width).mT @ flows.reshape(cells, around, moves)

        inverse = within.layout.metric[..., :9].reshape(*within.shape, 3, 3)[..., : space.dim]
        slopes = self._q[:cells].mT[:, None] @ (self._shapes[..., 1:] @ inverse)
        slopes *= (self._weights(within) * ~self._flat[:cells, None])[..., None, None]
        products = self._shapes[..., :1] * within.layout.basis[0, :, None, :, 0]
        passed = np.einsum("pqb,epcd->eqcbd", products, slopes, optimize=True)
        shape = (cells, count, width, moves)
        return (brought.reshape(shape) - passed.reshape(shape)) / self._weights(self._points)[..., None, None]

    def response(self) -> Array:
        """How the last `carry` would have changed the elastic stress, per second, with a further velocity.

        It is by cell, point and component, and by the cell's nodes and their directions.
        """
        state = np.zeros((self._points.weights.size, len(self._logarithm.kinds)))
        state[:, self._carried] = self._q[: self._points.shape[0]].reshape(len(state), len(self._carried))
        columns = [
            self._logarithm.undone(state, np.tile(unit, (len(state), 1))).rates[:, self._law.elastic_entries]
            for unit in np.eye(state.shape[1])[self._carried]
        ]
        slopes = np.stack(columns, axis=-1).sum(axis=1)
        return slopes.reshape(*self._points.shape, 6, len(columns)) @ self._pushes()

    def _hand_over(self, stage: Stage, velocity: Array, predicted: Array, push: Array) -> None:
        """Give the law its start, and the outlets the state that reaches them."""
        prediction = self._logarithm.predict(predicted, push)
        stage.start["state"] = prediction.start(stage.h)
        if self._logarithm.parts:
            self._prediction = prediction
            self._spin = spin = Spin(self._law, self._logarithm, self._prediction.state)
            spin.add_turn(self._prediction.state.values, stage.h, stage.start["state"])
            stage.spin = spin.points, spin.W
        by_cell = predicted.reshape(*self._points.shape, predicted.shape[1])
        for opening in self._conditions.openings:
            if opening in self._conditions.terms:
                arriving = self._trace[self._table[opening.sides]] @ by_cell[opening.points.cells]
                opening.renew(stage.h, velocity, arriving.reshape(opening.entering.shape))

    def carry(self, stage: Stage, velocity: Array, stress_scale: float) -> int:
        """Move `stage.start["state"]` with the velocity of a vector. Returns the number of sweeps."""
        facets, points, space, h = self._conditions.facets, self._points, self._conditions.space, stage.h
        flow, table, q, owned = self._flow, self._table, self._q, space.cell_count
        nodal = velocity[space.velocity_dofs]
        upwind.crossings(nodal, space.velocity_nodes, facets.table, self._basis, self._areas, flow)
        upwind.invert_cells(
            self._sizes,
            h,
            self._within.evaluate(velocity),
            self._within.layout.metric,
            self._weights(self._within),
            self._shapes,
            self._weights(points),
            flow,
            self._fed,
            self._flat,
            table,
            self._trace,
            self._inverse,
        )
        order = upwind.upstream_first(flow, facets.opposite, facets.per_cell)
        through, size = space.total([np.abs(flow).sum() / 2, self._weights(points).sum()])
        self.turnover = through / size

        shape = (owned, *q.shape[1:])
        push = self.carried(stage.last).rates
        predicted = stage.start.of(lambda level: self.carried(level).values)
        predicted += h * push
        q[:owned] = predicted[:, self._carried].reshape(shape)
        right = self._right_side(h, q[:owned])
        scales = {"stress": stress_scale, "rate": stress_scale / self._law.viscosity_scale}
        scales["number"] = min(1.0, scales["rate"] * self._law.time_scale)
        tolerance = _TOLERANCE * np.array([scales[kind] for kind in self._kinds])
        tolerance = np.maximum(
            tolerance, 1e-14 * space.most(max(q[:owned].max(initial=0), 0)) * (self._kinds == "stress")
        )
        pending = np.ones(owned, bool)
        for sweeps in range(1, _MOST_SWEEPS):
            self._exchange.share(q)
            pending[self._by_ghosts] = True
            changed = upwind.sweep(
                self._sizes,
                h,
                order,
                pending,
                right,
                self._inverse,
                flow,
                facets.opposite,
                table,
                self._trace,
                tolerance,
                q,
            )
            if not space.most(changed):
                del right
                predicted[:, self._carried] = q[:owned].reshape(len(predicted), len(self._carried))
                self._hand_over(stage, velocity, predicted, push)
                return sweeps
        raise StepFailed("the transport of the state does not converge")
