"""Seeded fuzzing: a result or a clear error, and nothing else. FUZZ_ROUNDS makes it longer."""

import copy
import datetime
import math
import os
import random
import shutil
import tomllib
from collections import Counter

import numpy as np
import pytest
import tomli_w
from survival import SAMPLES

import fe_rheo
from fe_rheo.case.files import case_text, parse_setting
from fe_rheo.stepping.step_table import read_history
from fe_rheo.support import expressions

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1500"))
CASES = [
    *sorted((SAMPLES.parents[2] / "demos").glob("*.toml")),
    *sorted(SAMPLES.glob("[pc]*.toml")),
]
NUMBERS = [0, -1, 1, 3, 0.5, -0.0, 1e-30, 1e30, 5e-324, 1e308, math.nan, math.inf, 10**400, True]
WORDS = [
    "",
    " ",
    "tc",
    "KDR",
    "mesh",
    "sine",
    "table",
    "strain",
    "steady",
    "0,5",
    "\0",
    "~x",
    "é" * 300,
    ".",
    "x/0",
]
OTHERS = [[], {}, [[]], [{}], [1, "a"], [0.0, 1.0], {"type": []}, {"file": 1}, datetime.date(2020, 1, 1)]
KEYS = [
    "file",
    "preset",
    "type",
    "model",
    "shape",
    "cycles",
    "until",
    "sweep",
    "values",
    "key",
    "times",
    "",
    "a.b",
]
PIECES = [
    *"[]{}\"'=,.#\n\\\0 \t-+eE_0123456789;|",
    "nan",
    "1e999",
    "0x",
    '"""',
    "\ufeff",
    "µ",
    "\\u",
    "[[steps]]\n",
]


def mangle_table(data, seeded):
    places = []

    def visit(node):
        for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
            places.append((node, key))
            visit(node[key])

    visit(data)
    node, key = seeded.choice(places)
    if seeded.random() < 0.15:
        del node[key]
    else:
        key = seeded.choice(KEYS) if isinstance(node, dict) and seeded.random() < 0.3 else key
        node[key] = copy.deepcopy(seeded.choice(seeded.choice([NUMBERS, WORDS, OTHERS])))


def mangle_text(text, seeded):
    for _ in range(seeded.randint(1, 3)):
        at = seeded.randrange(len(text) + 1)
        text = (
            text[:at]
            + seeded.choice(PIECES) * seeded.choice([0, 1, 1, 1, 5000])
            + text[at + seeded.randrange(3) :]
        )
    return text


def test_case_loader(tmp_path):
    seeded, outcomes = random.Random(6), Counter()
    for source in (SAMPLES, CASES[0].parent):
        shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    path = tmp_path / "fuzzed.toml"
    for _ in range(ROUNDS):
        text, settings = seeded.choice(CASES).read_text(encoding="utf-8"), []
        if (choice := seeded.random()) < 0.6:
            data = tomllib.loads(text)
            for _ in range(seeded.randint(1, 2)):
                mangle_table(data, seeded)
            text = tomli_w.dumps(data)
        elif choice < 0.85:
            text = mangle_text(text, seeded)
        else:
            settings = [
                mangle_text(seeded.choice(["steps.0.value=2", "material.file=material.toml"]), seeded)
            ]
        path.write_text(text, encoding="utf-8")
        try:
            case = fe_rheo.load_case(path, dict(map(parse_setting, settings)))
        except fe_rheo.InputError as error:
            assert len(str(error)) > 15
            outcomes["refused"] += 1
            continue
        # What a run writes as case.toml is the same case.
        path.write_text(written := case_text(case), encoding="utf-8")
        assert tomllib.loads(case_text(fe_rheo.load_case(path))) == tomllib.loads(written)
        outcomes["loaded"] += 1
    assert min(outcomes["loaded"], outcomes["refused"]) > ROUNDS / 20


def test_history_reader(tmp_path):
    seeded, path, read = random.Random(6), tmp_path / "table.csv", 0
    for _ in range(ROUNDS):
        path.write_text(mangle_text("time (s),rate\n0,0.5\n0.25,1.5\n0.5,0.25\n", seeded), encoding="utf-8")
        try:
            table = read_history(path, "rate")
        except fe_rheo.InputError as error:
            assert "table.csv" in str(error)
            continue
        assert np.isfinite(table).all()
        assert (np.diff(table[:, 0]) >= 0).all()
        read += 1
    assert ROUNDS / 20 < read < ROUNDS


def arithmetic(seeded, depth):
    """Text, and its value at (0.3, 0.7, 0)."""
    if not depth:
        return seeded.choice([("x", 0.3), ("y", 0.7), ("pi", math.pi), ("2", 2.0), ("1.5e-1", 0.15)])
    (a, u), (b, v) = (arithmetic(seeded, seeded.randrange(depth)) for _ in range(2))
    choices = [
        (f"({a} + {b})", u + v),
        (f"({a} - {b})", u - v),
        (f"{a}*{b}", u * v),
        (f"sin({a})", math.sin(u)),
    ]
    return seeded.choice([*choices, (f"max({a}, {b})", max(u, v)), (f"(-({a})^2)", -(u**2))])


def test_expression_parser():
    seeded, point, refused = random.Random(6), np.array([[0.3, 0.7, 0.0]]), 0
    for _ in range(ROUNDS):
        text, value = arithmetic(seeded, 4)
        assert expressions.evaluate(text, point) == pytest.approx([value])
        try:
            assert np.isfinite(expressions.evaluate(mangle_text(text, seeded), point)).all()
        except fe_rheo.InputError:
            refused += 1
    assert ROUNDS / 2 < refused < ROUNDS


@pytest.mark.parametrize(
    "text",
    ["open('made', 'w')", "x.real", "[x for x in y]", "lambda: 1", "9**9**9**9", "1j", "(" * 900 + ")" * 900],
)
def test_only_arithmetic_is_evaluated(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fe_rheo.InputError):
        expressions.evaluate(text, np.ones((1, 3)))
    assert not list(tmp_path.iterdir())
