"""A program written against a release keeps working. The folder `53ee690` records it, and never changes."""

import json
import shutil
from importlib import import_module
from pathlib import Path

import pytest
import surface

import fe_rheo as fr

RELEASE = Path(__file__).parent / "53ee690"
RECORD = json.loads((RELEASE / "surface.json").read_text())


def assert_kept(old, new, name):
    if "parameters" in old:
        before, now = old["parameters"], new["parameters"]
        by_place = [p[:2] for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert [p[:2] for p in now[: len(by_place)]] == by_place, name
        defaults = {key: default for key, _, default in now}
        for key, _, default in before:
            assert default in ("required", defaults[key]), f"{name}: {key}"
        added = [p for p in now if p[0] not in {q[0] for q in before} and not p[1].startswith("VAR")]
        assert all(default != "required" for _, _, default in added), name
    for key, default in old.get("keys", {}).items():
        assert default in ("required", new["keys"][key]), f"{name}.{key}"
    assert all(key in old["keys"] for key, default in new.get("keys", {}).items() if default == "required")
    for member, described in old.get("members", {}).items():
        assert_kept(described, new["members"][member], f"{name}.{member}")


@pytest.mark.parametrize("module", RECORD["names"])
def test_names_signatures_and_case_keys(module):
    for name, old in RECORD["names"][module].items():
        assert_kept(old, surface.describe(getattr(import_module(module), name)), f"{module}.{name}")


def test_a_renamed_argument_would_be_noticed():
    with pytest.raises(AssertionError):
        assert_kept(surface.describe(lambda law, rates: 0), surface.describe(lambda law, rate: 0), "f")


def test_flags_and_bundled_cases():
    now = surface.flags()
    for command, flags in RECORD["flags"].items():
        assert set(flags) <= set(now[command]), command
    assert set(RECORD["cases"]) <= set(fr.bundled_cases())


@pytest.mark.parametrize("geometry", RECORD["columns"])
def test_columns_keep_their_places_and_units(geometry):
    old, new = RECORD["columns"][geometry], surface.columns(geometry)
    for table, header in old["tables"].items():
        assert new["tables"][table][: len(header)] == header
    assert old["units"].items() <= new["units"].items()
    assert set(old["summary"]) <= set(new["summary"])


# What a fragment takes for granted, and the last number that an example prints.
PREAMBLES = {
    "meshes-1": (RELEASE / "examples" / "python-2.txt").read_text() + "cylinder_facets = sides\n",
    "paper-1": "import fe_rheo, fe_rheo.paper\nfe_rheo.paper.FIGURES = fe_rheo.paper.FIGURES[:1]\n",
    "paraview-1": "import fe_rheo as fr\n"
    "changes = {'geometry.refine': -2, 'steps.0': {'value': 0.1, 'duration': 0.01}, 'output': {}}\n"
    "fr.run(fr.load_case(fr.new('cylinder'), changes), 'results/cylinder')\n",
}
PRINTED = {"readme-1": 0.5917338, "python-2": 6.0, "python-3": 0.42, "python-4": 20 / 5**0.25}


@pytest.mark.parametrize("example", sorted((RELEASE / "examples").iterdir()), ids=lambda path: path.stem)
def test_examples_of_the_released_docs(example, python, tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "demos" / "data", tmp_path / "demos" / "data")
    script = tmp_path / "example.py"
    script.write_text(PREAMBLES.get(example.stem, "") + example.read_text())
    done = python(script)
    assert done.returncode == 0, done.stderr
    if example.stem in PRINTED:
        assert float(done.stdout.split()[-1]) == pytest.approx(PRINTED[example.stem], rel=1e-4)
