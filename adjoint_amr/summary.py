"""Writes summary.json."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from adjoint_amr.adjoint import Adjoint
from adjoint_amr.claw.launch import Report
from adjoint_amr.claw.output import frame_times
from adjoint_amr.errors import SolverError
from adjoint_amr.fields import read_fields
from adjoint_amr.output_folder import SUMMARY
from adjoint_amr.result import SUMMARY_FORMAT
from adjoint_amr.stages import Stages
from adjoint_amr.survey import Survey
from adjoint_amr.unguided import find_unguided


def write_summary(
    folder: Path, stages: Stages, survey: Survey, adjoint: Adjoint | None, report: Report, **facts: Any
) -> None:
    problem = stages.problem
    target, physics = problem.target, problem.physics
    summary = {
        "format": SUMMARY_FORMAT,
        "version": version("adjoint-amr"),
        "flagging": stages.options.flagging,
        **facts,
        "kernels": stages.kernels.name,
        "tuning": stages.options.tuning and stages.options.guided,
        "wall_seconds": stages.seconds,
        "warnings": stages.reporter.warnings,
        "flagging_seconds": report.flagging_seconds,
        "cell_updates": report.cell_updates,
        "equation": {"name": physics.name, "field": physics.field, "unit": physics.unit},
        "target": {
            "shapes": [str(shape) for shape in problem.shapes],
            "window": list(target.window),
            "weight": target.weight,
            "weight_integral": sum(survey.weight_integrals),
        },
        "adjoint": adjoint
        and {
            "cells": list(adjoint.problem.grid.cells),
            "snapshots": adjoint.problem.intervals + 1,
            "cached": adjoint.reused,
        },
        "unguided": find_unguided(problem, list(frame_times(folder).values())),
        "functional": _functional(folder / "functional.bin", target.window),
    }
    (folder / SUMMARY).write_text(json.dumps(summary, indent=1) + "\n")


def _functional(path: Path, window: tuple[float, float]) -> dict[str, list[float]]:
    times, values = next(read_fields(path)).values
    path.unlink()
    start, end = window
    if times[-1] < end - 1e-9 * (end - times[0]):
        raise SolverError(
            f"The forward run took its last step at t = {times[-1]:g}, before the window's end at {end:g}. "
            "Raise total_steps in setrun.py, or end the window sooner."
        )
    shown = np.unique([start, *times[(start < times) & (times < end)], end])
    return {"time": shown.tolist(), "value": np.interp(shown, times, values).tolist()}
