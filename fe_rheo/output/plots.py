"""The plot that a rheologist would draw for an experiment."""

from pathlib import Path

from matplotlib.figure import Figure

from fe_rheo.output.atomic import replacing
from fe_rheo.result import Result


def plot(result: Result, path: Path) -> None:
    """Draw a run."""
    figure = Figure()
    figure.add_subplot(xlabel="time (s)", ylabel="stress (Pa)").plot(
        result.trace["time"], result.trace["stress"]
    )
    with replacing(path) as file:
        figure.savefig(file, format="png")
