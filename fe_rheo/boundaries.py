"""The conditions that a named boundary can have."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, StrictInt, TypeAdapter, WrapValidator, model_validator

from fe_rheo.support import expressions
from fe_rheo.support.errors import suggest
from fe_rheo.support.schema import AnyCase, NonNegative, Point, Positive, Real, Section, one_of


def _number_or_arithmetic(value: object, _handler: object) -> str | float:
    return expressions.check(value) if isinstance(value, str) else TypeAdapter(Real).validate_python(value)


Expression = Annotated[str | float, WrapValidator(_number_or_arithmetic)]
Vector = Annotated[tuple[Expression, ...], Field(min_length=2, max_length=3)]
#: The state of the fluid that enters: that of flow developed under the inlet's own shear, or none.
InflowState = Annotated[Literal["developed", "stress-free"], AnyCase]


class WallSlip(Section):
    """Slip velocity = `coefficient` × (wall shear stress)^`exponent`, in m/s and Pa."""

    coefficient: Positive
    exponent: Annotated[Positive, Field(ge=0.2, le=5)] = 1.0


class Boundary(Section):
    """A condition on one boundary."""

    type: str


class Wall(Boundary):
    """A wall at rest."""

    type: str = "wall"
    slip: WallSlip | None = None


class Slip(Boundary, WallSlip):
    """A wall at rest, along which the fluid slips."""

    type: str = "slip"


class Velocity(Boundary):
    """A velocity, which the rate multiplies: an inlet, or a wall that slides or, if it `moves`, travels."""

    type: str = "velocity"
    value: Vector
    state: InflowState = "developed"
    slip: WallSlip | None = None
    moves: StrictBool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.moves and any(expressions.depends_on(part, "xyz") for part in self.value[:2]):
            raise ValueError("a wall that moves keeps its shape, so its value may use t, but not x, y or z")
        return self


def _same_everywhere(value: str | float) -> str | float:
    if expressions.depends_on(value, "xyz"):
        raise ValueError("it is one number for the whole boundary, so it may use t, but not x, y or z")
    return value


#: A number, or arithmetic in the time alone.
Amount = Annotated[Expression, AfterValidator(_same_everywhere)]


class FlowRate(Boundary):
    """An inlet with the law's own developed profile. The rate times `value` enters in a second."""

    type: str = "flow-rate"
    value: Amount
    state: InflowState = "developed"


class Rotation(Boundary):
    """A wall that turns at `value` rad/s times the rate, about `axis` through `center`."""

    type: str = "rotation"
    value: Amount = 1.0
    center: Point = (0.0, 0.0, 0.0)
    axis: Annotated[tuple[Real, ...], Field(min_length=3, max_length=3)] = (0.0, 0.0, 1.0)
    slip: WallSlip | None = None


class Traction(Boundary):
    """A force per area, in Pa. With no value the boundary is free."""

    type: str = "traction"
    value: Vector | None = None
    state: InflowState = "developed"


class Pressure(Boundary):
    """An opening at a given pressure, which the flow crosses at right angles."""

    type: str = "pressure"
    value: Expression
    state: InflowState = "developed"


class Outflow(Boundary):
    """An opening at zero pressure, which the flow crosses at right angles."""

    type: str = "outflow"


class Symmetry(Boundary):
    """No flow through the boundary, and no friction along it."""

    type: str = "symmetry"


class Axis(Boundary):
    """The line r = 0 of an axisymmetric mesh."""

    type: str = "axis"


class Periodic(Boundary):
    """What leaves here enters through the boundary `to`, which is this one shifted."""

    type: str = "periodic"
    to: Annotated[str | StrictInt, AfterValidator(str)]


_CONTACTS = ("pinned", "rolling", "sliding")


def _contacts(value: object, _handler: object) -> str | dict[str, str]:
    if isinstance(value, dict):
        return {str(wall): str(_contacts(str(word), None)) for wall, word in value.items()}
    if (word := str(value).strip().lower()) not in _CONTACTS:
        raise ValueError(f"{value!r:.60} is not a choice. {suggest(word, _CONTACTS)}")
    return word


class FreeSurface(Boundary):
    """A surface that moves with the fluid, and bears no load but its tension, in N/m."""

    type: str = "free-surface"
    surface_tension: NonNegative = 0.0
    #: How its ends move on the walls: one word for all, or one by the name of each.
    contact: Annotated[str | dict[str, str], WrapValidator(_contacts)] | None = None
    #: The angle within the fluid that a sliding contact line seeks; by default 90.
    contact_angle_degrees: Annotated[Real, Field(ge=10, le=160)] | None = None


BOUNDARIES: dict[str, type[Boundary]] = {
    kind.model_fields["type"].default: kind
    for kind in (
        Wall,
        Slip,
        Velocity,
        FlowRate,
        Rotation,
        Traction,
        Pressure,
        Outflow,
        Symmetry,
        Axis,
        Periodic,
        FreeSurface,
    )
}
AnyBoundary = Annotated[Boundary, one_of(BOUNDARIES, "type")]
