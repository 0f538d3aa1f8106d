"""Periodic boundaries, against flows that do not change along the period, and against the mesh repeated."""

import json

import numpy as np
import pytest
import pyvista
from mesh_samples import (
    AXIS,
    NEWTONIAN,
    SYMMETRY,
    TC,
    VISCOSITY,
    WALL,
    box,
    bricks,
    case,
    samples,
    save,
    solve,
    with_sheets,
)

import fe_rheo as fr
from fe_rheo.case.files import case_text

ALONG_X, ALONG_Y, ALONG_Z = (
    {one: {"type": "periodic", "to": other}}
    for one, other in (("left", "right"), ("bottom", "top"), ("back", "front"))
)
HEAVY = NEWTONIAN | {"density": 1e-6}
#: With it, `HEAVY` falls at a unit rate through the unit square.
GRAVITY = 12 * VISCOSITY / HEAVY["density"]
SIDE_WALLS = {"left": WALL, "right": WALL}
OLDROYD = {"model": "oldroyd-b", "G": 2.0, "eta_s": 1.0, "relaxation_time": 0.5}


@pytest.mark.parametrize(
    ("counts", "order", "refine", "warned"),
    [
        ((2, 3), 1, 0, False),
        ((3, 4), 2, 1, False),
        ((2, 1), 1, 0, True),
        ((1, 2), 2, 0, True),
        ((1, 2), 1, 1, False),
    ],
)
def test_a_falling_film_between_walls(tmp_path, counts, order, refine, warned):
    file = save(box(counts, order=order), tmp_path)
    row = solve(file, ALONG_Y | SIDE_WALLS, HEAVY, gravity=GRAVITY, refine=refine)
    assert [row["bottom.flow_rate"], row["top.flow_rate"]] == pytest.approx([1, -1], rel=1e-5)
    assert row["left.force_y"] == pytest.approx(-6 * VISCOSITY, rel=1e-5)
    assert any("three cells" in text for text in row["warnings"]) == warned


def test_a_pipe(tmp_path):
    boundaries = ALONG_Y | {"left": AXIS, "right": WALL}
    row = solve(save(box((2, 3)), tmp_path), boundaries, HEAVY, gravity=GRAVITY, coordinates="axisymmetric")
    assert row["bottom.flow_rate"] == pytest.approx(12 * np.pi / 8, rel=1e-3)


@pytest.mark.parametrize("hexahedra", [False, True])
def test_shear_between_plates_that_repeat_in_two_slanted_directions(tmp_path, hexahedra):
    sample = bricks((3, 1, 3), np.random.default_rng(0)) if hexahedra else box((3, 1, 3))
    sample.points[:, 0] += 0.4 * sample.points[:, 2]
    boundaries = ALONG_X | ALONG_Z | {"bottom": WALL, "top": {"type": "velocity", "value": [1, 0, 2]}}
    row = solve(save(sample, tmp_path), boundaries)
    assert [row["bottom.force_x"], row["bottom.force_z"]] == pytest.approx(
        [VISCOSITY, 2 * VISCOSITY], rel=1e-7
    )
    assert row["front.flow_rate"] == pytest.approx(1, rel=1e-7)


def test_a_baffle_through_the_period(tmp_path):
    file = save(with_sheets((2, 3), lambda x, y: np.isclose(x, 0.5)), tmp_path)
    row = solve(file, ALONG_Y | SIDE_WALLS | {"sheet": WALL}, HEAVY, gravity=GRAVITY)
    assert row["bottom.flow_rate"] == pytest.approx(0.25, rel=1e-5)


def wavy(start):
    """One period of a wavy channel, from a whole number of cells on."""
    return box(
        (8, 3), lambda x, y: (x + start / 8, y + (1 - y) * 0.15 * np.sin(2 * np.pi * (x + start / 8))), 2
    )


DRAGGED = ALONG_X | {"bottom": WALL, "top": {"type": "velocity", "value": [1, 0]}}


@pytest.mark.parametrize("degree", [2, 3])
def test_an_elastic_flow_does_not_depend_on_where_the_period_is_cut(tmp_path, degree):
    found = []
    for start in (0, 3):
        output = {"probes": {"a": [0.5, 0.4], "b": [0.99, 0.5]}}
        whole = case(save(wavy(start), tmp_path), DRAGGED, OLDROYD, {"value": 1.0, "duration": 0.5}, output)
        row = fr.run(whole.replace(solver={"degree": degree}), tmp_path / str(start)).summary
        probes = [samples(tmp_path / str(start) / "probes.csv", name) for name in "ab"]
        found.append(
            [
                row["stress"],
                row["bottom.force_x"],
                *(p[k][0] for p in probes for k in ("stress_xx", "pressure")),
            ]
        )
    assert found[1] == pytest.approx(found[0], rel=1e-5)
    frame = pyvista.PVDReader(tmp_path / "0" / "fields.pvd").read()[0]
    assert frame.bounds[:2] == pytest.approx((0, 1))
    assert frame.n_points == 17 * 7


