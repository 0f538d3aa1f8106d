"""The compiled loops of the upwind discontinuous Galerkin transport.

`sizes` are the numbers of points in a cell, of its sides, and of points on a side.
"""

import numpy as np

from fe_rheo.support.compilation import Sizes, kernel
from fe_rheo.support.schema import Array


@kernel
def crossings(velocity: Array, nodes: Array, table: Array, basis: Array, areas: Array, flow: Array) -> None:
    """The outflow through each point of each side."""
    per_cell = len(flow) // max(1, len(nodes))
    for side in range(len(flow)):
        cell, t = side // per_cell, table[side]
        for p in range(flow.shape[1]):
            total = 0.0
            for b in range(nodes.shape[1]):
                if basis[t, p, b] != 0:
                    for i in range(areas.shape[2]):
                        total += basis[t, p, b] * velocity[nodes[cell, b], i] * areas[side, p, i]
            flow[side, p] = total


@kernel
def invert_cells(
    sizes: Sizes,
    h: float,
    z: Array,
    metric: Array,
    weights: Array,
    shapes: Array,
    mass: Array,
    flow: Array,
    fed: Array,
    flat: Array,
    table: Array,
    trace: Array,
    inverse: Array,
) -> None:
    """Invert each cell's own block of mass + h × advection. `fed` marks the sides that bring a state in.

    Advection is summed over points with these `weights`, where the state's basis has these `shapes`.
    """
    n, per_cell, per_side = len(sizes[0]), len(sizes[1]), len(sizes[2])
    A, slope = np.empty((n, n)), np.empty(n)
    for cell in range(len(mass)):
        for i in range(n):
            for j in range(n):
                A[i, j] = 0.0
            A[i, i] = mass[cell, i]
        for p in range(0 if flat[cell] else len(shapes)):
            for j in range(n):
                slope[j] = 0.0
            for a in range(3):
                speed = 0.0
                for k in range(3):
                    speed += metric[cell, p, 3 * a + k] * z[cell, p, 9 + k]
                for j in range(n):
                    slope[j] += h * weights[cell, p] * speed * shapes[p, j, 1 + a]
            for i in range(n):
                if shapes[p, i, 0] != 0:  # at the state's own points, all but one are 0
                    for j in range(n):
                        A[i, j] += shapes[p, i, 0] * slope[j]
        for side in range(cell * per_cell, (cell + 1) * per_cell):
            for p in range(per_side):
                if flow[side, p] < 0 and fed[side]:
                    t = table[side]
                    for i in range(n):
                        brought = h * flow[side, p] * trace[t, p, i]
                        if flat[cell]:  # a trace's weights add up to 1
                            A[i, i] -= brought
                        else:
                            for j in range(n):
                                A[i, j] -= brought * trace[t, p, j]
        # Gauss–Jordan in place. Upwinding makes the block's symmetric part positive, so it needs no pivoting.
        for k in range(n):
            pivot, A[k, k] = 1 / A[k, k], 1.0
            for j in range(n):
                A[k, j] *= pivot
            for i in range(n):
                if i != k:
                    factor, A[i, k] = A[i, k], 0.0
                    for j in range(n):
                        A[i, j] -= factor * A[k, j]
        for i in range(n):
            for j in range(n):
                inverse[cell, i, j] = A[i, j]


@kernel
def upstream_first(flow: Array, opposite: Array, per_cell: int) -> Array:
    """The cells, each after those that feed it, except round closed streamlines."""
    count = len(flow) // per_cell
    order, stack, next_side = (
        np.empty(count, np.int32),
        np.empty(count, np.int32),
        np.full(count, -1, np.int8),
    )
    done = 0
    for root in range(count):
        if next_side[root] >= 0:
            continue
        stack[0], next_side[root], depth = root, 0, 0
        while depth >= 0:
            cell = stack[depth]
            if next_side[cell] == per_cell:
                order[done] = cell
                done, depth = done + 1, depth - 1
                continue
            side = cell * per_cell + next_side[cell]
            next_side[cell] += 1
            other, net = opposite[side] // per_cell, 0.0
            for p in range(flow.shape[1]):
                net += flow[side, p]
            if net < 0 and 0 <= other < count and next_side[other] < 0:
                depth += 1
                stack[depth], next_side[other] = other, 0
    return order


@kernel
def sweep(
    sizes: Sizes,
    h: float,
    order: Array,
    pending: Array,
    right: Array,
    inverse: Array,
    flow: Array,
    opposite: Array,
    table: Array,
    trace: Array,
    tolerance: Array,
    q: Array,
) -> bool:
    """One block Gauss–Seidel pass over the pending cells. True if any changed by more than `tolerance`.

    A cell that changes makes those that it feeds pending, so later passes touch few cells.
    """
    count, width = len(right), right.shape[2]
    n, per_cell, per_side = len(sizes[0]), len(sizes[1]), len(sizes[2])
    load, any_changed = np.empty((n, width)), False
    for cell in order:
        if not pending[cell]:
            continue
        pending[cell] = False
        for i in range(n):
            for k in range(width):
                load[i, k] = right[cell, i, k]
        for side in range(cell * per_cell, (cell + 1) * per_cell):
            facing = opposite[side]
            other = facing // per_cell
            for p in range(per_side if facing >= 0 else 0):
                if flow[side, p] < 0:
                    theirs, ours = table[facing], table[side]
                    for k in range(width):
                        upwind = 0.0
                        for j in range(n):
                            upwind += trace[theirs, p, j] * q[other, j, k]
                        upwind *= h * flow[side, p]
                        for i in range(n):
                            load[i, k] -= trace[ours, p, i] * upwind
        changed = False
        for i in range(n):
            for k in range(width):
                value = 0.0
                for j in range(n):
                    value += inverse[cell, i, j] * load[j, k]
                changed |= abs(value - q[cell, i, k]) > tolerance[k]
                q[cell, i, k] = value
        any_changed |= changed
        for side in range(cell * per_cell, (cell + 1) * per_cell if changed else 0):
            other = opposite[side] // per_cell
            for p in range(per_side):
                if flow[side, p] > 0 and 0 <= other < count:
                    pending[other] = True
    return any_changed
