"""An installation with no `dolfinx` extra."""

SCRIPT = """
import sys
sys.modules.update(dict.fromkeys(["dolfinx", "basix", "ufl", "ffcx", "petsc4py", "mpi4py", "gmsh"]))
from fe_rheo.cli.entry import main
for name in ("start-up", "plate"):
    main(["new", name])
    print(name, "ended with", main(["run", f"{name}.toml"]))
"""


def test_0d_runs_and_a_mesh_case_says_how_to_get_dolfinx(python, tmp_path):
    done = python("-c", SCRIPT)
    assert "start-up ended with 0" in done.stdout
    assert "plate ended with 2" in done.stdout
    assert "install the extra fe-rheo[dolfinx]" in done.stderr
    assert done.stderr.count("\n") == 1
    assert [path.parent.name for path in tmp_path.glob("results/*/series.png")] == ["start-up"]
    assert not (tmp_path / "results" / "plate").exists()
