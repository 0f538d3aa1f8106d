"""Laws as a user would write them. The tests import this file, and load it as a plugin."""

import fe_rheo as fr
from fe_rheo.algebra import I, det, log, maximum, shear_rate, sym, tr


class FeneCR(fr.EquationLaw):
    model: str = "fene-cr"
    G: fr.Positive
    relaxation_time: fr.Positive
    eta_s: fr.Positive
    b: fr.Positive

    def rest(self):
        return {"c": I}

    def spring(self, c):
        return (c - I) / (1 - tr(c) / self.b)

    def stress(self, q, L):
        return self.G * self.spring(q.c) + 2 * self.eta_s * sym(L)

    def evolution(self, q, L):
        return {"c": L @ q.c + q.c @ L.T - self.spring(q.c) / self.relaxation_time}


class WrittenTC(fr.EquationLaw):
    model: str = "written-tc"
    G: fr.Positive
    eta_s: fr.Positive
    sigma_y: fr.NonNegative
    k: fr.Positive
    n: fr.Positive
    alpha: fr.Positive

    def rest(self):
        return {"s": 0 * I, "structure": 1.0}

    def stress(self, q, L):
        return q.s + 2 * self.eta_s * q.structure * sym(L)

    def evolution(self, q, L):
        rate, speed = shear_rate(L), self.G / self.eta_s
        target = 1 - self.eta_s * rate / (self.sigma_y + self.k * rate**self.n + self.eta_s * rate)
        loading = L @ q.s + q.s @ L.T + 2 * self.G * q.structure**2 * sym(L)
        return {
            "s": loading - speed * (1 - q.structure) * q.s,
            "structure": self.alpha * speed * (target - q.structure),
        }

    def free_energy(self, q):
        modulus = self.G * q.structure**2
        c = I + q.s / modulus
        return modulus / 2 * (tr(c) - 3 - log(abs(det(c))))


class WrittenSaramito(fr.EquationLaw):
    model: str = "written-saramito"
    G: fr.Positive
    eta_s: fr.Positive
    sigma_y: fr.NonNegative
    k: fr.Positive
    n: fr.Positive

    def rest(self):
        return {"s": 0 * I}

    def stress(self, q, L):
        return q.s + 2 * self.eta_s * sym(L)

    def evolution(self, q, L):
        size = shear_rate(q.s - tr(q.s) / 3 * I) / 2
        flow = maximum((size - self.sigma_y) / self.k, 0) ** (1 / self.n) / size
        return {"s": L @ q.s + q.s @ L.T + self.G * (2 * sym(L) - flow * q.s)}
