"""The stages of a run, each timed."""

import copy
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adjoint_amr import checkpoints
from adjoint_amr.adjoint import FLAGGING_INPUTS, Adjoint, solve_adjoint
from adjoint_amr.claw.executables import build_adjoint, build_forward
from adjoint_amr.claw.launch import Report
from adjoint_amr.claw.rundata import copied
from adjoint_amr.fields import write_fields
from adjoint_amr.forward import Forward
from adjoint_amr.grid import Grid
from adjoint_amr.kernels import choose_kernels
from adjoint_amr.options import Options
from adjoint_amr.pair import pair
from adjoint_amr.problem import Problem
from adjoint_amr.reporter import Reporter
from adjoint_amr.survey import Survey, survey
from adjoint_amr.tolerance import default_tolerance
from adjoint_amr.tuning import graded, tune

#: Places whose `∫ φ` differ by more than this do not get like accuracy from one adjoint.
UNEVEN_PLACES = 10


class Stages:
    """Making one builds the app."""

    def __init__(self, problem: Problem, options: Options, reporter: Reporter) -> None:
        self.problem, self.options, self.reporter = problem, options, reporter
        self.seconds = dict.fromkeys(("build", "adjoint", "forward"), 0.0)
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
        other.runner = Forward(self.runner.executable, problem, reporter)
        return other

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - started

    def survey(self, grid: Grid) -> Survey:
        with self.timing("adjoint" if self.options.guided else "build"):
            return survey(self.runner, grid, self.options.guided)

    def adjoint_executable(self) -> Path:
        physics, app = self.problem.physics, self.problem.app
        with self.timing("build"):
            faster = physics.adjoint_replacements() if self.options.kernels == "fast" else ()
            return build_adjoint(app.tree, app.rundata.num_dim, physics.adjoint_sources(), faster, self.reporter)

    def adjoint(self, surveyed: Survey) -> Adjoint:
        with self.timing("adjoint"):
            plan = pair(self.problem, surveyed)
        executable = self.adjoint_executable()
        with self.timing("adjoint"):
            adjoint = solve_adjoint(executable, plan, self.problem.physics, self.options.cache, self.reporter)
        self.reporter.say(
            f"Adjoint: {plan.grid} cells, {plan.intervals + 1} snapshots" + ", from the cache" * adjoint.reused
        )
        sizes = [integral for integral in surveyed.weight_integrals if integral > 0]
        if max(sizes) > UNEVEN_PLACES * min(sizes):
            self.reporter.warn(
                f"One place in the target is {max(sizes) / min(sizes):.0f} times the size of another, and counts that "
                "much more. The small one may be inaccurate: make them alike, or run it on its own."
            )
        return adjoint

    def tolerance(self, adjoint: Adjoint) -> float:
        if self.options.tolerance is not None:
            return self.options.tolerance
        with self.timing("forward"):
            tolerance = default_tolerance(self.runner, adjoint)
        self.reporter.say(f"Tolerance: {tolerance:.3g}, chosen from a coarse pilot run")
        return tolerance

    def forward(self, stage: Path, identity: str, adjoint: Adjoint | None, tolerance: float | None) -> Report:
        rundata = copied(self.problem.app.rundata)
        if self.options.flagging != "default":
            rundata.amrdata.flag2refine, rundata.amrdata.flag_richardson = True, False
        tolerances = [tolerance or 0.0] * rundata.amrdata.amr_levels_max
        if tolerance and self.options.tuning:
            tune(rundata)
            tolerances = graded(tolerance, rundata, self.problem.target.end)
        self.seconds["forward"] += checkpoints.prepare(stage, identity, rundata, self.reporter)
        with self.timing("forward"):
            write_fields(stage / "weights.bin", self.problem.weights)
            if adjoint:
                adjoint.offer_to(stage)
            report = self.runner.run("forward", rundata, stage, self.options.flagging, tolerances)
        for name in ("weights.bin", *FLAGGING_INPUTS):
            (stage / name).unlink(missing_ok=True)
        checkpoints.discard(stage)
        return report
