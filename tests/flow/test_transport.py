"""The transport of an elastic stress under a free surface, by itself."""

import numpy as np
import pytest
from mpi4py import MPI

import fe_rheo as fr
from fe_rheo.flow.fem.kernels import SYMMETRIC
from fe_rheo.flow.levels import History
from fe_rheo.flow.stepper import Stepper
from fe_rheo.stepping.settings import Solver
from fe_rheo.support.timing import Stopwatch

POLYMER = fr.OldroydB(G=1.0, eta_s=1.0, relaxation_time=1.0)
STEP = 1e-7


@pytest.fixture
def bridge():
    """A function that gives the stepper of a coarse bridge of radius and length 1, and its level at rest."""
    made = []

    def make(law):
        instrument = fr.Filament(radius=1.0, length=1.0, refine=-1.5).build(MPI.COMM_SELF, {})
        made.append(Stepper(instrument, law, Solver(), Stopwatch()))
        return made[-1], made[-1].rest_level()

    yield make
    for stepper in made:
        stepper.linear.close()


def stretching(stepper):
    """A quadratic flow with no divergence."""
    (r, z), flow = stepper.instrument.node_positions.T, np.zeros(stepper.space.size)
    flow[stepper.space.velocity_dofs] = np.column_stack([-r * z, z**2])
    return flow


def carried(stepper, level, flow):
    stage = History(level).stage(STEP, "rate", 1.0)
    stepper.transport.carry(stage, flow, 1e-3)
    return stage.start["state"]


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_stress_keeps_its_energy(bridge, seed):
    """√C − 1/√C is continuous, random at each vertex, and 0 where fluid leaves. Its square is the energy."""
    stepper, rest = bridge(POLYMER)
    space, points = stepper.space, stepper.points
    r, z = space.coordinates[:, :2].T
    nodal = 30 * np.random.default_rng(seed).random(len(r)) * (r < 1 - 1e-9) * (z < 1 - 1e-9)
    shares = np.column_stack([1 - points.reference[0].sum(axis=1), points.reference[0]])
    root = (nodal[space.cell_nodes[:, :3]] @ shares.T).ravel()
    state = np.outer((root / 2 + np.sqrt(1 + root**2 / 4)) ** 2 - 1, np.eye(6)[1])

    def energy(state):
        C = state[:, SYMMETRIC].reshape(-1, 3, 3) + np.eye(3)
        return points.weights.ravel() * np.einsum("nii->n", C + np.linalg.inv(C))

    gains = energy(carried(stepper, rest | {"state": state}, stretching(stepper))) - energy(state)
    assert abs(gains.sum()) < 1e-5 * np.abs(gains).sum()


@pytest.mark.parametrize("model", ["oldroyd-b", "tc-strict", "kdr"])
def test_the_response_is_the_derivative_of_the_transport_by_the_velocity(bridge, model):
    laws = {"tc-strict": fr.StrictTC, "kdr": fr.KDR}
    law = laws[model](**fr.PRESETS["carbopol-like"]) if model in laws else POLYMER
    (stepper, rest), random = bridge(law), np.random.default_rng(1)
    space, flow = stepper.space, stretching(stepper)
    values = random.normal(size=rest["state"].shape) * np.where(
        np.array(law.state_kinds) == "number", 0.3, law.G
    )
    for at in np.flatnonzero(np.array(law.state_kinds) != "number")[::6]:
        values[:, at + 4 : at + 6] = 0
    level = rest | {"state": stepper.conditions.logarithm.undone(values, 0 * values).values}
    flow[space.velocity_dofs] += [0.1 * np.pi, 0.7]  # so that it runs along no side
    further = random.normal(size=space.size)
    before, after = (carried(stepper, level, flow + share * further) for share in (-1e-3, 1e-3))
    expected = (after - before)[:, law.elastic_entries[0]] / (2e-3 * STEP)
    by_node = further[space.velocity_dofs[space.velocity_nodes]].reshape(space.cell_count, 1, -1, 1)
    found = (stepper.transport.response() @ by_node).reshape(-1, 6)
    assert np.linalg.norm(found - expected) < 1e-3 * np.linalg.norm(expected)
