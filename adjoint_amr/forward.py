"""Runs of the app's own executable, as far as they are alike."""

import shutil
from pathlib import Path

import f90nml

from adjoint_amr.claw.launch import Report, launch
from adjoint_amr.claw.rundata import RunData
from adjoint_amr.problem import Problem
from adjoint_amr.reporter import Reporter

SETTINGS_FORMAT = 1


class Forward:
    """The app's executable. Its task is the `forward` run, a coarse `pilot`, or a `survey` of the medium."""

    def __init__(self, executable: Path, problem: Problem, reporter: Reporter) -> None:
        self.executable, self.problem, self.reporter = executable, problem, reporter

    def run(
        self, task: str, rundata: RunData, folder: Path, flagging: str = "default", tolerance: float = 0.0
    ) -> Report:
        # As with stock Clawpack, the app's Fortran may read data files that setrun.py does not write.
        for path in self.problem.app.folder.glob("?*.data"):
            if path.is_file():
                shutil.copyfile(path, folder / path.name)
        write_settings(folder, task, flagging, tolerance, self.problem.target.window)
        return launch(self.executable, rundata, folder, f"{task} run", self.reporter)


def write_settings(folder: Path, task: str, flagging: str, tolerance: float, window: tuple[float, float]) -> None:
    settings = {"task": task, "flagging": flagging, "tolerance": tolerance, "window": list(window)}
    f90nml.write({"adjoint_amr": {"format": SETTINGS_FORMAT, **settings}}, folder / "adjoint_amr.nml")
