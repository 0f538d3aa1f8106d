"""The solver, for a velocity space and Dirichlet conditions made in plain DOLFINx."""

import logging
from collections.abc import Sequence
from typing import Self

import numpy as np
from dolfinx import fem

from fe_rheo.flow.driver import FlowDriver
from fe_rheo.flow.fem.points import Points
from fe_rheo.flow.fem.pressure_rank import check_pressure
from fe_rheo.flow.instrument import Instrument
from fe_rheo.laws import Law
from fe_rheo.stepping.procedure import Procedure
from fe_rheo.stepping.settings import Output, Solver
from fe_rheo.stepping.steps import Initial, Step, why_no_answer
from fe_rheo.support.errors import InputError
from fe_rheo.support.ranks import abort_on_uncaught_error
from fe_rheo.support.schema import Array
from fe_rheo.support.timing import Stopwatch


class _Given(Instrument):
    def __init__(self, V: fem.FunctionSpace, bcs: Sequence[fem.DirichletBC], axisymmetric: bool) -> None:
        super().__init__(V.mesh, {}, axisymmetric=axisymmetric)
        self._V, self.dirichlet = V, bcs

    def velocity_space(self, degree: int) -> fem.FunctionSpace:
        return self._V


class FlowSolver:
    """A law on the vector Lagrange space `V`, at rest. A step's rate multiplies the values of `bcs`.

    Where no condition is given the boundary is free of traction. On an axisymmetric mesh x is the radius,
    and a third component of `V` is the swirl. A `with` block, or `close`, frees PETSc's memory.
    """

    def __init__(
        self,
        V: fem.FunctionSpace,
        law: Law,
        bcs: Sequence[fem.DirichletBC],
        *,
        axisymmetric: bool = False,
        settings: Solver | None = None,
    ) -> None:
        if V.mesh.comm.size > 1:
            abort_on_uncaught_error()
        self._settings = settings or Solver()
        self._driver = FlowDriver(_Given(V, bcs, axisymmetric), law, self._settings, Stopwatch())
        space = self._driver.space
        if not self._driver.stepper.equations.density:
            self._driver.stepper.conditions.check_anchored()
        check_pressure(
            self._driver.stepper.conditions,
            "Cut each such cell at its centroid, or run the mesh from a file, which does that by itself",
        )
        tensors = fem.functionspace(V.mesh, ("Discontinuous Lagrange", space.degree - 1, (6,)))
        self._nodes = Points(space, np.arange(space.cell_count), tensors.element.basix_element.points[None])
        #: DOLFINx functions, which `advance` keeps up to date. The stress is (xx, yy, zz, xy, yz, xz).
        self.velocity, self.pressure = (
            fem.Function(V, name="velocity"),
            fem.Function(space.Q, name="pressure"),
        )
        self.stress = fem.Function(tensors, name="stress")
        self.time = 0.0

    def advance(self, step: Step) -> None:
        """Run one step, from where the last one ended."""
        driver, space = self._driver, self._driver.space
        if step.control == "sigma_zz":
            raise InputError("a mesh cannot hold 'sigma_zz'")
        if reason := why_no_answer(step, driver.law, driver.stepper.equations.density > 0):
            raise InputError(reason)
        procedure = Procedure(driver, Initial(), [step], Output(points=1), self._settings.steady_tolerance)
        for _ in procedure:
            pass
        for warning in procedure.at.warnings.values() if space.comm.rank == 0 else ():
            logging.getLogger("fe_rheo").warning(warning)
        self.time += float(procedure.row()[0])
        x = driver.level["x"]
        self.velocity.x.array[:], self.pressure.x.array[:] = (
            x[space.velocity_dofs].ravel(),
            x[space.pressure_dofs],
        )
        cells = self.stress.function_space.dofmap.list[: space.cell_count]
        stress = driver.level["stress"].reshape(*driver.stepper.points.shape, 6)
        self.stress.x.array.reshape(-1, 6)[cells] = self._nodes.from_state(stress)
        self.stress.x.scatter_forward()

    def force(self, facets: Array) -> Array:
        """The force of the fluid on these boundary facets, from the reactions at their nodes."""
        driver, space = self._driver, self._driver.space
        sides = driver.stepper.conditions.facets.select(facets)
        tests = (driver.instrument.on_sides(sides, axis) for axis in np.eye(3)[: space.components])
        return -np.array([space.dot(test, driver.reactions) for test in tests])

    def close(self) -> None:
        """Free the linear solver, on all ranks together."""
        self._driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None:  # after an error the other ranks may not be here to join in
            self.close()
