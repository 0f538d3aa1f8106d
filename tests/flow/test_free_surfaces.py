"""The condition `free-surface` on a user's mesh."""

import math

import numpy as np
import pytest
from mesh_samples import AXIS, OUTFLOW, ROOT, SYMMETRY, VISCOSITY, WALL, box, case, save, sector
from pytest import approx

import fe_rheo as fr

SKIN = {"type": "free-surface"}
HEAVY = {"model": "newtonian", "viscosity": VISCOSITY, "density": 1.0}


def run(mesh, folder, sides, duration, rate=0.0, tolerance=1e-3, **options):
    """`sides` are the conditions on the left, right, bottom and top."""
    boundaries = dict(zip(("left", "right", "bottom", "top"), sides, strict=True))
    made = case(save(mesh, folder), boundaries, step={"value": rate, "duration": duration}, **options)
    return fr.run(made.replace(solver=fr.Solver(tolerance=tolerance, inertia=False))).summary


def test_a_wave_levels_at_the_exact_rate(tmp_path):
    """On a layer of depth 1, tension and weight pull together. The file's cells are straight."""
    k, height, sides = math.pi / 2, 1e-3, (SYMMETRY, SYMMETRY, WALL, SKIN | {"surface_tension": 0.4})
    exact = (3 + 0.4 * k * k) / (4 * VISCOSITY * k) * (math.sinh(2 * k) - 2 * k) / (math.cosh(k) ** 2 + k * k)
    errors = []
    for n in (2, 4):
        mesh = box((2 * n, n), lambda x, y: (2 * x, y * (1 + height * np.cos(math.pi * x))))
        row = run(mesh, tmp_path, sides, 1 / exact, tolerance=1e-5, material=HEAVY, gravity=3.0)
        errors.append(abs(math.e * (row["top.y_max"] - row["top.y_min"]) / (2 * height) - 1))
        assert row["bottom.force_y"] == approx(-6.0, rel=1e-4)
    assert errors[1] < min(0.02, errors[0] / 3)


@pytest.mark.parametrize("degrees", [50, 120])
def test_a_drop_slides_to_its_contact_angle(tmp_path, degrees):
    """It ends as a spherical cap. Its outer boundaries are one surface, with a corner at first."""
    skin = SKIN | {"surface_tension": 1.0}
    sides = AXIS, skin | {"contact_angle_degrees": degrees}, {"type": "slip", "coefficient": 1.0}, skin
    row, cosine = (
        run(box((4, 4)), tmp_path, sides, 80, coordinates="axisymmetric"),
        math.cos(math.radians(degrees)),
    )
    radius = (3 / ((1 - cosine) ** 2 * (2 + cosine))) ** (1 / 3)
    assert row["top.y_max"] == approx(radius * (1 - cosine), rel=0.005)
    assert row["volume"] == approx(math.pi, rel=1e-3)


def test_a_pinned_meniscus_is_a_cap_of_the_volume_fed(tmp_path):
    sides = (
        AXIS,
        WALL,
        {"type": "flow-rate", "value": 1.0},
        SKIN | {"surface_tension": 300.0, "contact": "pinned"},
    )
    row = run(box((4, 4)), tmp_path, sides, math.pi * 1.5 * (3 + 1.5**2) / 6, 1.0, coordinates="axisymmetric")
    assert row["solver"]["remeshes"] > 0
    assert (row["top.y_min"], row["top.y_max"]) == approx((1.0, 2.5), rel=0.003)


def test_a_front_rolls_along_a_channel(tmp_path):
    """The fountain flow's front is 0.83 to 0.95 of the half-width ahead of its contact line."""
    sides = {"type": "flow-rate", "value": 1.0}, SKIN | {"contact": "rolling"}, SYMMETRY, WALL
    row = run(box((8, 6), lambda x, y: (2 * x, y)), tmp_path, sides, 4.0, 1.0)
    assert row["volume"] == approx(6.0, rel=1e-3)
    assert 0.8 < row["right.x_max"] - row["right.x_min"] < 1.0


