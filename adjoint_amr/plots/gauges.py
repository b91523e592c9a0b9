"""Gauges of several runs, on top of each other."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from adjoint_amr.claw.output import gauge_numbers, gauge_series
from adjoint_amr.compare import Run
from adjoint_amr.errors import InputError


def save_gauge_comparison(folders: Sequence[str], window: Sequence[float] | None, path: Path) -> None:
    runs = [Run.open(folder) for folder in folders]
    numbers = gauge_numbers(runs[0].folder)
    if not numbers:
        raise InputError(f"{runs[0].name} has no gauges to draw.")
    equation = next((run.summary["equation"] for run in runs if run.summary), {"field": "q", "unit": ""})
    figure = Figure(figsize=(8, 3 * len(numbers)), layout="constrained")
    for axes, number in zip(figure.subplots(len(numbers), squeeze=False).flat, numbers, strict=True):
        for run in runs:
            if number in gauge_numbers(run.folder):
                axes.plot(*gauge_series(run.folder, number), label=run.name)
        if window:
            axes.axvspan(window[0], window[1], color="0.92", label="window", zorder=0)
        axes.set(title=f"Gauge {number}", xlabel="time (s)", ylabel=f"{equation['field']} {equation['unit']}")
        axes.legend()
    figure.savefig(path, dpi=120)
