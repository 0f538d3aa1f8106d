"""An installation with no extras."""

SCRIPT = """
import sys
sys.modules.update(dict.fromkeys(["dolfinx", "basix", "ufl", "ffcx", "petsc4py", "mpi4py", "gmsh"]))
sys.modules.update(dict.fromkeys(["matplotlib", "pyvista", "vtkmodules"]))
from fe_rheo import *
from fe_rheo.cli.entry import main
for name in ("start-up", "plate"):
    main(["new", name])
    print(name, "ended with", main(["run", f"{name}.toml"]))
print("check ended with", main(["check", "plate.toml"]))
"""


def test_0d_runs_and_a_mesh_case_says_how_to_get_dolfinx(python, tmp_path):
    done = python("-c", SCRIPT)
    assert "start-up ended with 0" in done.stdout
    assert "plate ended with 2" in done.stdout
    assert "check ended with 2" in done.stdout
    assert done.stderr.count("install the extra fe-rheo[dolfinx]") == done.stderr.count("\n") == 2
    assert [path.parent.name for path in tmp_path.glob("results/*/series.png")] == ["start-up"]
    assert not (tmp_path / "results" / "plate").exists()


PICTURES = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "pyvista", "vtkmodules"]))
from fe_rheo.cli.entry import main
open("flow.csv", "w").write("rate (1/s),stress (Pa)\\n0.01,51\\n0.25,55\\n1,60\\n4,70\\n100,150\\n")
for command in ("fit flow.csv --out a.toml", "fit flow.csv --out b.toml --plot b.pdf", "show results"):
    print("ended with", main(command.split()))
"""


def test_a_fit_draws_its_png_and_other_pictures_name_what_to_install(python, tmp_path):
    done = python("-c", PICTURES)
    assert [line[-1] for line in done.stdout.splitlines() if line.startswith("ended")] == ["0", "2", "2"]
    vector, fields = done.stderr.splitlines()
    assert vector.endswith("fe-rheo[plots]. To add it here: pip install matplotlib")
    assert fields.endswith("fe-rheo[show]. To add it here: pip install pyvista")
    assert sorted(path.name for path in tmp_path.glob("[ab].*")) == ["a.png", "a.toml"]
