"""The measuring tool: from its torque and angle to the sample's stress and strain."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from fe_rheo.support.errors import InputError

_SHAPES = {
    "parallel plates": ("radius", "gap"),
    "a cone": ("radius", "angle_degrees"),
    "cylinders": ("inner_radius", "outer_radius", "height"),
    "any tool": ("stress_constant", "strain_constant"),
}
DIMENSIONS = tuple(dict.fromkeys(key for keys in _SHAPES.values() for key in keys))
HOW_TO_GIVE = "; ".join(
    f"{' '.join(f'--given {key}=VALUE' for key in keys)} for {shape}" for shape, keys in _SHAPES.items()
)
_NARROW = 1.2


class Tool(NamedTuple):
    """The stress at unit torque, the strain at unit angle, and a note on where they come from."""

    stress_constant: float
    strain_constant: float
    note: str
    is_plate: bool = False


def tool_from(given: Mapping[str, float]) -> Tool | None:
    """The tool that the user's dimensions describe, if there are any."""
    keys = set(given) & set(DIMENSIONS)
    if not keys:
        return None
    shape = next((shape for shape, needed in _SHAPES.items() if keys == set(needed)), None)
    if shape is None:
        raise InputError(f"{', '.join(sorted(keys))} describe no tool. Give, in SI: {HOW_TO_GIVE}")
    size = [given[key] for key in _SHAPES[shape]]
    note = f"the tool is {shape}"
    if shape == "parallel plates":
        return Tool(2 / (math.pi * size[0] ** 3), size[0] / size[1], note, is_plate=True)
    if shape == "a cone":
        if size[1] > 15:
            raise InputError("--given angle_degrees is the angle between cone and plate, at most 15")
        return Tool(3 / (2 * math.pi * size[0] ** 3), 1 / math.tan(math.radians(size[1])), note)
    if shape == "any tool":
        return Tool(size[0], size[1], "the tool's constants are from --given")
    inner, outer, height = size
    if outer <= inner:
        raise InputError("--given outer_radius must be larger than inner_radius")
    note += ", with the means of the values at the two walls and no end effect"
    if outer > _NARROW * inner:
        note = (
            f"warning: {note}. The gap is wide, so near yield only part of it flows and the rate is too low"
        )
    squares = inner**2 + outer**2
    return Tool(
        squares / (4 * math.pi * height * (inner * outer) ** 2), squares / (outer**2 - inner**2), note
    )
