"""A law in a user's own UFL form."""

import re
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("mpi4py.MPI")

import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

import fe_rheo as fr
from fe_rheo.flow import MaterialPoints

P = fr.PRESETS["carbopol-like"]
GIESEKUS = fr.Giesekus(G=40.0, eta_s=3.0, relaxation_time=0.5, mobility=0.2)
L = np.array([[0.3, 2.0], [-0.5, -0.3]])
square = mesh.create_unit_square(MPI.COMM_SELF, 2, 2)
gradient, x = fem.Constant(square, L), ufl.SpatialCoordinate(square)


def at_points(material, expression):
    return fem.Expression(expression, material._rule).eval(square, np.arange(8)).ravel()


def test_state_is_committed_and_reverted():
    material, state, full = (
        MaterialPoints(GIESEKUS, square, gradient),
        GIESEKUS.rest_state(),
        np.pad(L, (0, 1)),
    )
    for dt in (0.1, 0.3):
        kept = material.full_stress.x.array.copy()
        material.update(7.0)
        material.revert()
        assert (material.full_stress.x.array == kept).all()
        material.update(2 * dt)
        material.update(dt)
        material.commit()
        state, stress, tangent = GIESEKUS.update(state, full, dt)
    change = material.change(ufl.as_matrix([[0, 0], [1, 0]]))
    for found, expected in ((material.stress[0, 1], stress[3]), (change[0, 0], tangent[0, 1, 0])):
        assert fem.assemble_scalar(fem.form(found * material.dx)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("law", "name", "varied"),
    [
        (GIESEKUS, "G", lambda G: GIESEKUS.replace(G=G)),
        (fr.TC(**P), "sigma_y", lambda value: fr.TC(**P | {"sigma_y": value})),
        (fr.KDR(**P), "k", lambda k: fr.KDR(**P | {"k": k})),
        (
            fr.Modes(modes=[fr.TC(**P), GIESEKUS]),
            "modes.1.G",
            lambda G: fr.Modes(modes=[fr.TC(**P), GIESEKUS.replace(G=G)]),
        ),
    ],
    ids=["giesekus", "tc", "kdr", "modes"],
)
def test_each_point_answers_as_the_law_with_its_parameter(law, name, varied):
    size = fem.Constant(square, 1.0)
    field = size * (1 + x[0] + 3 * x[1])
    material = MaterialPoints(law, square, gradient, parameters={name: field})
    size.value = 20.0
    start = material.committed[0]
    material.update(0.05)
    expected = [
        varied(value).update(start, np.pad(L, (0, 1)), 0.05).stress[3] for value in at_points(material, field)
    ]
    assert material.full_stress.x.array[1::9] == pytest.approx(expected, rel=1e-12)
    size.value = -1.0
    with pytest.raises(fr.InputError, match="should be greater than"):
        material.update(0.05)


def test_a_wrong_name_and_a_step_with_no_answer_are_said():
    with pytest.raises(fr.InputError, match=r"no parameter 'g'\. Did you mean 'G'"):
        MaterialPoints(GIESEKUS, square, gradient, parameters={"g": x[0]})
    stretching = fem.Constant(square, np.diag([3.0, -3.0]))
    with pytest.raises(fr.SolverError, match="no answer near"):
        MaterialPoints(fr.OldroydB(G=1.0, eta_s=1.0, relaxation_time=1.0), square, stretching).update(10.0)


def test_the_heated_channel_on_two_ranks_meets_its_exact_limit(python):
    done = python(Path(__file__).parents[2] / "demos" / "heated_channel.py", ranks=2)
    conducted, exact, heated = map(float, re.findall(r"\d\.\d+", done.stdout))
    assert conducted == pytest.approx(exact, rel=1e-4)
    assert heated > 1.003 * conducted
