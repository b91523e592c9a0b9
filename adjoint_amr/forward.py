"""Runs of the app's own executable, as far as they are alike."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import f90nml

from adjoint_amr.claw.launch import Report, launch
from adjoint_amr.claw.rundata import RunData
from adjoint_amr.problem import Problem
from adjoint_amr.reporter import Reporter
from adjoint_amr.shapes import finite

SETTINGS_FORMAT = 1
SNAPSHOT_MEGABYTES = 64
CHECKPOINT_SECONDS = 30


class Forward:
    """The app's executable. Its task is the `forward` run, a coarse `pilot`, or a `survey` of the medium."""

    def __init__(self, executable: Path, problem: Problem, reporter: Reporter) -> None:
        self.executable, self.problem, self.reporter = executable, problem, reporter

    def run(
        self, task: str, rundata: RunData, folder: Path, flagging: str = "default", tolerances: Sequence[float] = (0.0,)
    ) -> Report:
        # As with stock Clawpack, the app's Fortran may read data files that setrun.py does not write.
        for path in self.problem.app.folder.glob("?*.data"):
            if path.is_file():
                shutil.copyfile(path, folder / path.name)
        _write_settings(folder, task, flagging, tolerances, self.problem)
        return launch(self.executable, rundata, folder, f"{task} run", self.reporter)


def _write_settings(folder: Path, task: str, flagging: str, tolerances: Sequence[float], problem: Problem) -> None:
    settings = {
        "format": SETTINGS_FORMAT,
        "task": task,
        "flagging": flagging,
        "tolerances": list(tolerances),
        "window": list(problem.target.window),
        "innerprod_index": int(problem.app.rundata.adjointdata.innerprod_index or 0),
        "snapshot_bytes": 1e6 * _setting("ADJOINT_AMR_SNAPSHOT_MB", SNAPSHOT_MEGABYTES),
        "checkpoint_seconds": _setting("ADJOINT_AMR_CHECKPOINT_SECONDS", CHECKPOINT_SECONDS),
    }
    f90nml.write({"adjoint_amr": settings}, folder / "adjoint_amr.nml", force=True)


def _setting(name: str, default: float) -> float:
    return finite(os.environ.get(name) or default, name)
