"""`fe-rheo verify --model`: every bundled law passes, and each kind of fault is caught."""

import own_laws
import pytest

import fe_rheo as fr
from fe_rheo import cli
from fe_rheo.algebra import I, sym
from fe_rheo.laws import LAWS, newtonian
from fe_rheo.support.compilation import helper

BUNDLED = [name for name, kind in LAWS.items() if kind.__module__.startswith("fe_rheo.")]
FENE = {"G": 2.0, "relaxation_time": 1.0, "eta_s": 1.0, "b": 30.0}


@pytest.mark.parametrize("model", [*BUNDLED, "fene-cr", "written-tc", "written-saramito"])
def test_a_sound_law_passes(model, capsys):
    assert cli.main(["verify", "--model", model]) == 0
    assert capsys.readouterr().out.endswith("4 passed, 0 missed, 0 skipped\n")


def test_parameters_may_be_given(capsys):
    assert cli.main(["verify", "--model", "ptt", "--set", "form=exponential", "--set", "G=1e6"]) == 0
    assert "G = 1000000.0" in capsys.readouterr().out
    assert cli.main(["verify", "--model", "ptt", "--set", "G=-1"]) == 2


class Unconvected(own_laws.FeneCR):
    def evolution(self, q, L):
        return {"c": 2 * sym(L) - self.spring(q.c)}


class Transposed(own_laws.FeneCR):
    def evolution(self, q, L):
        return {"c": L.T @ q.c + q.c @ L - self.spring(q.c)}


class AlongX(own_laws.FeneCR):
    def stress(self, q, L):
        return super().stress(q, L) * (1 + q.c[0, 0])


class Restless(own_laws.FeneCR):
    def rest(self):
        return {"c": 1.1 * I}


_newtonian = helper(newtonian._update)


def _too_stiff(p, start, gradient, h, state, stress, tangent, columns):
    _newtonian(p, start, gradient, h, state, stress, tangent, columns)
    if columns:
        tangent[0] *= 1.001
    return True


class TooStiff(fr.Newtonian):
    update_point = staticmethod(_too_stiff)


@pytest.mark.parametrize(
    ("law", "missed"),
    [
        (Unconvected(**FENE), ["spinning"]),
        (Transposed(**FENE), ["spinning"]),
        (AlongX(**FENE), ["turned", "spinning"]),
        (Restless(**FENE), ["rest state"]),
        (TooStiff(viscosity=1.0), ["tangent"]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_fault_is_caught_by_its_own_check(law, missed):
    names = [check.name for check in fr.verify(model=law) if check.missed]
    assert all(word in name for word, name in zip(missed, names, strict=True))
