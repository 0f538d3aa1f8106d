"""The shear stress from which KDR's own equations blow up in a stretched layer, with no mesh.

    python benchmarks/kdr_blow_up.py

The fluid is in steady uniaxial extension along z. A shear stress σ_rz is then put on it and held. The law,
σ^∇ = −(G/η_s)(1 − g) σ + 2 G g D + 2 η_s g D^∇, leaves two ODEs: for σ_rr and for the shear rate.
"""

import math

from scipy.integrate import quad, solve_ivp
from tables import head, line

import fe_rheo as fr

P = fr.PRESETS["carbopol-like"]
G, ETA = P["G"], P["eta_s"]
# A shear rate counts as infinite above the first, and as gone below the second.
ENDLESS, GONE = 1e12, 1e-2


def g(stretch, shear):
    rate = math.hypot(math.sqrt(3) * stretch, shear)
    viscous = P["sigma_y"] + P["k"] * rate ** P["n"]
    return viscous / (viscous + ETA * rate)


def load(stretch, shear):
    """The stress that makes the shear rate jump to this value, and whether the rate then blows up."""
    held = ETA * quad(lambda rate: g(stretch, rate), 0, shear)[0]

    def slopes(_, y):
        """Against a clock that slows as the shear rate grows, so that a blow-up takes for ever."""
        normal, rate = y[0], math.exp(y[1])
        share = g(stretch, rate)
        decay, drive = G / ETA * (1 - share), share * (G + ETA * stretch)
        stiffness = normal + share * (G + ETA * stretch / 2)
        growth = ((decay - stretch / 2) * held / rate - stiffness) / (ETA * share)
        return [share * (-(stretch + decay) * normal - drive * stretch), share * growth, share]

    ends = [
        lambda _, y: y[1] - math.log(ENDLESS),
        lambda _, y: y[1] - math.log(GONE),
        lambda _, y: y[2] * stretch - 3,
    ]
    for end in ends:
        end.terminal = True
    share = g(stretch, 0)
    normal = -share * (G + ETA * stretch) * stretch / (stretch + G / ETA * (1 - share))
    found = solve_ivp(slopes, (0, 1e9), [normal, math.log(shear), 0], "LSODA", events=ends, rtol=1e-8)
    return held, len(found.t_events[0]) > 0


if __name__ == "__main__":
    head("stretching rate (1/s)", "least shear stress that blows up (Pa)", "its first shear rate (1/s)")
    for stretch in (1, 10, 30, 100):
        low, high = 1.0, 1e4
        while high > 1.0001 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if load(stretch, middle)[1] else (middle, high)
        line(stretch, f"{load(stretch, high)[0]:.0f}", f"{high:.0f}")
