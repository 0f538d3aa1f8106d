"""`fe-rheo paper`."""

import csv

import numpy as np
import pytest

from fe_rheo import cli


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper") / "figures"
    assert cli.main(["paper", "--out", str(out)]) == 0
    return out


def curve(folder, number, panel, label):
    with next(folder.glob(f"figure-{number:02d}-*.csv")).open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if (row["panel"], row["curve"]) == (panel, label)]
    return np.array([[float(row["x"]), float(row["y"])] for row in rows])


def test_thirteen_figures_each_with_its_data(folder):
    pictures = sorted(folder.glob("*.png"))
    assert len(pictures) == 13
    assert [path.with_suffix(".csv") for path in pictures] == sorted(folder.glob("*.csv"))


@pytest.mark.parametrize(
    ("number", "panel", "label", "row", "value"),
    [
        (1, "a", "KDR, 0.1/s", -1, 94 + 28 * 0.1**0.42),
        (1, "b", "TC, 0.1/s", -1, 2 * (94 + 28 * 0.1**0.42) ** 2 / 430),
        (2, "a", "TC, from 0.4/s", -1, 96.96922),
        (2, "b", "KDR, from 0.4/s", -1, 59.44918),
        (3, "a", "TC, from 0.4/s", 0, 94 + 28 * 0.4**0.42),
        (7, "a", "TC, 80 Pa", -1, 0.5917338),
        (7, "b", "KDR, 110 Pa", -1, (16 / 28) ** (1 / 0.42)),
        (8, "b", "TC, 110 Pa", 0, 110 / 23),
        (12, "b", "TC, 180 Pa", 0, 180 / 46),
    ],
)
def test_values(folder, number, panel, label, row, value):
    assert curve(folder, number, panel, label)[row, 1] == pytest.approx(value, rel=1e-4)


def test_tc_recoils_less_than_kdr_in_both_flows(folder):
    for number, load in ((8, 110), (13, 180)):
        tc, kdr = (curve(folder, number, "a", f"{law}, {load} Pa")[-1, 1] for law in ("TC", "KDR"))
        assert kdr < tc < 0
