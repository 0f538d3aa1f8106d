"""Each meshed demo, coarsened, against a number that does not come from the solver."""

import math
import runpy

import numpy as np
import pytest
from mesh_samples import ROOT, samples
from pytest import approx
from scipy.integrate import simpson

import fe_rheo as fr
from fe_rheo.verification.herschel_bulkley import CouetteFlow, DuctFlow, Fluid

FLUID = Fluid(94.0, 28.0, 0.42)
QUICK = {"geometry.refine": -1, "solver.tolerance": 1e-3}


@pytest.fixture
def demo(tmp_path):
    """Write a case out as a user would, and run it."""

    def run(name, changes=QUICK, out=None):
        path = fr.new(name, tmp_path)
        assert path.read_bytes() == (ROOT / "demos" / f"{name}.toml").read_bytes()
        return fr.run(fr.load_case(path, changes), out)

    return run


def test_plate_3d(demo):
    """Under a small strain the sample is a Kelvin–Voigt solid, whose stress is G γ + η_s γ̇."""
    row = demo("plate-3d", QUICK | {"steps.0.duration": 0.05, "steps.0.value": 1e-3}).summary
    assert row["torque"] == approx(math.pi * 0.02**3 / 2 * 1e-3 * (430 * 0.05 + 23), rel=0.01)


def test_plate_creep(demo):
    """Under a small torque the tool rings as a damped oscillator."""
    changes = {"geometry.refine": -2, "steps.0.value": 0.1, "steps.0.duration": 0.3}
    series, mass = demo("plate-creep", changes).series, 1e-4 * 2 * 0.001 / (math.pi * 0.02**4)
    fast, slow = np.roots([mass, 23, 430])
    left = (slow * np.exp(fast * series["time"]) - fast * np.exp(slow * series["time"])) / (slow - fast)
    assert np.iscomplex(fast)
    assert series["strain"] * 430 / 0.1 == approx(1 - left.real, abs=3e-3)


def test_cone_plate(demo):
    row = demo("cone-plate").summary
    assert row["stress"] == approx(94 + 28, rel=2e-3)
    assert row["thrust"] == approx(math.pi * 0.02**2 * (94 + 28) ** 2 / 430, rel=5e-3)


def test_couette(demo):
    exact = CouetteFlow.at_speed(FLUID, 0.01, 0.02, 0.3)
    assert demo("couette").summary["torque"] == approx(0.04 * exact.torque, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "radius", "length", "rate"), [("filament", 0.003, 0.003, 1.0), ("squeeze", 0.01, 0.004, -0.5)]
)
def test_free_surfaces_keep_their_volume(demo, name, radius, length, rate):
    row = demo(name, QUICK | {"steps.0.duration": 0.4}).summary
    assert row["volume"] == approx(math.pi * radius**2 * length, rel=1e-3)
    assert row["length"] == approx(length * math.exp(0.4 * rate), rel=1e-3)
    assert row["force"] * rate > 0 > (row["mid_radius"] - radius) * rate


@pytest.mark.parametrize(
    ("name", "flow_rate"), [("cross-slot", 1e-6), ("contraction", 1e-6), ("cylinder", 2e-5)]
)
def test_ducts_conserve_volume_and_energy(demo, name, flow_rate):
    """Over the sample's volume, the pressure's work is stored or dissipated. Early on little is carried."""
    volume = {
        "cross-slot": (4 + 4 * 12) * 1e-6 / 2,  # for each outlet
        "contraction": (8 * 20 + 2 * 20) * 1e-6,
        "cylinder": 0.02 * 0.13 - math.pi * 0.005**2,
    }[name]
    series = demo(name, {"steps.0.duration": 0.05}).series
    assert series["flow_rate"] == approx(flow_rate, rel=1e-6)
    work = simpson(series["pressure_drop"] * flow_rate, x=series["time"])
    taken = series["free_energy"][-1] + simpson(series["dissipation"], x=series["time"])
    assert work == approx(volume * taken, rel=0.01)


def test_channel(demo, tmp_path):
    exact = DuctFlow.at_mean_velocity(FLUID, 0.001, 0.001)
    row = demo("channel", QUICK | {"output.fields": False}, tmp_path / "a").summary
    assert row["stress"] == approx(exact.wall_stress, rel=2e-3)
    across = samples(tmp_path / "a" / "lines.csv", "across")
    assert across["velocity_x"] == approx(exact.velocity(across["y"]), abs=2e-6)


def test_pipe(demo):
    mean = DuctFlow(FLUID, 0.001, 3e5, pipe=True).mean_velocity + 1e-8 * 150**2
    assert demo("pipe").summary["rate"] == approx(mean / 0.001, rel=2e-3)


def test_herschel_bulkley(demo):
    exact = DuctFlow(FLUID, 0.01, 3e4, pipe=True)
    assert demo("herschel-bulkley", {}).summary["flow_rate"] == approx(exact.flow_rate, rel=1e-4)


def test_sphere(demo):
    """Under a small load the sample is a Kelvin–Voigt solid, with Bohlin's wall correction of 1.680."""
    changes = {"steps.0.value": 0.1, "steps.1.value": 0.1, "steps.0.duration": 1, "steps.1.duration": 0.1}
    assert demo("sphere", QUICK | changes).summary["strain"] == approx(0.1 / (6 * 1.680 * 430), rel=0.01)


def test_mesh(demo):
    row = demo("mesh", {"steps.0.duration": 0.5}).summary
    assert row["cup.torque"] == approx(-row["vane.torque"], rel=1e-6)
    assert row["cup.torque"] > 0.01


def example(name):
    return fr.run(fr.load_case(ROOT / "meshes" / f"{name}.toml", {"steps.0.duration": 0.05})).summary


def test_the_nozzles_wall_bears_the_pressure():
    assert example("nozzle")["wall.force_y"] == approx(-2000 * math.pi * 0.002**2, rel=0.01)


def test_the_elbow_passes_its_inflow():
    assert example("elbow")["outlet.flow_rate"] == approx(0.2 * 0.005 * math.pi * 0.005**2 / 2, rel=5e-3)


def test_schaefer_turek():
    drag, _, pressure = runpy.run_path(ROOT / "benchmarks" / "schaefer_turek.py")["measure"](refine=0)
    assert drag["measured"] == approx(5.579535, rel=0.005)
    assert pressure["measured"] == approx(0.117520, rel=0.01)
