"""A run that 53ee690 began on two triangles resumes on them, though a new run cuts them."""

import math
import shutil
from pathlib import Path

import pytest

import fe_rheo


def test_it_resumes_on_the_cells_as_they_were_and_says_so(tmp_path):
    samples = shutil.copytree(Path(__file__).parent / "v1", tmp_path / "v1")
    folder = samples / "two-cells-run"
    case = fe_rheo.load_case(folder / "case.toml")
    for steps in (case.steps, case.steps * 2):  # the second time, from a checkpoint of today's
        longer = case.replace(steps=steps)
        resumed, whole = fe_rheo.run(longer, folder, resume=True).summary, fe_rheo.run(longer).summary
        assert (resumed["solver"]["cells"], whole["solver"]["cells"]) == (2, 6)
        exact = 1 + math.exp(-4 * longer.duration)  # creep, with a retardation time of 0.25 s
        assert resumed["outlet.flow_rate"] == pytest.approx(exact, rel=0.05)
        assert "pressure may not be determined" in resumed["warnings"][0]
