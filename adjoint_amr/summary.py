"""Writes summary.json."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

from adjoint_amr.adjoint import Adjoint
from adjoint_amr.claw.output import frame_times
from adjoint_amr.forward import FUNCTIONAL, read_functional
from adjoint_amr.output_folder import SUMMARY
from adjoint_amr.passes import Outcome
from adjoint_amr.result import SUMMARY_FORMAT
from adjoint_amr.stages import Stages
from adjoint_amr.survey import Survey
from adjoint_amr.unguided import find_unguided


def write_summary(
    folder: Path, stages: Stages, survey: Survey, adjoint: Adjoint | None, outcome: Outcome, **facts: Any
) -> None:
    problem = stages.problem
    target, physics = problem.target, problem.physics
    times, values = read_functional(folder, target.window)
    (folder / FUNCTIONAL).unlink()
    summary = {
        "format": SUMMARY_FORMAT,
        "version": version("adjoint-amr"),
        "flagging": stages.options.flagging,
        "tolerance": outcome.tolerance,
        "estimated_error": outcome.estimated_error,
        "accuracy": outcome.accuracy,
        **facts,
        "kernels": stages.kernels.name,
        "tuning": stages.options.tuning and stages.options.guided,
        "wall_seconds": stages.seconds,
        "warnings": stages.reporter.warnings,
        "flagging_seconds": stages.flagging_seconds,
        "cell_updates": outcome.report.cell_updates,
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
            "levels": adjoint.problem.levels,
            "snapshots": adjoint.problem.intervals + 1,
            "cached": adjoint.reused,
        },
        "unguided": find_unguided(problem, list(frame_times(folder).values())),
        "functional": {"time": times.tolist(), "value": values.tolist()},
    }
    (folder / SUMMARY).write_text(json.dumps(summary, indent=1) + "\n")
