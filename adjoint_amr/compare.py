"""Compares runs with a reference: gauges, `J`, time and work."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from adjoint_amr.claw.app import PathLike
from adjoint_amr.claw.output import frame_times, gauge_numbers, gauge_series, stock_timing
from adjoint_amr.errors import InputError
from adjoint_amr.grid import Array
from adjoint_amr.output_folder import SUMMARY
from adjoint_amr.result import Result

FORMAT = 1
SAMPLES = 2000
Series = tuple[Array, Array]
Window = tuple[float, float]


@dataclass(frozen=True)
class Run:
    """An output folder, ours or stock Clawpack's."""

    name: str
    folder: Path
    #: Empty for stock Clawpack.
    summary: dict[str, Any]

    @classmethod
    def open(cls, named: PathLike) -> "Run":
        folder = Path(named)
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Name the output folder of a run.")
        if (folder / SUMMARY).exists():
            return cls(str(named), folder, Result(folder).summary)
        if not (gauge_numbers(folder) or frame_times(folder)):
            raise InputError(f"{folder} holds no Clawpack output. Name the output folder of a finished run.")
        return cls(str(named), folder, {})

    @property
    def functional(self) -> Series:
        return np.array(self.summary["functional"]["time"]), np.array(self.summary["functional"]["value"])

    def cost(self) -> tuple[float | None, list[int] | None]:
        """Wall seconds, builds aside, and cell updates per level."""
        if not self.summary:
            return stock_timing(self.folder)
        seconds = self.summary["wall_seconds"]
        return seconds["adjoint"] + seconds["forward"], self.summary["cell_updates"]


def compare(folders: Sequence[PathLike]) -> dict[str, Any]:
    """What `adjoint-amr compare --json` prints. The first folder is the reference."""
    if len(folders) < 2:
        raise InputError("A comparison needs a reference folder and at least one other.")
    runs = [Run.open(folder) for folder in folders]
    reference, notes = runs[0], []
    windows = [tuple(run.summary["target"]["window"]) for run in runs if run.summary]
    if len(set(windows)) > 1:
        notes.append("The runs have different windows; the first one's is used.")
    window = windows[0] if windows else None

    rows, reference_seconds = [], reference.cost()[0]
    for run in runs:
        seconds, updates = run.cost()
        rows.append(
            {
                "folder": run.name,
                "flagging": run.summary.get("flagging", "stock"),
                "tolerance": run.summary.get("tolerance"),
                "wall_seconds": seconds,
                "cell_updates": updates,
                "speed_up": reference_seconds / seconds if seconds and reference_seconds else None,
                "functional_error": _functional_error(reference, run),
                "gauges": _gauge_errors(reference, run, window, notes),
            }
        )
    return {"format": FORMAT, "window": window and list(window), "runs": rows, "notes": notes}


def relative_error(reference: Series, other: Series, window: Window) -> float | None:
    """The relative L2 difference at evenly spaced times; None if the reference is zero and the other is not."""
    times = np.linspace(*window, SAMPLES)
    expected, found = np.interp(times, *reference), np.interp(times, *other)
    difference, size = np.linalg.norm(found - expected), np.linalg.norm(expected)
    if size == 0:
        return None if difference else 0.0
    return float(difference / size)


def _functional_error(reference: Run, run: Run) -> float | None:
    if not (reference.summary and run.summary):
        return None
    if any(reference.summary["target"][key] != run.summary["target"][key] for key in ("shapes", "window", "weight")):
        return None
    return relative_error(reference.functional, run.functional, reference.summary["target"]["window"])


def _gauge_errors(reference: Run, run: Run, window: Window | None, notes: list[str]) -> dict[str, Any]:
    theirs, mine = set(gauge_numbers(reference.folder)), set(gauge_numbers(run.folder))
    for number in sorted(theirs ^ mine):
        notes.append(f"Gauge {number} is in {'only' if number in mine else 'the reference but not'} {run.name}.")
    errors = {}
    for number in sorted(theirs & mine):
        expected, found = gauge_series(reference.folder, number), gauge_series(run.folder, number)
        span = window or (max(expected[0][0], found[0][0]), min(expected[0][-1], found[0][-1]))
        errors[str(number)] = {"relative_l2": relative_error(expected, found, span)}
    return errors
