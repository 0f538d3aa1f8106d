"""`fe-rheo check` says what a case holds, and finds what a run would refuse."""

import re

import pytest
from mesh_samples import OUTFLOW, ROOT, WALL, case, save, with_sheets
from PIL import Image

import fe_rheo as fr
from fe_rheo.case.files import case_text
from fe_rheo.cli import main
from fe_rheo.flow.stepper import Stepper

DUCT = {"left": {"type": "pressure", "value": 24}, "right": OUTFLOW, "bottom": WALL, "top": WALL}


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    def call(file, *settings):
        with monkeypatch.context() as patch:
            patch.chdir(tmp_path)
            patch.setattr(Stepper, "solve", lambda *_: pytest.fail("a step was solved"))
            status = main(["check", str(file), *(f"--set={setting}" for setting in settings)])
        return status, "".join(capsys.readouterr())

    return call


def own_case(folder, boundaries):
    file = save(with_sheets((4, 2), lambda x, y: y == 0.5), folder)
    (folder / "own.toml").write_text(case_text(case(file, boundaries)))
    return folder / "own.toml"


def test_a_mesh_is_listed_drawn_and_sized_as_it_runs(tmp_path, check):
    file = own_case(tmp_path, DUCT | {"sheet": WALL})
    status, said = check(file)
    assert status == 0
    assert re.search(r"'left' \(\d\): pressure, value = 24.0\n +2 facets, at x = 0, y = 0 to 1 m", said)
    assert re.search(r"'sheet' \(\d\): wall \(4 facets within the fluid\)", said)
    size = fr.run(file).summary["solver"]
    assert f"{size['cells']} cells in 2D and {size['unknowns']} unknowns" in said
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["own-boundaries.png"]
    colours = {
        colour[:3] for _, colour in Image.open(tmp_path / "results" / "own-boundaries.png").getcolors(99999)
    }
    assert {(31, 119, 180), (255, 127, 14), (44, 160, 44), (214, 39, 40), (148, 103, 189)} <= colours


def test_a_missing_condition_is_shown_before_it_is_refused(tmp_path, check):
    status, said = check(own_case(tmp_path, {"left": WALL, "top": WALL, "bottom": WALL}))
    assert status == 2
    assert re.search(r"'right' \(\d\): NO CONDITION.*wrote .*no condition is given for 'right'", said, re.S)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("output.probes.far=[3, 0]", "lies outside the fluid"),
        ("steps.0.control=stress", "no boundary has a velocity"),
        ("boundaries.left.value=log(y - 2)", "no finite value"),
        ("geometry.refine=20", r"about [\d,]+ cells.*GB of memory.*above the limit"),
    ],
)
def test_the_errors_of_a_run_are_found(tmp_path, check, setting, message):
    status, said = check(own_case(tmp_path, DUCT), setting)
    assert status == 2
    assert re.search(message, said, re.S)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("start-up", "a single point"),
        ("flow-curve", "sweep: 17 runs"),
        ("plate-3d", "the rest: free of traction"),
    ],
)
def test_other_kinds_of_case(check, name, expected):
    status, said = check(ROOT / "demos" / f"{name}.toml")
    assert status == 0
    assert expected in said


def test_each_mesh_of_a_sweep_is_set_up(tmp_path, check):
    file = own_case(tmp_path, DUCT)
    file.write_text(
        case_text(fr.load_case(file).replace(sweep=[{"key": "geometry.refine", "values": [0, 1]}]))
    )
    status, said = check(file)
    assert status == 0
    assert re.findall(r"size: (\d+) cells", said) == ["16", "64"]
