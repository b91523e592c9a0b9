"""The command line."""

import argparse
import json
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from adjoint_amr.claw.app import load_app
from adjoint_amr.compare import compare
from adjoint_amr.doctor import doctor
from adjoint_amr.errors import AdjointAmrError, InputError
from adjoint_amr.result import Result
from adjoint_amr.shapes import parse_shape
from adjoint_amr.solve import FLAGGINGS, solve
from adjoint_amr.tables import print_comparison
from adjoint_amr.target import Target


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    # As an exception, a termination stops the solver too.
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return int(options.command(options))
    except (Exception, KeyboardInterrupt) as error:
        if getattr(options, "debug", False):
            raise
        print(f"adjoint-amr: {_explain(error)}", file=sys.stderr)
        return error.exit_status if isinstance(error, AdjointAmrError) else 1
    finally:
        signal.signal(signal.SIGTERM, handler)


def _explain(error: BaseException) -> str:
    if isinstance(error, AdjointAmrError | OSError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted."
    return f"Unexpected {type(error).__name__}: {error}. Run again with --debug to see where."


def _parser() -> argparse.ArgumentParser:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--debug", action="store_true", default=argparse.SUPPRESS, help="show tracebacks")
    parser = argparse.ArgumentParser(
        prog="adjoint-amr",
        description="Run a Clawpack app, refining only the waves that will reach a target.",
        parents=[common],
    )
    parser.add_argument("--version", action="version", version=version("adjoint-amr"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: object, text: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=text, description=text, parents=[common], allow_abbrev=False)
        added.set_defaults(command=function)
        return added

    run = command("run", _run, "solve the adjoint, then run the app")
    run.add_argument("app", metavar="APP", help="a folder with setrun.py and a Clawpack Makefile")
    run.add_argument(
        "--target",
        action="append",
        metavar="SHAPE",
        help="interval:a,b, box:x1,x2,y1,y2, disk:x,y,r or gauge:ID; repeat for several places",
    )
    run.add_argument("--window", nargs="+", metavar="T", help="one time or two: seconds, or like 90m or 3.5h")
    run.add_argument("-o", "--output", metavar="DIR", help="the output folder (default: APP/_output)")
    run.add_argument("--tolerance", type=float, metavar="X", help="refine where the inner product exceeds X")
    run.add_argument(
        "--flagging",
        choices=FLAGGINGS,
        default="adjoint",
        help="default is the app's own; uniform is the highest level that its regions allow",
    )
    run.add_argument("--adjoint-cells", nargs="+", type=int, metavar="N", help="the adjoint's cells in x, or x and y")
    run.add_argument("--no-cache", action="store_true", help="solve the adjoint again")

    comparison = command("compare", _compare, "compare runs with the first")
    comparison.add_argument("folders", nargs="+", metavar="DIR")
    comparison.add_argument("--json", action="store_true", help="print JSON instead of a table")
    comparison.add_argument("--plot", type=Path, metavar="FILE", help="draw the gauges on top of each other")

    command("doctor", lambda _: not doctor(), "check the compiler, Clawpack and the cache")
    return parser


def _run(options: argparse.Namespace) -> int:
    shapes = [parse_shape(text) for text in options.target or []]
    app = load_app(options.app)
    target = None
    if isinstance(app.target, Target):
        weight = 1.0 if shapes else app.target.weight
        target = Target(shapes or app.target.shapes, options.window or app.target.window, weight)
    elif shapes and options.window:
        target = Target(shapes, options.window)
    elif shapes or options.window:
        raise InputError("--target and --window are both needed, since setrun.py defines no target.")
    result = solve(
        app,
        target,
        output=options.output,
        flagging=options.flagging,
        tolerance=options.tolerance,
        adjoint_cells=options.adjoint_cells,
        cache=not options.no_cache,
    )
    print(_outcome(result))
    return 0


def _outcome(result: Result) -> str:
    functional, equation, seconds = (
        result.functional,
        result.summary["equation"],
        result.summary["wall_seconds"],
    )
    peak = np.abs(functional.mean).argmax()
    extreme = f"{functional.mean[peak]:.4g} {equation['unit']}".strip()
    return (
        f"Mean {equation['field']} over the target, at its most extreme: {extreme} at t = {functional.time[peak]:g}\n"
        f"{sum(result.summary['cell_updates']):,} cell updates. "
        f"Seconds: {', '.join(f'{stage} {value:.1f}' for stage, value in seconds.items())}\n"
        f"Output is in {result.folder}"
    )


def _compare(options: argparse.Namespace) -> int:
    comparison = compare(options.folders)
    if options.json:
        print(json.dumps(comparison, indent=1))
    else:
        print_comparison(comparison)
    if options.plot:
        from adjoint_amr.plots.gauges import save_gauge_comparison  # matplotlib is slow to import.

        save_gauge_comparison(options.folders, comparison["window"], options.plot)
        print(f"The gauges are drawn in {options.plot}", file=sys.stderr if options.json else sys.stdout)
    return 0
