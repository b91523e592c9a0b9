"""`run` and `check`."""

import argparse
from typing import Any

import numpy as np

from adjoint_amr.accuracy import percent
from adjoint_amr.cli import arguments
from adjoint_amr.duality import check_duality
from adjoint_amr.options import FLAGGINGS
from adjoint_amr.result import Result
from adjoint_amr.solve import solve
from adjoint_amr.target import parse_time


def add_commands(add: arguments.AddCommand) -> None:
    run = add("run", _run, "solve the adjoint, then run the app")
    arguments.add_problem(run, "_output")
    arguments.add_refinement(run)
    run.add_argument(
        "--flagging",
        choices=FLAGGINGS,
        default="adjoint",
        help="default is the app's own; uniform is the highest level that its regions allow",
    )
    run.add_argument("--restart", action="store_true", help="go on from the last checkpoint of the same command")

    check = add("check", _check, "test the adjoint against the app, by duality")
    check.add_argument("app", metavar="APP", help=arguments.APP_HELP)
    check.add_argument("--until", metavar="T", help="the time to run to (default: the app's final time)")


def _run(options: argparse.Namespace) -> None:
    chosen = arguments.problem_options(options) | arguments.refinement_options(options)
    print(
        _outcome(
            solve(*arguments.app_and_target(options), flagging=options.flagging, restart=options.restart, **chosen)
        )
    )


def _outcome(result: Result) -> str:
    functional, equation, seconds = result.functional, result.summary["equation"], result.summary["wall_seconds"]
    peak = np.abs(functional.mean).argmax()
    extreme = f"{functional.mean[peak]:.4g} {equation['unit']}".strip()
    return (
        f"Mean {equation['field']} over the target, at its most extreme: {extreme} at t = {functional.time[peak]:g}\n"
        f"{_estimate(result.summary)}"
        f"{sum(result.summary['cell_updates']):,} cell updates. "
        f"Seconds: {', '.join(f'{stage} {value:.1f}' for stage, value in seconds.items())}\n"
        f"Output is in {result.folder}"
    )


def _estimate(summary: dict[str, Any]) -> str:
    if summary["estimated_error"] is None:
        return ""
    error, asked = percent(summary["estimated_error"]), summary["accuracy"]
    verdict = "met" if asked["met"] else "NOT assured: see the warnings"
    return f"Estimated error of J: {error}. The {percent(asked['request'])} asked is {verdict}.\n"


def _check(options: argparse.Namespace) -> int:
    duality = check_duality(options.app, until=None if options.until is None else parse_time(options.until))
    print(duality)
    return not duality.passed
