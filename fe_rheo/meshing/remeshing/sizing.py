"""How large the cells of a new mesh should be."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import scipy

from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.remeshing.border import Border
from fe_rheo.meshing.remeshing.curves import chords, end_tangents, size_of, turn, unit
from fe_rheo.meshing.remeshing.searches import closest
from fe_rheo.support.schema import Array

# Along one piece of a free surface: the angle that it turns through, and the relative changes in a layer's
# thickness that its slope and its bend make.
_TURN, _TAPER, _BEND = 0.2, 0.18, 0.3
# Cells grow by this share of their distance from smaller ones, and so many span a thin layer.
_GROWTH, _LAYERS = 0.25, 4
# Below this contact angle the stress is bounded.
_WEDGE = np.radians(45)
# Cells at a contact line grow to this share of the region's depth.
_ROLLING = 0.1
# However slender a thread is, the surfaces need not have more than about so many pieces.
_MOST_PIECES = 400
# Once the region has drained to the first share of its depth, no bend needs pieces below the second share of
# what is left, or twice that if it has a rolling nose. Finer ones would chase the wrinkles that a remesh
# leaves on slack fluid. The third is the `wrinkling`, in radians, above which they are ironed.
_DRAINED, _WRINKLE, _IRONED = 0.25, 0.1, 0.4
# A taut thread's pieces are at least so many radii long, or they would chase ripples down to a fold.
_TAUT_PIECE = 4.0


class Thread(NamedTuple):
    """What the stress in a round thread asks of its cells."""

    #: A piece may be so many times as long as the radius.
    slender: float = np.inf
    #: Whether it hangs on an elastic stress far above the modulus, much of which a thin skin carries.
    is_taut: bool = False


class Sources(NamedTuple):
    """Positions with the size of a cell at each."""

    x: Array
    sizes: Array

    def envelope(self, x: Array, growth: float) -> Array:
        """The greatest sizes at other positions that grow no faster than this from all sources."""
        if not len(self.x):
            return np.full(len(x), np.inf)
        parts = np.array_split(x, 1 + len(x) * len(self.x) // 2_000_000)
        return np.concatenate(
            [(self.sizes + growth * scipy.spatial.distance.cdist(part, self.x)).min(axis=1) for part in parts]
        )


class Needs(NamedTuple):
    """For each piece of the free surfaces: the length that it should have, and the fluid's thickness."""

    sizes: Array
    thickness: Array


