"""Boundaries that are given by their nodes. At a corner, a facet may have all its vertices in two of them."""

from collections.abc import Callable

import numpy as np
import scipy

from fe_rheo.support import notices
from fe_rheo.support.schema import Array


def _normals(corners: Array) -> Array:
    spans = corners[:, 1:] - corners[:, :1]
    normal = np.cross(spans[:, 0], spans[:, 1]) if corners.shape[2] == 3 else spans[:, 0, ::-1] * [1, -1]
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


def _fit(doubtful: Array, certain: Array) -> Array:
    """How well each doubtful facet continues one of the certain ones next to it."""
    if not len(certain):
        return np.full(len(doubtful), 2.0)
    near = scipy.spatial.KDTree(certain.mean(axis=1)).query(
        doubtful.mean(axis=1), list(range(1, min(8, len(certain)) + 1))
    )[1]
    touches = (doubtful[:, None, :, None] == certain[near][:, :, None]).all(axis=-1).any(axis=(2, 3))
    return (np.abs((_normals(certain)[near] * _normals(doubtful)[:, None]).sum(axis=2)) * touches).max(axis=1)


def settle_claims(
    found: dict[str, Array], of_nodes: list[str], corners: Callable[[Array], Array]
) -> dict[str, Array]:
    """Give each side to one boundary: a group of facets, or else the node set that it best continues."""
    if not of_nodes:
        return found
    exact = np.concatenate([np.empty(0, int), *(own for name, own in found.items() if name not in of_nodes)])
    claims = [np.setdiff1d(found[name], exact) for name in of_nodes]
    claimed, counts = np.unique(np.concatenate(claims), return_counts=True)
    doubtful = claimed[counts > 1]
    fits = np.full((len(claims), len(doubtful)), -1.0)
    for fit, own in zip(fits, claims, strict=True):
        if (mine := np.isin(doubtful, own)).any():
            fit[mine] = _fit(corners(doubtful[mine]), corners(np.setdiff1d(own, doubtful)))
    settled = dict(found)
    for i, (name, own) in enumerate(zip(of_nodes, claims, strict=True)):
        # A set that is left with nothing keeps its claim, and is then refused as an overlap.
        if len(kept := np.setdiff1d(own, doubtful[fits.argmax(axis=0) != i])):
            settled[name] = kept
        if (fits[i] == 2).any() and len(own) > 2:
            notices.warn(
                f"all facets of the node set '{name}' lie in other sets too, and are taken from those"
            )
    return settled
