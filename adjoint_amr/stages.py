"""The stages of a run, each timed."""

import copy
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adjoint_amr import checkpoints
from adjoint_amr.adjoint import FLAGGING_INPUTS, Adjoint, solve_adjoint
from adjoint_amr.claw.executables import build_adjoint, build_forward
from adjoint_amr.claw.launch import Report
from adjoint_amr.claw.rundata import RunData, copied
from adjoint_amr.fields import Field, write_fields
from adjoint_amr.forward import Forward, Weighting
from adjoint_amr.grid import Grid
from adjoint_amr.kernels import choose_kernels
from adjoint_amr.nests import nest_grids
from adjoint_amr.options import Options
from adjoint_amr.pace import level_grids
from adjoint_amr.pair import pair
from adjoint_amr.problem import Problem
from adjoint_amr.reporter import Reporter
from adjoint_amr.survey import Survey, survey
from adjoint_amr.tuning import graded, tune

#: Places whose `∫ φ` differ by more than this do not get like accuracy from one adjoint.
UNEVEN_PLACES = 10


@dataclass(frozen=True)
class Guidance:
    """What adjoint flagging goes by."""

    adjoint: Adjoint
    tolerances: Sequence[float]
    weighting: Weighting | None = None
    #: More files for the Fortran, by name.
    inputs: Mapping[str, Sequence[Field]] = field(default_factory=dict)


class Stages:
    """Making one builds the app."""

    def __init__(self, problem: Problem, options: Options, reporter: Reporter) -> None:
        self.problem, self.options, self.reporter = problem, options, reporter
        self.seconds = dict.fromkeys(("build", "adjoint", "forward"), 0.0)
        self.flagging_seconds = 0.0
        self.kernels = choose_kernels(problem.physics, options.kernels)
        if self.kernels.reason:
            reporter.say(f"Kernels: Clawpack's own, because {self.kernels.reason}")
        with self.timing("build"):
            equation = problem.physics.forward_sources()
            executable = build_forward(problem.app, equation, self.kernels.replacements, reporter)
        self.runner = Forward(executable, problem, reporter)

    def for_source(self, problem: Problem, reporter: Reporter) -> "Stages":
        """With the same build, for a problem that differs only in its source."""
        other = copy.copy(self)
        other.problem, other.reporter, other.seconds = problem, reporter, dict.fromkeys(self.seconds, 0.0)
        other.flagging_seconds = 0.0
        other.runner = Forward(self.runner.executable, problem, reporter)
        return other

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - started

    def survey(self, grid: Grid, also: Sequence[Grid] = ()) -> Survey:
        with self.timing("adjoint" if self.options.guided else "build"):
            return survey(self.runner, grid, self.options.guided, also)

    def survey_for_run(self, grid: Grid) -> Survey:
        """With the adjoint's nests, and with the app's own levels if an accuracy needs them."""
        levels = [*level_grids(self.problem).values()] if self.options.accuracy else []
        return self.survey(grid, [*self._nests(grid), *levels])

    def _nests(self, grid: Grid) -> tuple[Grid, ...]:
        return nest_grids(self.problem, grid, self.options.adjoint_levels) if self.options.guided else ()

    def adjoint_executable(self) -> Path:
        physics, app = self.problem.physics, self.problem.app
        with self.timing("build"):
            faster = physics.adjoint_replacements() if self.options.kernels == "fast" else ()
            return build_adjoint(app.tree, app.rundata.num_dim, physics.adjoint_sources(), faster, self.reporter)

    def adjoint(self, surveyed: Survey) -> Adjoint:
        with self.timing("adjoint"):
            plan = pair(self.problem, surveyed, self._nests(surveyed.grid))
        executable = self.adjoint_executable()
        with self.timing("adjoint"):
            adjoint = solve_adjoint(executable, plan, self.problem.physics, self.options.cache, self.reporter)
        self.reporter.say(
            f"Adjoint: {plan.grid} cells, "
            + f"{plan.levels} levels round the target, " * bool(plan.nests)
            + f"{plan.intervals + 1} snapshots"
            + ", from the cache" * adjoint.reused
        )
        sizes = [integral for integral in surveyed.weight_integrals if integral > 0]
        if max(sizes) > UNEVEN_PLACES * min(sizes):
            self.reporter.warn(
                f"One place in the target is {max(sizes) / min(sizes):.0f} times the size of another, and counts that "
                "much more. The small one may be inaccurate: make them alike, or run it on its own."
            )
        return adjoint

    def tolerances(self, tolerance: float) -> list[float]:
        """One for each level."""
        rundata = self.problem.app.rundata
        if not self.options.tuning:
            return [tolerance] * int(rundata.amrdata.amr_levels_max)
        return graded(tolerance, rundata, self.problem.target.end)

    def forward(self, stage: Path, identity: str, guidance: Guidance | None = None, trial: RunData = None) -> Report:
        """The app's run, or the `trial` form of it, from the checkpoint in `stage` if there is one."""
        rundata = copied(trial or self.problem.app.rundata)
        inputs: dict[str, Sequence[Field]] = {"weights.bin": self.problem.weights}
        if self.options.flagging != "default":
            rundata.amrdata.flag2refine, rundata.amrdata.flag_richardson = True, False
        if guidance and self.options.tuning:
            tune(rundata)
        self.seconds["forward"] += checkpoints.prepare(stage, identity, rundata, self.reporter)
        with self.timing("forward"):
            rule: dict[str, Any] = {}
            if guidance:
                guidance.adjoint.offer_to(stage)
                inputs |= guidance.inputs
                rule = {"tolerances": guidance.tolerances, "weighting": guidance.weighting}
            for name, fields in inputs.items():
                write_fields(stage / name, fields)
            report = self.runner.run("trial" if trial else "forward", rundata, stage, self.options.flagging, **rule)
        self.flagging_seconds += report.flagging_seconds
        for name in (*inputs, *FLAGGING_INPUTS):
            (stage / name).unlink(missing_ok=True)
        return report
