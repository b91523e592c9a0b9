"""The method, stage by stage."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from adjoint_amr.adjoint import FLAGGING_INPUTS, Adjoint, solve_adjoint
from adjoint_amr.claw.app import App, PathLike, load_app
from adjoint_amr.claw.executables import build_adjoint, build_forward, fortran_sources
from adjoint_amr.claw.launch import Report
from adjoint_amr.claw.rundata import RunData, base_grid, copied
from adjoint_amr.errors import InputError
from adjoint_amr.fields import write_fields
from adjoint_amr.forward import Forward
from adjoint_amr.output_folder import check_output_folder, staged
from adjoint_amr.pair import adjoint_grid, pair
from adjoint_amr.problem import check_adjoint_applies, pose
from adjoint_amr.reporter import Reporter
from adjoint_amr.result import Result
from adjoint_amr.shapes import finite
from adjoint_amr.summary import write_summary
from adjoint_amr.survey import Survey, survey
from adjoint_amr.target import Target
from adjoint_amr.tolerance import default_tolerance
from adjoint_amr.unguided import describe

FLAGGINGS = ("adjoint", "default", "uniform")
#: Places whose `∫ φ` differ by more than this do not get like accuracy from one adjoint.
UNEVEN_PLACES = 10


def solve(
    app: PathLike | RunData,
    target: Target | None = None,
    *,
    sources: Iterable[PathLike] = (),
    output: PathLike | None = None,
    flagging: str = "adjoint",
    tolerance: float | None = None,
    adjoint_cells: int | Sequence[int] | None = None,
    cache: bool = True,
    quiet: bool = False,
) -> Result:
    """Runs an app, refining only the waves that will reach the target within its window.

    `app` is a folder with setrun.py and a Makefile, or a `ClawRunData` with its Fortran `sources`.
    `target` defaults to the one in setrun.py, and `output` to `_output` in the app's folder.
    The other arguments are the options of `adjoint-amr run`.
    """
    tolerance = _checked_options(flagging, tolerance, adjoint_cells)
    reporter, guided = Reporter(quiet), flagging == "adjoint"
    seconds = dict.fromkeys(("build", "adjoint", "forward"), 0.0)

    app = app if isinstance(app, App) else load_app(app, sources)
    problem = pose(app, app.target if target is None else target)
    if guided:
        check_adjoint_applies(problem)
    grid = adjoint_grid(problem, adjoint_cells) if guided else base_grid(app.rundata)
    folder = Path(app.folder / "_output" if output is None else output).resolve()
    check_output_folder(folder, app.folder)

    with _timing(seconds, "build"):
        forward = Forward(build_forward(app, problem.physics.equation_folder, reporter), problem, reporter)
    with _timing(seconds, "adjoint" if guided else "build"):
        surveyed = survey(forward, grid)

    with staged(folder, reporter) as stage:
        adjoint = _adjoint(forward, surveyed, cache, seconds) if guided else None
        with _timing(seconds, "forward"):
            if adjoint and tolerance is None:
                tolerance = default_tolerance(forward, adjoint)
                reporter.say(f"Tolerance: {tolerance:.3g}, chosen from a coarse pilot run")
            report = _forward(forward, stage, flagging, adjoint, tolerance)
        facts = {
            "flagging": flagging,
            "tolerance": tolerance,
            "wall_seconds": seconds,
            "warnings": reporter.warnings,
        }
        write_summary(stage, problem, surveyed, adjoint, report, **facts)

    result = Result(folder)
    if guided:
        reporter.say(describe(result.summary["unguided"]))
    return result


def _adjoint(forward: Forward, surveyed: Survey, cache: bool, seconds: dict[str, float]) -> Adjoint:
    physics, reporter, ndim = forward.problem.physics, forward.reporter, surveyed.grid.ndim
    with _timing(seconds, "adjoint"):
        plan = pair(forward.problem, surveyed)
    with _timing(seconds, "build"):
        executable = build_adjoint(physics.app.tree, ndim, fortran_sources(physics.solver_folder, ndim), reporter)
    with _timing(seconds, "adjoint"):
        adjoint = solve_adjoint(executable, plan, physics, cache, reporter)
    reporter.say(f"Adjoint: {plan.grid} cells, {plan.intervals + 1} snapshots" + ", from the cache" * adjoint.reused)
    sizes = [integral for integral in surveyed.weight_integrals if integral > 0]
    if max(sizes) > UNEVEN_PLACES * min(sizes):
        reporter.warn(
            f"One place in the target is {max(sizes) / min(sizes):.0f} times the size of another, and counts that "
            "much more. The small one may be inaccurate: make them alike, or run it on its own."
        )
    return adjoint


def _forward(forward: Forward, stage: Path, flagging: str, adjoint: Adjoint | None, tolerance: float | None) -> Report:
    rundata = copied(forward.problem.app.rundata)
    if flagging != "default":
        rundata.amrdata.flag2refine, rundata.amrdata.flag_richardson = True, False
    write_fields(stage / "weights.bin", forward.problem.weights)
    if adjoint:
        adjoint.offer_to(stage)
        adjoint.copy_frames(stage / "adjoint")
    report = forward.run("forward", rundata, stage, flagging, tolerance or 0.0)
    for name in ("weights.bin", *FLAGGING_INPUTS):
        (stage / name).unlink(missing_ok=True)
    return report


def _checked_options(flagging: str, tolerance: float | None, adjoint_cells: object) -> float | None:
    if flagging not in FLAGGINGS:
        raise InputError(f"The flagging {flagging!r} is unknown. Choose from {', '.join(FLAGGINGS)}.")
    if flagging != "adjoint" and not (tolerance is None and adjoint_cells is None):
        raise InputError(f"{flagging.capitalize()} flagging has no adjoint. Leave out the tolerance and adjoint cells.")
    if tolerance is not None and finite(tolerance, "The tolerance") <= 0:
        raise InputError(f"The tolerance must be positive, not {tolerance}.")
    return None if tolerance is None else float(tolerance)


@contextmanager
def _timing(seconds: dict[str, float], stage: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    seconds[stage] += time.perf_counter() - started
