"""Where a free surface ends on another boundary, and how that end may move."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fe_rheo import boundaries as kinds
from fe_rheo.flow.fem.conditions import Piston, slip_of
from fe_rheo.meshing.remeshing.border import Border
from fe_rheo.support.errors import InputError
from fe_rheo.support.schema import Array

#: A contact line that rolls is pinned while the angle within the fluid is between these.
RECEDING, ADVANCING = np.radians(8), np.radians(170)
# A surface that starts at an angle above this continues its wall, which ends there in a lip.
_LIP = np.radians(150)
OPENINGS = (kinds.Outflow, kinds.Pressure, kinds.Traction)


class Rule(NamedTuple):
    """How a surface meets another boundary: `pinned`, `rolling`, `sliding`, or `free` if that is no wall."""

    kind: str
    #: Whether the case left it open, where the mesh cannot tell.
    guessed: bool = False


class End(NamedTuple):
    """One end of a free surface."""

    #: The last piece of the surface, and the piece of the other boundary next to it.
    piece: int
    beside: int
    #: Which node of the last piece it is: 0 or 2.
    node: int
    rule: Rule


def is_frictionless(condition: kinds.Boundary | None) -> bool:
    """Whether a surface meets this boundary smoothly, with no singular stress."""
    if isinstance(condition, Piston):
        return not condition.sticks
    return condition is None or isinstance(condition, (kinds.Axis, kinds.Symmetry, *OPENINGS))


def _meetings(border: Border) -> list[tuple[int, int, int]]:
    return [
        (int(piece), int(beside[piece]), node)
        for beside, node in ((border.before, 0), (border.after, 2))
        for piece in np.flatnonzero(border.is_free & ~border.is_free[beside])
    ]


def angles(border: Border, curve: Array, ends: list[End]) -> Array:
    """The angle within the fluid at each end."""
    return np.pi - border.kinks(curve)[[end.beside if end.node else end.piece for end in ends]]


def _rule(asked: str | None, wall: kinds.Boundary | None, is_lip: bool, fed: bool) -> Rule:
    if is_frictionless(wall):
        return Rule("pinned" if asked == "pinned" else "free")
    if asked == "sliding" and not slip_of(wall):
        raise ValueError(
            "a contact line cannot slide where the fluid sticks. Give that wall a 'slip', or let it roll"
        )
    if isinstance(wall, kinds.FlowRate):
        if asked not in (None, "pinned"):
            raise ValueError("a contact line on an inlet can only be pinned")
        return Rule("pinned")
    if asked:
        return Rule(asked)
    if is_lip or fed:
        return Rule("pinned", guessed=not is_lip)
    return Rule("sliding" if slip_of(wall) else "rolling", guessed=True)


def choose_rules(
    border: Border, curve: Array, given: Mapping[str, kinds.Boundary], fed: bool
) -> dict[tuple[int, int], Rule]:
    """By the marks of a surface and of a boundary that it meets, on the first mesh. `fed` is for an inlet."""
    names, found = list(given), [End(*meeting, Rule("")) for meeting in _meetings(border)]
    rules: dict[tuple[int, int], Rule] = {}
    for end, angle in zip(found, angles(border, curve, found), strict=True):
        own, other = int(border.marks[end.piece]), int(border.marks[end.beside])
        surface, name = given[names[own]], names[other] if other >= 0 else ""
        assert isinstance(surface, kinds.FreeSurface)
        wall, asked = given.get(name), surface.contact
        if isinstance(asked, dict):
            asked = asked.get(name)
        elif is_frictionless(wall) or isinstance(wall, kinds.FlowRate):  # one word is for the walls alone
            asked = None
        try:
            rules.setdefault((own, other), _rule(asked, wall, angle >= _LIP, fed))
        except ValueError as error:
            raise InputError(f"boundaries.{names[own]}.contact, on '{name}': {error}") from None
    for own, (name, surface) in enumerate(given.items()):
        if isinstance(surface, kinds.FreeSurface):
            met = {
                names[other]: rule.kind for (mark, other), rule in rules.items() if mark == own and other >= 0
            }
            _check_used(name, surface, met)
    return rules


def _check_used(name: str, surface: kinds.FreeSurface, met: Mapping[str, str]) -> None:
    for wall in surface.contact if isinstance(surface.contact, dict) else ():
        if wall not in met:
            raise InputError(
                f"boundaries.{name}.contact: the surface does not end on '{wall}', but on "
                f"{', '.join(map(repr, met)) or 'nothing'}"
            )
    if surface.contact_angle_degrees is not None and "sliding" not in met.values():
        raise InputError(
            f"boundaries.{name}.contact_angle_degrees is for a contact line that slides, on a wall with "
            "'slip', and this surface has none"
        )


def find_ends(border: Border, rules: Mapping[tuple[int, int], Rule]) -> list[End]:
    """The ends of all free surfaces."""
    return [
        End(piece, beside, node, rules[border.marks[piece], border.marks[beside]])
        for piece, beside, node in _meetings(border)
    ]
