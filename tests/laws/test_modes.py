"""Modes share the motion, and their stresses add."""

import numpy as np
import pytest

import fe_rheo as fr

P = fr.PRESETS["carbopol-like"]
MAXWELL = [
    fr.OldroydB(G=G, eta_s=0.1, relaxation_time=time) for G, time in ((100.0, 0.01), (10.0, 1.0), (1.0, 20.0))
]
MIXED = [
    fr.KDR(**P),
    fr.Giesekus(G=40.0, eta_s=0.0, relaxation_time=0.5, mobility=0.2),
    fr.HerschelBulkley(sigma_y=5.0, k=2.0, n=0.6),
    fr.StrictTC(**P),
]


def start_up(law, geometry):
    output = fr.Output(times=[0.01, 0.1, 1.0])
    return fr.run(
        fr.Case(material=law, geometry=geometry, steps=[fr.Step(value=2.0, duration=1.0)], output=output)
    )


@pytest.mark.parametrize("geometry", [fr.SimpleShear(), fr.Uniaxial()], ids=lambda g: g.type)
def test_different_laws_add_up(geometry):
    whole, parts = (
        start_up(fr.Modes(modes=MIXED), geometry).series,
        [start_up(m, geometry).series for m in MIXED],
    )
    assert whole["stress"] == pytest.approx(sum(part["stress"] for part in parts), rel=1e-5)
    assert whole["min_eig_c"] == pytest.approx(
        np.minimum(parts[1]["min_eig_c"], parts[3]["min_eig_c"]), rel=1e-4
    )
    assert whole["structure"] == pytest.approx((parts[0]["structure"] + parts[3]["structure"]) / 2, rel=1e-4)


def test_creep_of_maxwell_modes_tends_to_their_whole_viscosity():
    case = fr.Case(
        material=fr.Modes(modes=MAXWELL), steps=[fr.Step(control="stress", value=1.0, until="steady")]
    )
    assert fr.run(case).summary["rate"] == pytest.approx(1 / 31.3, rel=1e-4)


def test_positive_parts_keep_their_places():
    places = [(part.at, part.size, part.softened_by) for part in fr.Modes(modes=MIXED).positive_parts()]
    assert places == [(12, 6, -1), (18, 6, 24), (24, 1, -1)]


def test_the_audit_adds_up_too():
    one, two = (start_up(law, fr.SimpleShear()).series for law in (MIXED[3], fr.Modes(modes=[MIXED[3]] * 2)))
    for column in ("free_energy", "dissipation", "dissipated"):
        assert two[column] == pytest.approx(2 * one[column], rel=1e-5)


def test_a_mode_may_be_a_file_and_be_swept(tmp_path):
    (tmp_path / "oil.toml").write_text('[material]\nmodel = "newtonian"\nviscosity = 2.0\n')
    (tmp_path / "case.toml").write_text(
        '[material]\nmodel = "modes"\n[[material.modes]]\nfile = "oil.toml"\n'
        '[[material.modes]]\nmodel = "herschel-bulkley"\npreset = "carbopol-like"\n'
        '[[steps]]\nvalue = 1.0\nduration = 1.0\n[[sweep]]\nkey = "material.modes.1.k"\nvalues = [1.0, 5.0]\n'
    )
    assert fr.run(tmp_path / "case.toml").series["stress"] == pytest.approx([97, 101])


@pytest.mark.parametrize(
    ("modes", "said"),
    [
        ([], "modes: .*at least 1"),
        ([{"model": "newtonian", "viscosity": 1.0, "density": 1.0}], "modes.0 has a density"),
        ([MAXWELL[0], {"model": "ptt", "G": 1.0}], "modes.1: missing 'eta_s'"),
    ],
)
def test_a_wrong_mode_is_named(modes, said):
    with pytest.raises(fr.InputError, match=said):
        fr.Modes(modes=modes)


def test_a_file_that_is_its_own_mode_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('[material]\nmodel = "modes"\n[[material.modes]]\nfile = "a.toml"\n')
    with pytest.raises(fr.InputError, match="name itself"):
        fr.load_case(tmp_path / "a.toml")
