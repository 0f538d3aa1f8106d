"""Telling one mesh from another, on any number of ranks."""

import zlib

import numpy as np

from fe_rheo.flow.fem.conditions import Conditions
from fe_rheo.support.schema import Plain


def mesh_identity(conditions: Conditions) -> Plain:
    """What tells this mesh and its boundaries from others. To be taken before the mesh moves."""
    space = conditions.space
    corners = space.coordinates[space.cell_nodes[: space.cell_count]].astype(np.float32) + np.float32(0)
    # A sum over cells does not depend on which rank has which.
    odd = 2 * np.arange(1, 3 * space.cell_nodes.shape[1] + 1, dtype=np.uint64) ** 3 + 1
    digests = corners.view(np.uint32).reshape(space.cell_count, len(odd)).astype(np.uint64) @ odd
    total = int((digests * (2 * space.cell_index.astype(np.uint64) + 1)).sum())
    for name, sides in conditions.sides.items():
        total += zlib.crc32(name.encode()) * int((conditions.facets.index(sides) + 1).sum())
    return {
        "cells": space.comm.allreduce(space.cell_count),
        "checksum": f"{space.comm.allreduce(total) % 2**64:016x}",
        "degree": space.degree,
    }