def test_a_wall_that_moves_is_the_filaments_plate(tmp_path):
    plate = {"type": "velocity", "value": [0, "exp(t)"], "moves": True}
    sides = AXIS, SKIN | {"surface_tension": 1.0, "contact": "pinned"}, WALL, plate
    row = run(box((6, 8)), tmp_path, sides, 0.7, 1.0, tolerance=1e-4, coordinates="axisymmetric")
    geometry = fr.Filament(radius=1, length=1, surface_tension=1.0, refine=-1)
    steps = [fr.Step(value=1, duration=0.7)]
    built = fr.run(
        fr.Case(material=fr.Newtonian(viscosity=VISCOSITY), geometry=geometry, steps=steps)
    ).summary
    assert row["right.y_max"] == approx(math.exp(0.7), rel=1e-3)
    assert (-row["top.force_y"], row["right.x_min"]) == approx(
        (built["force"], built["neck_radius"]), rel=0.005
    )


def test_a_jet_leaves_with_its_capillary_pressure(tmp_path):
    """A round plug is undisturbed only if the outlet lets the surface go on."""
    sides = AXIS, SKIN | {"surface_tension": 3.0}, {"type": "velocity", "value": [0, 1]}, OUTFLOW
    row = run(box((2, 4)), tmp_path, sides, 1.0, 1.0, coordinates="axisymmetric")
    assert (row["right.x_min"], row["right.x_max"], row["top.pressure"]) == approx((1, 1, 3), rel=1e-6)


def test_a_surface_that_meets_itself_ends_the_run(tmp_path):
    """A ring with a narrow cut is pulled shut by a force towards its middle."""
    mesh = box((3, 20), lambda r, turn: sector(r, 3.9 * turn), order=2)
    boundaries = dict.fromkeys(("left", "right", "bottom", "top"), SKIN)
    made = case(
        save(mesh, tmp_path), boundaries, HEAVY, {"value": 0, "duration": 20}, body_force=["-x", "-y"]
    )
    row = fr.run(made).summary
    assert row["status"] == "stopped"
    assert "has met itself near" in row["reason"]


def test_a_drop_that_falls_off_ends_the_run(tmp_path):
    sides = AXIS, SKIN | {"surface_tension": 0.5, "contact": "pinned"}, SKIN | {"surface_tension": 0.5}, WALL
    row = run(
        box((4, 6), lambda x, y: (x, 3 * y)),
        tmp_path,
        sides,
        100,
        material=HEAVY,
        gravity=0.4,
        coordinates="axisymmetric",
    )
    assert row["status"] == "stopped"
    assert "the fluid is breaking near" in row["reason"]
    assert row["volume"] == approx(3 * math.pi, rel=1e-3)


@pytest.mark.parametrize(
    ("contact", "reason"), [("pinned", "come down onto 'right'"), ("sliding", "reached the opening 'bottom'")]
)
def test_a_tank_that_drains_ends_the_run(tmp_path, contact, reason):
    wall, drain = {"type": "slip", "coefficient": 1.0}, {"type": "velocity", "value": [0, -1]}
    sides = SYMMETRY, wall, drain, SKIN | {"contact": contact}
    assert reason in run(box((4, 4)), tmp_path, sides, 2.0, 1.0, material=HEAVY, gravity=200.0)["reason"]


def test_the_nozzle_extrudes_what_it_is_fed():
    series = fr.run(fr.load_case(ROOT / "meshes" / "extrusion.toml", {"steps.0.duration": 2.0})).series
    assert series["volume"] - series["volume"][0] == approx(3e-9 * series["time"], abs=2e-11)
    assert series["skin.y_min"][-1] < -6e-9 / (math.pi * series["skin.x_max"][-1] ** 2) < -1e-3


@pytest.mark.parametrize(
    ("sides", "message"),
    [
        ((WALL, WALL, WALL, SKIN | {"contact": "sliding"}), "cannot slide where the fluid sticks"),
        ((WALL, WALL, WALL, SKIN | {"contact": {"bottom": "pinned"}}), "does not end on 'bottom'"),
        ((WALL, WALL, WALL, SKIN | {"contact_angle_degrees": 30}), "a contact line that slides"),
        ((WALL, WALL, {"type": "velocity", "value": [0, 1], "moves": True}, OUTFLOW), "has a 'free-surface'"),
        (
            ({"type": "periodic", "to": "right"}, {"type": "periodic", "to": "left"}, WALL, SKIN),
            "be periodic",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(tmp_path, sides, message):
    with pytest.raises(fr.InputError, match=message):
        run(box((3, 3)), tmp_path, sides, 1.0)


def test_3d_is_refused(tmp_path):
    boundaries = dict.fromkeys(("left", "right", "bottom", "top", "back"), WALL) | {"front": SKIN}
    with pytest.raises(fr.InputError, match=r"boundaries\.front: .* planar or axisymmetric"):
        fr.run(case(save(box((1, 1, 1)), tmp_path), boundaries))
