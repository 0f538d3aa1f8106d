"""`fe-rheo fit`, from the data file to a run of the material."""

import tomllib
from pathlib import Path

import pytest
from fit_synthetic import TRUE

from fe_rheo import InputError, run
from fe_rheo.cli.entry import main

EXAMPLE = str(Path(__file__).parents[2] / "demos" / "data" / "synthetic-gel.csv")
FLOW_ONLY = ["fit", EXAMPLE, "--sample", "flow curve"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def start_up(beside=""):
    """The stress after 1 s at 0.1/s."""
    case = f'[material]\nfile = "material.toml"\n{beside}\n[[steps]]\nvalue = 0.1\nduration = 1.0\n'
    Path("case.toml").write_text(case)
    return run("case.toml").series["stress"][-1]


def test_the_example_gives_a_material_that_runs(capsys):
    assert main(["fit", EXAMPLE, "--model", "tc", "--out", "material.toml", "--compare", "kdr"]) == 0
    printed = capsys.readouterr().out
    assert "strain from 'Strain (%)' in %" in printed
    assert printed.index("\n  tc ") < printed.index("\n  kdr ")
    saved = tomllib.loads(Path("material.toml").read_text())
    assert saved["fit"]["fitted"] == list(TRUE)
    for name, (low, high) in saved["fit"]["intervals"].items():
        assert low < TRUE[name] < high
    assert Path("material.png").read_bytes().startswith(b"\x89PNG")
    assert start_up() == pytest.approx(36.25009, rel=0.02)


def test_a_run_names_what_a_flow_curve_lacks():
    assert main([*FLOW_ONLY, "--out", "material.toml", "--fix", "alpha=1", "--range", "rate=0.01:"]) == 0
    saved = tomllib.loads(Path("material.toml").read_text())
    assert set(saved["material"]) == {"model", "sigma_y", "k", "n", "alpha"}
    assert (saved["fit"]["fixed"], saved["fit"]["undetermined"]) == (["alpha"], ["G", "eta_s"])
    assert saved["fit"]["sources"][0]["rate"] == [0.01, 1000]
    with pytest.raises(InputError, match=r"missing 'G' .*amplitude sweep"):
        start_up()
    assert start_up("G = 430.0\neta_s = 23.0") == pytest.approx(36.25009, rel=0.02)


@pytest.mark.parametrize("taken", ["material.toml", "material.png"])
def test_nothing_is_replaced_unasked(taken, capsys):
    Path(taken).write_bytes(b"mine")
    assert main([*FLOW_ONLY, "--out", "material.toml"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert [path.read_bytes() for path in Path().iterdir()] == [b"mine"]
    assert main([*FLOW_ONLY, "--out", "material.toml", "--overwrite"]) == 0
    assert Path(taken).read_bytes() != b"mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["data.csv", "--out", "data.csv", "--overwrite"], "named twice"),
        (["data.csv", "--out", "."], "is a folder"),
        (["data.csv", "--out", "data.csv/material.toml", "--sample", "flow"], "cannot write"),
        (["data.csv", "--plot", "fit.doc"], "should end in .png"),
        (["data.csv", "--fix", "n=0,5"], "should be like alpha=1"),
        (["data.csv", "--range", "0.1"], "should be like rate=0.1:"),
        (["data.csv", "--compare", "bingham"], "unknown model 'bingham'"),
        (["absent.csv"], "does not exist"),
    ],
)
def test_bad_commands(arguments, message, capsys):
    Path("data.csv").write_bytes(Path(EXAMPLE).read_bytes())
    assert main(["fit", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert Path("data.csv").read_bytes() == Path(EXAMPLE).read_bytes()


def test_the_fit_needs_neither_dolfinx_nor_mpi(python):
    code = "import sys; sys.modules.update(dolfinx=None, mpi4py=None); from fe_rheo.cli.entry import main; "
    done = python("-c", code + f"sys.exit(main({FLOW_ONLY!r}))")
    assert done.returncode == 0, done.stderr
    assert "95% interval" in done.stdout
