"""How often the fit's 95% intervals hold the true parameters, on synthetic data with 2% noise.

The data come from SciPy's integration of the TC law's shear equations.
Run time: about six minutes on one core.

    python benchmarks/fit_coverage.py [TRIALS]
"""

import sys
from pathlib import Path

import numpy as np

from fe_rheo.fitting import fit

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "fitting"))

from fit_synthetic import TRUE, measured

DESIGNS = (
    ("flow-curve",),
    ("flow-curve", "amplitude-sweep"),
    ("flow-curve", "start-up", "creep", "cessation"),
)


def main(trials: int) -> None:
    """Print a Markdown table: intervals that hold the truth, out of those reported."""
    print("| data | " + " | ".join(TRUE) + " | all |")
    print("|---" * (len(TRUE) + 2) + "|")
    for kinds in DESIGNS:
        random = np.random.default_rng(0)
        hits: dict[str, list[bool]] = {name: [] for name in TRUE}
        for _ in range(trials):
            for name, parameter in fit([measured(kind, random) for kind in kinds]).parameters.items():
                if parameter.interval:
                    hits[name].append(parameter.interval[0] <= TRUE[name] <= parameter.interval[1])
        cells = [f"{sum(each)}/{len(each)}" if each else "–" for each in hits.values()]
        share = np.mean([hit for each in hits.values() for hit in each])
        print(f"| {', '.join(kinds)} | {' | '.join(cells)} | {share:.1%} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
