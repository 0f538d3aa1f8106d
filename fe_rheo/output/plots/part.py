"""What is listed and drawn of a boundary."""

from typing import NamedTuple

from fe_rheo.support.schema import Array


class Part(NamedTuple):
    """A boundary, with its facets' `corners` by facet, vertex and axis. One that is not `held` is dotted."""

    name: str
    condition: str
    corners: Array
    held: bool