def test_two_ranks_resume_a_periodic_run_with_a_baffle(tmp_path, cli):
    file = save(with_sheets((4, 4), lambda x, y: np.isclose(x, 0.25) and y < 0.25), tmp_path)
    first = case(file, DRAGGED | {"sheet": WALL}, TC, {"value": 1.0, "duration": 0.1})
    both = first.replace(steps=first.steps * 2)
    fr.run(first, tmp_path / "run")
    (tmp_path / "both.toml").write_text(case_text(both))
    done = cli("run", "both.toml", "--out", "run", "--resume", ranks=2)
    assert done.returncode == 0, done.stderr
    resumed, whole = json.loads((tmp_path / "run" / "summary.json").read_text()), fr.run(both).summary
    for key in ("stress", "right.flow_rate", "sheet.force_x"):
        assert resumed[key] == pytest.approx(whole[key], rel=1e-5)


@pytest.mark.parametrize(
    ("mapping", "boundaries", "message"),
    [
        (
            lambda x, y: (x, y ** (1 + x)),
            DRAGGED,
            r"'left' and 'right' do not match: the facet near .*Periodic Curve",
        ),
        (
            None,
            {"left": {"type": "periodic", "to": "top"}, "right": WALL, "bottom": WALL},
            "have 3 and 4 facets",
        ),
        (None, DRAGGED | {"right": WALL}, "'right' has another condition already"),
        (None, DRAGGED | {"left": {"type": "periodic", "to": "left"}}, "with itself"),
        (None, DRAGGED | {"left": {"type": "periodic", "to": "rihgt"}}, "Did you mean 'right'"),
        (None, ALONG_X | {"bottom": SYMMETRY, "top": SYMMETRY}, "rigid body"),
        (None, ALONG_X | ALONG_Y, "rigid body"),
    ],
)
def test_refusals(tmp_path, mapping, boundaries, message):
    with pytest.raises(fr.InputError, match=message):
        solve(save(box((4, 3), mapping or (lambda *x: x)), tmp_path), boundaries)


def test_an_axisymmetric_flow_cannot_repeat_along_the_radius(tmp_path):
    with pytest.raises(fr.InputError, match="repeat only along y"):
        solve(save(box((3, 3), lambda x, y: (x + 1, y)), tmp_path), DRAGGED, coordinates="axisymmetric")


def test_a_box_with_no_walls_at_all_falls_freely(tmp_path):
    row = solve(save(box((3, 3)), tmp_path), ALONG_X | ALONG_Y, NEWTONIAN | {"density": 5.0}, gravity=3.0)
    assert row["bottom.flow_rate"] == pytest.approx(3.0, rel=1e-5)


def test_kolmogorov_flow_converges_at_fourth_order(tmp_path):
    """A force (sin 2πy, 0) drives u = sin(2πy)/(4π²η), whose kinetic energy is ρ/(8π²η)²."""
    file, errors = save(box((3, 6)), tmp_path), []
    for refine in (0, 1):
        fluid, force = NEWTONIAN | {"density": 1.0}, ["sin(2*pi*y)", 0]
        row = solve(file, ALONG_X | ALONG_Y, fluid, body_force=force, refine=refine)
        errors.append(abs(row["kinetic_energy"] * (8 * np.pi**2 * VISCOSITY) ** 2 - 1))
    assert 10 * errors[1] < errors[0] < 0.01


def test_a_yield_stress_fluid_under_a_body_force_has_the_exact_flow_rate(tmp_path):
    """Herschel–Bulkley's, between walls that bear twice the yield stress."""
    yields, k, n = TC["sigma_y"], TC["k"], TC["n"]
    law = {"model": "herschel-bulkley", "sigma_y": yields, "k": k, "n": n}
    row = solve(
        save(box((3, 16)), tmp_path), ALONG_X | {"bottom": WALL, "top": WALL}, law, body_force=[4 * yields, 0]
    )
    exact = (yields / k) ** (1 / n) / 8 * (1 / (1 / n + 1) + 1 / (1 / n + 2))
    assert row["right.flow_rate"] == pytest.approx(exact, rel=2e-3)
    assert row["top.force_x"] == pytest.approx(2 * yields, rel=1e-5)
