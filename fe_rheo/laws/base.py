"""What a law is: parameters, a state, and a compiled pointwise update."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from fe_rheo.laws.points import OBSERVE, UPDATE, update_points
from fe_rheo.laws.tensors import Pointer
from fe_rheo.support.compilation import callback
from fe_rheo.support.errors import SolverError
from fe_rheo.support.schema import Array, NonNegative, Section, register

#: Every law, by the name that `model` gives it in a case.
LAWS: dict[str, type["Law"]] = {}

#: Part of the state: a symmetric stress, a dimensionless number, or a copy of D.
type StateKind = Literal["stress", "number", "rate"]
_SIZES = {"stress": 6, "number": 1, "rate": 6}


class Response(NamedTuple):
    """The result of `Law.update`, with one leading entry for each point."""

    state: Array
    stress: Array
    #: `tangent[..., a, i, j]` is the derivative of stress component a by L_ij.
    tangent: Array


class PositivePart(NamedTuple):
    """Says that `shift` I + `state[at : at + size]`/`unit` stays positive: a tensor of size 6, or a number.

    With `softened_by`, the place of a damage d in the state, the unit is `unit` (1 − d)². With `slack`, a
    tensor may also turn negative, and is then carried as an inverse hyperbolic sine.
    """

    at: int
    size: int
    shift: float
    unit: float
    softened_by: int = -1
    slack: float = 0.0


def _always_flowing(_p: Pointer, _state: Pointer, _L: Pointer, _stress: Pointer, out: Pointer) -> None:
    out[0], out[1] = 1.0, 1.0


class Law(Section):
    """A constitutive law. A subclass registers itself under the default of its `model`.

    `update_point(p, start, L, h, state, stress, tangent, columns)` solves `state = start + h f(state, L)`
    and returns False if it cannot. `h = 0` is a jump in L. For each bit j set in `columns` it appends the
    six derivatives of the stress by component j of L to `tangent`.

    `observe_point(p, state, L, stress, out)` fills `out` in the order of `OBSERVABLES`: the first two
    entries, all five if the law is `audited`, and the last if it has a positive tensor.
    """

    model: str
    density: NonNegative = 0.0

    update_point: ClassVar[Callable[..., bool]]
    observe_point: ClassVar[Callable[..., None]] = staticmethod(_always_flowing)
    state_layout: ClassVar[dict[str, StateKind]] = {}
    #: Whether the law has a free energy, and so a second-law audit.
    audited: ClassVar[bool] = False
    #: Whether the stress after a jump in rate depends on the path taken.
    path_dependent: ClassVar[bool] = False
    #: Which of `structure` and `yielded` mean something for this law, and so are written out.
    observed: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if not cls.model_fields["model"].is_required():
            register(LAWS, cls, "model")

    def pack(self) -> Array:
        """The numbers that the kernels get as `p`."""
        raise NotImplementedError

    @property
    def viscosity_scale(self) -> float:
        """The size of the instantaneous viscosity, Pa s."""
        raise NotImplementedError

    @property
    def time_scale(self) -> float:
        """The time over which the state responds, s; 0 for a law with no state."""
        return 0.0

    @property
    def has_viscosity(self) -> bool:
        """Whether a jump in rate makes a jump in stress. Without that, a load does not decide the rate."""
        return True

    @property
    def may_be_rigid(self) -> bool:
        """Whether some of the stress has no elasticity, and a viscosity that may be vast at rest."""
        return False

    @property
    def has_conformation(self) -> bool:
        """Whether `observe_point` gives `min_eig_c`."""
        return self.audited or any(part.size == 6 for part in self.positive_parts())

    @property
    def stand_in_rate(self) -> float:
        """The shear rate below which a stand-in takes the place of the law; 0 if there is none."""
        return 0.0

    def settling_time(self, rate: float) -> float:
        """The time over which a flow at this rate may look steady and not be. An unknown rate is 0."""
        return self.time_scale

    def rest_state(self) -> Array:
        """The state of a stress-free sample at rest."""
        return np.zeros(len(self.state_kinds))

    def positive_parts(self) -> tuple[PositivePart, ...]:
        """What the law's equations keep positive, and so a flow must too."""
        return ()

    def steep_parts(self) -> tuple[PositivePart, ...]:
        """Further parts, with slack, that a flow carries in the same way once they have grown large."""
        return ()

    @cached_property
    def state_kinds(self) -> tuple[StateKind, ...]:
        """The kind of each entry of the state."""
        return tuple(kind for kind in self.state_layout.values() for _ in range(_SIZES[kind]))

    @cached_property
    def elastic_entries(self) -> Array:
        """For each elastic stress tensor: the places of its six components in the state."""
        return np.flatnonzero(np.array(self.state_kinds, str) == "stress").reshape(-1, 6)

    @cached_property
    def packed(self) -> Array:
        """`pack()`, computed once."""
        return np.asarray(self.pack(), dtype=float)

    def forget(self) -> None:
        """Drop all that was computed from the fields."""
        for name in vars(self).keys() - type(self).model_fields.keys():
            del vars(self)[name]

    def __getstate__(self) -> dict[str, object]:
        # What was computed may hold addresses, which mean nothing to another process.
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return super().__getstate__() | {"__dict__": fields}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.as_table() == other.as_table()

    def __hash__(self) -> int:
        return hash(repr(self.as_table()))

    @classmethod
    def compiled(cls) -> tuple[int, int]:
        """The addresses of the compiled `update_point` and `observe_point`."""
        return callback(cls.update_point, UPDATE).address, callback(cls.observe_point, OBSERVE).address

    def update(self, state: Array, gradient: Array, dt: float) -> Response:
        """Take one backward-Euler step under the velocity gradient L_ij = ∂v_i/∂x_j, of shape (..., 3, 3)."""
        gradient = np.asarray(gradient, dtype=float)
        shape, size = gradient.shape[:-2], len(self.state_kinds)
        flat = np.array(gradient.reshape(-1, 9), order="C")
        count = len(flat)
        start = np.array(np.broadcast_to(state, (*shape, size)).reshape(count, size), dtype=float, order="C")
        new, stress, tangent = np.empty_like(start), np.empty((count, 6)), np.empty((count, 9, 6))
        failed = update_points(
            self.compiled()[0], self.packed, start, flat, float(dt), new, stress, tangent, 0b111111111
        )
        if failed >= 0:
            raise SolverError(f"the stress at point {failed} grows too fast for a step of {dt:g} s")
        return Response(
            new.reshape(*shape, size),
            stress.reshape(*shape, 6),
            tangent.swapaxes(1, 2).reshape(*shape, 6, 3, 3),
        )
