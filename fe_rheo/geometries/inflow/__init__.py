"""The base of the geometries that are fed with fully developed flow."""

from typing import Annotated, ClassVar

from pydantic import Field

from fe_rheo.geometries.meshed import Meshed
from fe_rheo.support.schema import Real


class Inflow(Meshed):
    """With no free surface, gravity would only add a hydrostatic pressure, so it is not offered."""

    gravity: Annotated[Real, Field(ge=0, le=0, exclude=True)] = 0.0

    controls: ClassVar[tuple[str, ...]] = ("rate", "strain")
    degree = 3
