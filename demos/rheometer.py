"""The 0D rheometer from Python: one experiment under three laws, a flow curve and an amplitude sweep.

Runs in about two seconds:  python demos/rheometer.py
"""

import fe_rheo as fr

parameters = fr.PRESETS["carbopol-like"]
laws = [fr.TC(**parameters), fr.KDR(**parameters), fr.Saramito(**parameters)]

# Creep at 110 Pa until the flow is steady, then recoil.
steps = (
    fr.Step(control="stress", value=110.0, until="steady"),
    fr.Step(control="stress", value=0.0, duration=2.0),
)
results = [fr.run(fr.Case(material=law, steps=steps)) for law in laws]
for result in results:
    crept, recoiled = result.summary["steps"]
    print(f"{result.case.material.model} recoils by {crept['strain'] - recoiled['strain']:.4f}")
fr.plot(results, "creep-and-recoil.png")

print("steady stress at 0.1, 1 and 10/s:", fr.flow_curve(laws[0], [0.1, 1.0, 10.0]).round(2))
print("G′ + iG″ at strains of 0.01 and 3:", fr.moduli(laws[0], [0.01, 3.0], omegas=1.0).round(2))