def depth(mesh: Marked, border: Border) -> float:
    """About the radius of the largest circle within the region."""
    curve, corners = mesh.points[border.nodes], mesh.points[mesh.vertices]
    inner = corners.mean(axis=1)[:: 1 + len(corners) // 2000]
    return float(closest(inner, curve)[0].max())


class Sizing:
    """The first mesh sets the resolution: along the surfaces, at their contact lines and, if `kept`, within.

    `fineness` divides the sizes that follow from the shape. A surface that ends on one of the marks `smooth`
    needs no small cells there.
    """

    def __init__(
        self, first: Marked, border: Border, smooth: Collection[int], fineness: float, kept: bool
    ) -> None:
        self._fineness, self.first_depth = fineness, depth(first, border)
        self.is_smooth = border.is_smooth
        self.layers = max(2, round(_LAYERS * fineness))
        self.growth = min(_GROWTH / fineness**0.5, 0.5)
        lengths, free = size_of(chords(first.points[border.nodes])), border.is_free
        self._count = int(free.sum())
        self._at_contact: dict[int, float] = {}
        for beside in (border.before, border.after):
            for piece in np.flatnonzero(free & ~free[beside] & ~np.isin(border.marks[beside], list(smooth))):
                mark, size = int(border.marks[beside[piece]]), min(lengths[piece], lengths[beside[piece]])
                self._at_contact[mark] = min(size, self._at_contact.get(mark, np.inf))
        self._least = max([lengths[free].mean() / 2, *self._at_contact.values()])
        corners = first.points[first.vertices]
        sides = np.sort(size_of(corners - np.roll(corners, 1, axis=1)), axis=1)
        self._tree = scipy.spatial.KDTree(corners.mean(axis=1)) if kept else None
        self._first_sizes = np.sqrt(sides[:, 0] * sides[:, 1])

    def ironed(self, deep: float) -> float:
        """In a region of this `depth`: the `wrinkling` above which a surface is smoothed."""
        return _IRONED if self.is_smooth and deep < _DRAINED * self.first_depth else np.inf

    def background(self, x: Array) -> Array:
        """The size of the first mesh's cells here, growing away from where it was."""
        if self._tree is None:
            return np.full(len(x), np.inf)
        distance, cell = self._tree.query(x)
        return np.maximum(self._first_sizes[cell], self.growth * distance)

    def contacts(self, border: Border, curve: Array, deep: float, wedges: bool = True) -> Sources:
        """The contact lines, with or without those in `wedges`.

        The stress is most singular at one that is pinned, as all are at first. As the region gets thinner
        they roll, and their cells may grow to a share of its depth. In a sharp wedge the stress is bounded.
        """
        x, sizes, kinks = [], [], border.kinks(curve)
        thinning = min(1.0, deep / self.first_depth)
        for beside, node in ((border.before, 0), (border.after, 2)):
            for piece in np.flatnonzero(
                border.is_free & np.isin(border.marks[beside], list(self._at_contact))
            ):
                first = self._at_contact[int(border.marks[beside[piece]])]
                size = max(first * thinning, min(first / thinning**2, _ROLLING * deep / self._fineness))
                is_wedge = kinks[beside[piece] if node else piece] > np.pi - _WEDGE
                if wedges or not is_wedge:
                    x.append(curve[piece, node])
                    sizes.append(max(first, self._least) if is_wedge else size)
        return Sources(np.array(x).reshape(-1, 2), np.array(sizes))

    def needs(self, border: Border, curve: Array, deep: float, thread: Thread) -> Needs:
        """What the free surfaces need, in a region of this `depth`."""
        free, own = border.is_free, curve[border.is_free]
        x, lengths = own[:, 1], size_of(chords(own))
        within = border.run_of == border.run_of[border.before]
        kinks = np.where(within, border.kinks(curve), 0.0)
        bend = np.abs(turn(*end_tangents(own)) + (kinks + kinks[border.after])[free] / 2) / lengths + 1e-300
        thickness, facing, _, slant = border.across(curve, x, unit(chords(own)))

        contacts = self.contacts(border, curve, deep)
        near_contact = contacts.envelope(x, self.growth)
        # The bend of a rolling nose is as sharp as its cells let it be, so it gets none finer than its line.
        nose = min(self.contacts(border, curve, deep, wedges=False).sizes, default=0.0)
        least = np.minimum(near_contact, max(nose, self._least * min(1.0, deep / self.first_depth)))
        film, floor = np.isin(border.marks[facing], list(self._at_contact)), np.zeros(len(x))
        if self.ironed(deep) < np.inf:
            is_wrinkle = free[facing] & (border.ways(curve, facing) < deep)
            thickness = np.where(is_wrinkle, deep, thickness)
            room = np.where(film, np.inf, thickness / 4)
            wrinkle = _WRINKLE * deep * (2 if nose else 1)
            floor = np.minimum(np.minimum(room, wrinkle) / self._fineness, near_contact)
        layer = np.minimum(_TAPER * thickness / (slant + 1e-9), _BEND * np.sqrt(thickness / bend))
        layer = np.maximum(layer / self._fineness, thickness / (self.layers + 1))
        layer = np.where(free[facing], np.minimum(layer, thickness), layer)
        # A film on a wall needs no finer pieces than a contact line has.
        layer = np.maximum(layer, film * np.minimum(near_contact, self._least))
        curved = np.maximum(
            _TURN / self._fineness / bend,
            np.where(film, least, np.minimum(least, thickness / (self.layers + 1))),
        )
        sizes = np.minimum.reduce(
            [np.maximum(np.minimum(curved, layer), floor), near_contact, self.background(x)]
        )
        radius = x[:, 0].clip(1e-300)
        if thread.is_taut:
            is_slender = (np.abs(thickness - radius) < 0.3 * radius) & (radius < _DRAINED * self.first_depth)
            sizes = np.maximum(sizes, is_slender * _TAUT_PIECE * radius / self._fineness)
        longest = np.maximum(thread.slender * radius, lengths.sum() / _MOST_PIECES) / self._fineness**0.5
        sizes = np.where(np.abs(thickness - radius) < 0.5 * radius, np.minimum(sizes, longest), sizes)
        sizes = np.minimum(sizes, 2 * lengths.sum() / max(self._count, 12))
        return Needs(Sources(x, sizes).envelope(x, self.growth), thickness)
