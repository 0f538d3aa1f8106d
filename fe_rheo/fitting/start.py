"""Starting values, taken from the data."""

from collections.abc import Collection, Sequence

import numpy as np

from fe_rheo.fitting.measurement import Array, Measurement
from fe_rheo.support.errors import InputError


def _flow_points(each: Measurement) -> tuple[Array, Array]:
    """Rates and stresses that lie roughly on the flow curve."""
    v = each.values
    if each.kind == "flow-curve":
        return v["rate"], v["stress"]
    if "omega" in v:
        strain = 0.1 if each.unknown else v["strain"]  # A typical yield strain.
        stress = strain * np.hypot(v["storage_modulus"], v["loss_modulus"])
        rate = strain * v["omega"]
        if each.unknown:
            return rate[:1], stress[:1]
        flowing = v["loss_modulus"] > v["storage_modulus"]
        return (rate[flowing], stress[flowing]) if flowing.any() else (rate[-1:], 2 * stress[-1:])
    if each.kind in ("start-up", "creep-rate"):
        return v["rate"][-1:], v["stress"][-1:]
    if each.kind == "cessation":
        return v["prior_rate"][:1], v["stress"][:1]
    return v["strain"][-1:] / v["time"][-1:], v["stress"][-1:]


def _herschel_bulkley(rate: Array, stress: Array) -> dict[str, float]:
    """The best of a few yield stresses, each with a power law through the stress that it leaves."""
    if np.ptp(np.log(rate)) < 1:
        middle = float(np.median(stress))
        return {"sigma_y": 0.6 * middle, "k": 0.4 * middle / float(np.median(rate)) ** 0.5, "n": 0.5}
    trials = []
    for sigma_y in stress.min() * np.array([0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.97]):
        weight = 1 - sigma_y / stress
        n = np.clip(np.polyfit(np.log(rate), np.log(stress - sigma_y), 1, w=weight)[0], 0.1, 1.5)
        k = np.exp(np.average(np.log((stress - sigma_y) / rate**n), weights=weight**2))
        misfit = np.sum(np.log((sigma_y + k * rate**n) / stress) ** 2)
        trials.append((misfit, {"sigma_y": float(sigma_y), "k": float(k), "n": float(n)}))
    return min(trials, key=lambda trial: trial[0])[1]


def _solid(each: Measurement) -> tuple[float, float]:
    """The modulus and viscosity of a Kelvin–Voigt solid like the material at small strain."""
    v = each.values
    if "omega" in v:
        few = slice(max(3, each.axis.size // 5) if each.kind == "amplitude-sweep" else None)
        viscosity = v["loss_modulus"] / v["omega"]
        return float(np.median(v["storage_modulus"][few])), float(np.median(viscosity[few]))
    time, stress = v["time"], v["stress"]
    if each.kind == "cessation":
        modulus = 5 * stress[-1]
    elif each.kind == "start-up":
        # The first stress is mostly viscous, and the rise from there elastic.
        at = np.argmax(stress >= (stress[0] + stress.max()) / 2)
        modulus = max((stress[at] - stress[0]) / (v["rate"][at] * time[at]), stress[at])
        return float(modulus), float(stress[0] / v["rate"][0])
    else:
        strain = v["strain"] if "strain" in v else np.cumsum(v["rate"] * np.diff(time, prepend=0.0))
        modulus = max(np.median(stress / strain), stress[0])
    return float(modulus), float(modulus * np.sqrt(time[0] * np.median(time)))


def _polymer(measurements: Sequence[Measurement], solid: tuple[float, float] | None) -> dict[str, float]:
    """One Maxwell mode in a solvent."""
    for each in measurements:
        v = each.values
        if each.kind == "frequency-sweep":
            at = np.argmin(np.abs(np.log(v["loss_modulus"] / v["storage_modulus"])))
            ratio = v["loss_modulus"][at] / v["storage_modulus"][at]
            return {
                "G": float(v["storage_modulus"][at] * (1 + ratio**2)),
                "relaxation_time": float(1 / (ratio * v["omega"][at])),
                "eta_s": 0.2 * float(np.min(v["loss_modulus"] / v["omega"])),
            }
    rate, stress = _flow_curve(measurements)
    viscosity = stress / rate
    thinned = rate[viscosity < 0.6 * viscosity.max()]
    time = viscosity.max() / solid[0] if solid else 1 / thinned.min(initial=3 * rate.max())
    return {
        "G": float(viscosity.max() / time),
        "relaxation_time": float(time),
        "eta_s": 0.1 * float(viscosity.min()),
    }


def _flow_curve(measurements: Sequence[Measurement]) -> tuple[Array, Array]:
    steady = [each for each in measurements if each.kind == "flow-curve"]
    rate, stress = map(np.concatenate, zip(*map(_flow_points, steady or measurements), strict=True))
    return rate, stress


def starting_values(measurements: Sequence[Measurement], names: Collection[str]) -> dict[str, float]:
    """A first value for each of a law's parameters whose name is that of one in the bundled laws."""
    measurements = [each for each in measurements if each.kind != "recovery"]
    if not measurements:
        raise InputError("a recovery alone gives no starting values: fit it with the step that loads it")
    rate, stress = _flow_curve(measurements)
    values = _herschel_bulkley(rate, stress)
    elastic = [each for each in measurements if "omega" in each.values]
    elastic = elastic or [each for each in measurements if each.kind != "flow-curve"]
    if elastic:
        G, eta_s = map(float, np.exp(np.mean(np.log([_solid(each) for each in elastic]), axis=0)))
    else:
        # So stiff that elasticity leaves no mark on the flow curve of any law.
        G, eta_s = 1e6 * float(stress.max()), 0.1 * float(np.min(stress / rate))
    viscosity = float(np.exp(np.mean(np.log(stress / rate))))
    values |= {"G": G, "eta_s": eta_s, "viscosity": viscosity, "relaxation_time": viscosity / G}
    values |= {"alpha": 1.0, "mobility": 0.1, "epsilon": 0.1}
    if "sigma_y" not in names and "G" in names:
        values |= _polymer(measurements, (G, eta_s) if elastic else None)
    if "delta_sigma_y" in names:
        times = [float(np.median(each.axis)) for each in measurements if "time" in each.values]
        build_up = 0.3 / float(np.median(times or [10.0]))
        values |= {"sigma_y": 0.6 * values["sigma_y"], "delta_sigma_y": 0.6 * values["sigma_y"]}
        values |= {"delta_k": 0.5 * values["k"], "build_up": build_up}
        values["break_down"] = build_up / float(np.median(rate))
    return {name: values[name] for name in names if name in values}
