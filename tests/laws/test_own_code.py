"""Users' own code is what runs: after an edit, in a sweep, as a plugin and on resuming."""

import json
import os
import sys
import types

import numpy as np
import own_laws
import pytest

import fe_rheo as fr
from fe_rheo import cli
from fe_rheo.laws import LAWS
from fe_rheo.support import machine_code, plugins
from fe_rheo.support.dependencies import Survey

HAND_WRITTEN = """
import fe_rheo as fr
from fe_rheo.laws.tensors import deviatoric, scale, store, symmetric

def update(p, start, gradient, h, state, stress, tangent, columns):
    store(stress, 0, scale(2 * p[0] * {factor}, symmetric(deviatoric(gradient))))
    return True

class Mine(fr.Newtonian):
    model: str = "mine"
    update_point = staticmethod(update)
"""
WRITTEN = """
import fe_rheo as fr
from fe_rheo.algebra import sym

class Mine(fr.EquationLaw):
    model: str = "mine"
    viscosity: fr.Positive

    def stress(self, q, L):
        return {factor} * 2 * self.viscosity * sym(L)
"""
CASE = '[material]\nmodel = "mine"\nviscosity = 1.0\n[[steps]]\nvalue = 2.0\nduration = 1.0\n'


@pytest.fixture(autouse=True)
def as_before(monkeypatch, tmp_path):
    """Forget the laws and modules that a test defines."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = dict(LAWS)
    yield
    LAWS.clear()
    LAWS.update(before)
    for name in [name for name in sys.modules if name.startswith("my_")]:
        del sys.modules[name]


def stress(material, **more):
    return fr.run(fr.Case(material=material, steps=[fr.Step(value=2.0, duration=1.0)], **more)).series[
        "stress"
    ][-1]


@pytest.mark.parametrize("cell", [HAND_WRITTEN, WRITTEN], ids=["by hand", "as equations"])
def test_in_a_notebook_a_changed_constant_and_a_redefined_law_are_what_runs(cell):
    notebook = sys.modules["my_notebook"] = types.ModuleType("my_notebook")
    exec(cell.format(factor="FACTOR"), vars(notebook))
    for notebook.FACTOR in (1.0, 5.0):
        assert stress(notebook.Mine(viscosity=1.0)) == 2 * notebook.FACTOR
    earlier, sweep = notebook.Mine(viscosity=1.0), [fr.Sweep(key="material.viscosity", values=[1.0])]
    exec(cell.format(factor=7.0), vars(notebook))
    assert (
        stress({"model": "mine", "viscosity": 1.0}) == stress(notebook.Mine(viscosity=1.0), sweep=sweep) == 14
    )
    assert stress(earlier, sweep=sweep) == 10


def test_an_edit_of_another_module_is_noticed_by_the_next_process(python, tmp_path):
    head = "import my_formulas\nfrom my_constants import FACTOR\n"
    tail = "print(fr.flow_curve(Mine(viscosity=1.0), 2.0))"
    law = HAND_WRITTEN.format(factor="FACTOR * my_formulas.factor()").replace("return True", "return h > 0")
    (tmp_path / "law.py").write_text(head + law + tail)
    for constant, function in ((1, 1), (5, 3)):
        (tmp_path / "my_constants.py").write_text(f"FACTOR = {constant}")
        (tmp_path / "my_formulas.py").write_text(
            f"import numba\n@numba.njit\ndef factor():\n    return {function}"
        )
        assert float(python("-B", "law.py").stdout) == 2 * constant * function


@pytest.mark.parametrize(
    ("setting", "reading"),
    [
        ("FACTOR = {}", "other.FACTOR"),
        ("import numba\n@numba.njit\ndef factor():\n    return {}", "other.factor()"),
        ("import numpy\nTABLE = numpy.full(5000, 1.0)\nTABLE[2500] = {}", "other.TABLE[2500]"),
        ("class Settings:\n    factor = {}", "other.Settings.factor"),
        ("factor = (lambda x: lambda: x)({})", "other.factor()"),
        ("def factor(x={}):\n    return x", "other.factor()"),
        ("import types\nheld = types.SimpleNamespace(by={{'name': {}}})", "other.held.by['name']"),
    ],
)
def test_the_key_of_compiled_code_follows_all_that_it_reads(setting, reading):
    def digest(value):
        other = types.ModuleType("my_other")
        exec(setting.format(value), vars(other))
        return Survey(eval(f"lambda: {reading}", {"other": other, "__name__": "my_law"})).digest

    assert digest(1) == digest(1) != digest(5)


def test_a_sweep_runs_a_subclass_that_keeps_its_parents_name():
    class Tripled(fr.Newtonian):
        def pack(self):
            return np.array([3 * self.viscosity])

    law = Tripled(viscosity=1.0)
    assert stress(law, sweep=[fr.Sweep(key="material.viscosity", values=[1.0, 2.0])]) == 12
    assert (
        stress(fr.Modes(modes=[law]), sweep=[fr.Sweep(key="material.modes.0.viscosity", values=[2.0])]) == 12
    )
    assert stress({"model": "newtonian", "viscosity": 1.0}) == 2


def test_a_plugin_runs_and_must_be_the_same_on_resuming(tmp_path, capsys):
    (tmp_path / "case.toml").write_text(CASE)
    (tmp_path / "my_factor.py").write_text("FACTOR = 3")
    (tmp_path / "my_law.py").write_text("from my_factor import FACTOR" + WRITTEN.format(factor="FACTOR"))
    (tmp_path / "my_other.py").write_text(WRITTEN.format(factor=4))
    command = ["run", "case.toml", "--out", "out", "--quiet"]
    assert cli.main([*command, "--plugin", "my_law.py"]) == 0
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["stress"] == 6
    assert cli.main([*command, "--resume", "--plugin", "my_law.py"]) == 0
    del LAWS["mine"]
    assert cli.main([*command, "--resume"]) == 2
    assert "unknown model 'mine'" in (said := capsys.readouterr().err) and "--plugin" in said
    assert cli.main([*command, "--resume", "--plugin", "my_other.py"]) == 2
    assert "the code of the law 'mine' is not that which began the run" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (None, "is not a file"),
        ("x = 1\nx / 0", "line 2, cannot be loaded: ZeroDivisionError"),
        ("def (", "line 1"),
    ],
)
def test_a_plugin_that_cannot_be_loaded_is_named(tmp_path, capsys, text, said):
    if text:
        (tmp_path / "my_law.py").write_text(text)
    assert cli.main(["verify", "--plugin", "my_law.py"]) == 2
    assert said in capsys.readouterr().err


def test_an_installed_package_registers_its_law_and_a_broken_one_only_warns(tmp_path, caplog):
    (tmp_path / "my_package.py").write_text(WRITTEN.format(factor=4))
    (info := tmp_path / "my_package-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my_package\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[fe_rheo.plugins]\nbroken = my_absent\nmine = my_package\n")
    sys.path.append(str(tmp_path))
    plugins.load_installed.cache_clear()
    assert stress({"model": "mine", "viscosity": 1.0}) == 8
    assert "the installed plugin 'broken'" in caplog.text


def test_a_plugins_law_flows_on_two_ranks(cli, tmp_path):
    """FENE-CR has a constant viscosity, so its pipe flow is Poiseuille's."""
    pytest.importorskip("mpi4py")
    (tmp_path / "case.toml").write_text(
        '[material]\nmodel = "fene-cr"\nG = 4.0\nrelaxation_time = 0.5\neta_s = 1.0\nb = 20.0\n'
        '[geometry]\ntype = "pipe"\nradius = 0.1\nrefine = -2\n[[steps]]\nvalue = 1.0\nuntil = "steady"\n'
    )
    done = cli("run", "case.toml", "--out", "out", "--plugin", own_laws.__file__, ranks=2)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["stress"] == pytest.approx(
        12, rel=2e-3
    )


def test_damaged_machine_code_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setattr(machine_code, "cache_home", lambda: tmp_path)
    made = []

    def load():
        return machine_code.load(
            "key", lambda: made.append(1) or "define void @f() {\nret void\n}", ["f"], {}
        )

    assert load()[0] and load()[0] and len(made) == 1
    (file,) = (tmp_path / "equations").iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert load()[0] and len(made) == 2


def test_with_nowhere_to_keep_compiled_code_a_run_works_and_says_so(cli, tmp_path):
    (tmp_path / "case.toml").write_text(CASE.replace("mine", "newtonian"))
    environment = {
        key: value for key, value in os.environ.items() if not key.endswith(("CACHE_DIR", "CACHE_HOME"))
    }
    done = cli("run", "case.toml", "--out", "out", env=environment | {"HOME": str(tmp_path / "case.toml")})
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (done.returncode, summary["stress"]) == (0, 2)
    assert done.stderr.count("compiles each time") == 1
    assert "compiles each time" in summary["warnings"][0]
