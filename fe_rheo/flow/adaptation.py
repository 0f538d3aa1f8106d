"""When and where `geometry.adapt` refines the mesh."""

import bisect
import math
from dataclasses import dataclass, field

import numpy as np

from fe_rheo.flow.estimate import cell_errors
from fe_rheo.flow.fem.whole_mesh import whole_mesh
from fe_rheo.flow.levels import Level
from fe_rheo.flow.stepper import Stepper
from fe_rheo.meshing.bisection import Bisection
from fe_rheo.meshing.marked import Marked
from fe_rheo.meshing.simplices import side_nodes
from fe_rheo.stepping.driver import Outlook

# The flow has taken shape once its columns change by less than this share while the time grows by half.
_SHAPED = 0.05
# The steps that a new mesh gets to show its own error; and the share of the run that all rounds may take.
_STEPS_BETWEEN, _SHARE = 4, 0.25
# A flow that takes no shape is refined after this many of its settling times.
_PATIENCE = 30
# A round refines the cells that hold this much of the estimate, unless they make too many new ones.
_BULK = 0.9
# An estimate below this is round-off: the mesh holds the flow exactly.
_EXACT = 1e-13


def _rounded(stepper: Stepper, mesh: Marked) -> Marked:
    """Without this, the first mesh's parabolas would stand for a circle however fine the cells became."""
    if not stepper.instrument.circles:
        return mesh
    mesh, names = mesh.quadratic(), list(stepper.conditions.given)
    for name, radius in stepper.instrument.circles.items():
        cells, sides = np.nonzero(mesh.marks == names.index(name))
        nodes = np.unique(mesh.cells[cells[:, None], side_nodes(sides)])
        mesh.points[nodes] *= radius / np.linalg.norm(mesh.points[nodes], axis=1, keepdims=True)
    return mesh


def _refined(stepper: Stepper, level: Level) -> Marked | None:
    space = stepper.space
    own = (space.cell_index, cell_errors(stepper, level))
    index, errors = (np.concatenate(part) for part in zip(*space.comm.allgather(own), strict=True))
    errors = errors[np.argsort(index)]
    if errors.sum() < _EXACT:
        return None
    # Cells are taken in classes, so that round-off does not choose between those that are alike.
    classes = np.floor(-4 * np.log2(np.maximum(errors / errors.max(), 1e-30)) + 0.37).astype(int)
    enough = int(np.searchsorted(np.cumsum(np.bincount(classes, errors)), _BULK * errors.sum()))
    mesh = Bisection(whole_mesh(stepper.conditions))
    fitting = bisect.bisect_right(
        range(enough + 1), space.dim * len(errors), key=lambda last: mesh.cell_count(classes <= last)
    )
    return _rounded(stepper, mesh.refined(classes <= max(0, fitting - 1)))


@dataclass
class Adaptation:
    """The rounds begin once the flow has taken shape, or a quarter of the run is over. Times are a step's."""

    #: The rounds to go.
    left: int
    begun: bool = False
    #: The steps until the next round, and the time of the last.
    wait: int = 0
    last: float = 0.0
    #: Whether the last look found nothing to refine.
    idle: bool = False
    #: An earlier time, and the watched columns then.
    mark: float = 0.0
    marked: list[list[float]] = field(default_factory=list)

    def new_step(self) -> None:
        """Start a step's clock."""
        self.last, self.mark, self.marked, self.idle = 0.0, 0.0, [], False

    def is_provisional(self, time: float) -> bool:
        """Whether it is too early to call the flow steady."""
        return bool(self.left and not self.idle) or time < 1.25 * self.last

    def longest_step(self, outlook: Outlook) -> float:
        """So that the rounds are over by the middle of the run."""
        if not self.left or self.idle:
            return math.inf
        return _SHARE * outlook.run_length / (1 + _STEPS_BETWEEN * self.left)

    def _has_shape(self, time: float, watched: list[list[float]]) -> bool:
        if time < 1.5 * self.mark:
            return False
        before, self.mark, self.marked = self.marked, time, watched
        return bool(before) and all(
            np.abs(np.subtract(now, then)).max() <= _SHAPED * np.abs(now).max()
            for now, then in zip(watched, before, strict=True)
        )

    def follow(self, time: float, watched: list[list[float]], outlook: Outlook) -> None:
        """Take in an accepted step."""
        is_late = time >= min(_SHARE * outlook.run_length - outlook.step_start, _PATIENCE * outlook.settling)
        self.begun |= (self._has_shape(time, watched) and time >= outlook.settling / 4) or is_late
        self.wait = max(0, self.wait - 1)

    def finer_mesh(self, stepper: Stepper, level: Level, time: float) -> Marked | None:
        """For a level that has just been solved: a mesh to solve it on again, if it is time for one."""
        if self.wait or not (self.left and self.begun):
            return None
        mesh = _refined(stepper, level)
        self.idle, self.wait = mesh is None, _STEPS_BETWEEN
        if mesh is None:
            self.begun = False
        else:
            self.left, self.last = self.left - 1, time
        return mesh
