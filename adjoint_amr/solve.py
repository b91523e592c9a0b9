"""The method, stage by stage."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from adjoint_amr.accuracy import parse_accuracy
from adjoint_amr.checkpoints import interrupted_run, run_identity
from adjoint_amr.claw.app import App, PathLike, load_app
from adjoint_amr.claw.rundata import RunData, base_grid
from adjoint_amr.options import Options
from adjoint_amr.output_folder import check_output_folder, staged
from adjoint_amr.pair import adjoint_grid
from adjoint_amr.passes import run_forward
from adjoint_amr.problem import check_adjoint_applies, pose
from adjoint_amr.reporter import Reporter
from adjoint_amr.result import Result
from adjoint_amr.stages import Stages
from adjoint_amr.summary import write_summary
from adjoint_amr.target import Target
from adjoint_amr.unguided import describe


def solve(
    app: PathLike | RunData,
    target: Target | None = None,
    *,
    sources: Iterable[PathLike] = (),
    output: PathLike | None = None,
    flagging: str = "adjoint",
    tolerance: float | None = None,
    accuracy: float | str | None = None,
    adjoint_cells: int | Sequence[int] | None = None,
    adjoint_levels: int | None = None,
    kernels: str = "fast",
    tuning: bool = True,
    cache: bool = True,
    restart: bool = False,
    quiet: bool = False,
) -> Result:
    """Runs an app, refining only the waves that will reach the target within its window.

    `app` is a folder with setrun.py and a Makefile, or a `ClawRunData` with its Fortran `sources`.
    `target` defaults to the one in setrun.py, and `output` to `_output` in the app's folder.
    The other arguments are the options of `adjoint-amr run`.
    """
    share, reporter = parse_accuracy(accuracy), Reporter(quiet)
    options = Options(flagging, tolerance, adjoint_cells, kernels, tuning, cache, share, adjoint_levels)
    app = app if isinstance(app, App) else load_app(app, sources)
    problem = pose(app, app.target if target is None else target)
    if options.guided:
        check_adjoint_applies(problem, reporter)
    grid = adjoint_grid(problem, adjoint_cells) if options.guided else base_grid(app.rundata)
    folder = Path(app.folder / "_output" if output is None else output).resolve()
    check_output_folder(folder, app.folder)
    identity = run_identity(problem, options)
    unfinished = interrupted_run(folder, identity, reporter) if restart else None

    stages = Stages(problem, options, reporter)
    surveyed = stages.survey_for_run(grid)
    with staged(folder, reporter, unfinished) as stage:
        adjoint = stages.adjoint(surveyed) if options.guided else None
        outcome = run_forward(stages, surveyed, adjoint, stage, identity)
        if adjoint:
            with stages.timing("adjoint"):
                adjoint.copy_frames(stage / "adjoint")
        write_summary(stage, stages, surveyed, adjoint, outcome)

    result = Result(folder)
    if options.guided:
        reporter.say(describe(result.summary["unguided"]))
    return result
