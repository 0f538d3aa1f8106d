"""Orders in time and space, on manufactured solutions in which the transport of the state matters.

The stress and structure are chosen, and the sources that make them exact are worked out here from the laws'
equations, by complex-step and central differences. KDR is taken in its published form, with D^∇.
"""

from itertools import pairwise

import numpy as np
import pytest
from mpi4py import MPI

from fe_rheo import KDR, PRESETS, TC, Solver
from fe_rheo.boundaries import Velocity
from fe_rheo.flow.fem.conditions import Patch
from fe_rheo.flow.fem.volume_terms import Load
from fe_rheo.flow.instrument import Instrument
from fe_rheo.flow.levels import History
from fe_rheo.flow.stepper import Stepper
from fe_rheo.laws import OldroydB
from fe_rheo.meshing.grid import graded, grid_mesh
from fe_rheo.support.timing import Stopwatch

P = PRESETS["carbopol-like"]
G, ETA = P["G"], P["eta_s"]
# A steady, divergence-free velocity whose shear rate varies along the streamlines and never vanishes.
VELOCITY = ("4 + 3*y + 0.6*sin(2*x)*cos(2*y)", "0.5 - 0.6*cos(2*x)*sin(2*y)")


def velocity(x, y):
    return np.stack(
        [4 + 3 * y + 0.6 * np.sin(2 * x) * np.cos(2 * y), 0.5 - 0.6 * np.cos(2 * x) * np.sin(2 * y)], -1
    )


def gradient(x, y):
    L = np.zeros((*x.shape, 3, 3))
    L[..., :2, 0], L[..., :2, 1] = velocity(x + 1e-30j, y).imag * 1e30, velocity(x, y + 1e-30j).imag * 1e30
    return L


def target(L):
    D = (L + L.swapaxes(-1, -2)) / 2
    rate = np.sqrt(2 * (D * D).sum(axis=(-1, -2)))
    flow = P["sigma_y"] + P["k"] * rate ** P["n"]
    return D, (flow / (flow + ETA * rate))[..., None, None]


def elastic(x, y, t):
    s = np.zeros((*x.shape, 3, 3))
    s[..., 0, 0], s[..., 1, 1] = 40 * np.sin(3 * x + y - 8 * t), 20 * np.cos(2 * x - 2 * y + 5 * t)
    s[..., 0, 1] = s[..., 1, 0] = 60 + 25 * np.sin(2 * x + 2 * y) * np.cos(9 * t)
    return s


def structure(law, x, y, t):
    if law.model == "kdr":
        return target(gradient(x, y))[1]
    return (0.7 + 0.1 * np.cos(3 * x - y + 7 * t))[..., None, None]


def stress(law, x, y, t):
    if law.model == "oldroyd-b":
        return elastic(x, y, t) + 2 * ETA * target(gradient(x, y))[0]
    return elastic(x, y, t) + 2 * ETA * structure(law, x, y, t) * target(gradient(x, y))[0]


def following(field, x, y, t, d=1e-5):
    """The material derivative."""
    u, v = np.moveaxis(velocity(x, y), -1, 0)
    return (field(x + d * u, y + d * v, t + d) - field(x - d * u, y - d * v, t - d)) / (2 * d)


def packed(s):
    return s.reshape(-1, 9)[:, [0, 4, 8, 1, 5, 2]]


def sources(law, x, y, t):
    """What must be added to the rate of change of each entry of the state."""
    L = gradient(x, y)
    D, g = target(L)

    def convected(field):
        value = field(x, y, t)
        return following(field, x, y, t) - L @ value - value @ L.swapaxes(-1, -2)

    if law.model == "oldroyd-b":
        return packed(convected(elastic) - 2 * G * D + elastic(x, y, t) / law.relaxation_time)
    if law.model == "kdr":
        own = -G / ETA * (1 - g) * stress(law, x, y, t) + 2 * G * g * D
        own += 2 * ETA * g * convected(lambda x, y, t: target(gradient(x, y))[0])
        return np.pad(packed(convected(lambda *at: stress(law, *at)) - own), ((0, 0), (0, 6)))
    lam = structure(law, x, y, t)
    extra = convected(elastic) - 2 * G * lam**2 * D + G / ETA * (1 - lam) * elastic(x, y, t)
    growth = following(lambda *at: structure(law, *at), x, y, t) - P["alpha"] * G / ETA * (g - lam)
    return np.column_stack([packed(extra), -growth.ravel()])


