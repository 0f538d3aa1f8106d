"""What a geometry is."""

from typing import Any, ClassVar

from fe_rheo.support.schema import Section, register

#: Every geometry, by the name that `type` gives it in a case.
GEOMETRIES: "dict[str, type[Geometry]]" = {}


class Geometry(Section):
    """A subclass registers itself under the default of its `type`."""

    type: str

    #: What a step may hold.
    controls: ClassVar[tuple[str, ...]] = ("rate", "strain", "stress")
    #: The default error allowed in one time step.
    tolerance: ClassVar[float]

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if not cls.model_fields["type"].is_required():
            register(GEOMETRIES, cls, "type")