def exact_state(law, x, y, t):
    if law.model == "oldroyd-b":
        return packed(elastic(x, y, t))
    if law.model == "tc":
        return np.column_stack([packed(elastic(x, y, t)), 1 - structure(law, x, y, t).ravel()])
    # KDR's state is the stress less what a jump from rest to this rate gives.
    jump = law.update(law.rest_state(), gradient(x, y).reshape(-1, 3, 3), 0.0)
    return np.column_stack([packed(stress(law, x, y, t)) - jump.stress, jump.state[:, 6:]])


def solve(law, cells, degree, steps, end):
    """The error in stress at the state's points, and the error in velocity."""
    mesh = grid_mesh(MPI.COMM_SELF, [graded(0, 1, cells)] * 2)
    patch = Patch(lambda x: np.full(x.shape[1], True), Velocity(value=VELOCITY))
    stepper = Stepper(Instrument(mesh, {"all": patch}), law, Solver(degree=degree), Stopwatch())
    points, (inlet,) = stepper.points, stepper.conditions.openings
    x, y = points.x[..., 0], points.x[..., 1]
    body = Load(points, np.zeros((*points.shape, 3)), external=True)
    stepper.equations.terms.append(body)
    carry = stepper.transport.carry

    def forced(stage, *more):
        """The test says what flows in, and adds its sources to the law's start."""
        entering = exact_state(law, inlet.points.x[..., 0], inlet.points.x[..., 1], t)
        inlet.entering = stepper.conditions.logarithm.of(entering, 0 * entering).values
        sweeps = carry(stage, *more)
        stage.start["state"] += stage.h * sources(law, x, y, t)
        return sweeps

    stepper.transport.carry, inlet.flux = forced, lambda *_: None
    inlet.start = inlet.conclude = stepper.transport.conclude = lambda *_: None
    stepper._check_positive = lambda _: None
    dt, d = end / steps, 1e-5

    def level(t):
        state = np.ascontiguousarray(exact_state(law, x, y, t))
        change = following(lambda *at: exact_state(law, *at).reshape(*x.shape, -1), x, y, t).reshape(
            state.shape
        )
        return {"state": state, "source": change, "amplitude": np.ones(()), "x": flow}

    rest, flow = stepper.rest_level(), np.zeros(stepper.space.size)
    flow[stepper.space.velocity_dofs] = velocity(*stepper.instrument.node_positions.T)
    history = History(rest | level(-dt))
    history.shift(-dt)
    history.accept(0.0, level(0.0))
    for t in dt * np.arange(1, steps + 1):
        stage = history.stage(t, "rate", 1.0)
        body.force = -(stress(law, x + d, y, t) - stress(law, x - d, y, t))[..., 0] / (2 * d)
        body.force -= (stress(law, x, y + d, t) - stress(law, x, y - d, t))[..., 1] / (2 * d)
        stepper.solve(stage, 100.0)
        stage.new["source"] += sources(law, x, y, t)
        history.accept(t, stage.new)
    stepper.linear.close()
    last, weight = history.levels[0], np.sqrt(points.weights.reshape(-1, 1))
    u = points.evaluate(last["x"])[..., 9:11] - velocity(x, y)
    return weight * (last["stress"] - packed(stress(law, x, y, end))), weight * u.reshape(-1, 2)


def orders(errors):
    return [np.log2(np.linalg.norm(a) / np.linalg.norm(b)) for a, b in pairwise(errors)]


@pytest.mark.parametrize(
    "law", [TC(**P), KDR(**P), OldroydB(G=G, eta_s=ETA, relaxation_time=0.1)], ids=lambda law: law.model
)
class TestOrders:
    def test_second_order_in_time(self, law):
        errors = [solve(law, 6, 3, steps, 0.1)[0] for steps in (10, 20, 40, 80)]
        # Differences between runs leave out the error in space, which they share.
        assert orders([a - b for a, b in pairwise(errors)]) == pytest.approx([2, 2], abs=0.25)

    @pytest.mark.parametrize("degree", [2, 3])
    def test_order_in_space(self, law, degree):
        stresses, velocities = zip(*(solve(law, n, degree, 100, 0.025) for n in (4, 8)), strict=True)
        assert orders(stresses)[0] > degree - 0.3
        assert orders(velocities)[0] > degree + 0.6
