"""Solves the adjoint problem, or finds it in the cache."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from clawpack.clawutil.data import ClawRunData

from adjoint_amr.cache import CONTENTS, cached, digest, is_sealed, seal, trim
from adjoint_amr.claw.launch import launch
from adjoint_amr.claw.rundata import OUTFLOW, PERIODIC, WALL, RunData, set_grid
from adjoint_amr.fields import Field, write_fields
from adjoint_amr.grid import Grid
from adjoint_amr.pair import AdjointProblem
from adjoint_amr.physics import Physics
from adjoint_amr.reporter import Reporter
from adjoint_amr.tuning import PATCH_WIDTH

FORMAT = 1
GHOST_CELLS = 2
PADDING = {OUTFLOW: "edge", PERIODIC: "wrap", WALL: "symmetric"}
SNAPSHOT_FILES = ("blocks.bin", "index.bin")
FLAGGING_INPUTS = (*SNAPSHOT_FILES, "wet.bin", "bays.bin", "places.bin")


@dataclass(frozen=True)
class Adjoint:
    """A solved adjoint."""

    problem: AdjointProblem
    folder: Path
    reused: bool

    def offer_to(self, run_folder: Path) -> None:
        """Puts what flagging reads where a forward or pilot run looks for it."""
        for name in SNAPSHOT_FILES:
            (run_folder / name).unlink(missing_ok=True)
            (run_folder / name).symlink_to(self.folder / name)
        self._write_wet(run_folder)
        write_fields(run_folder / "bays.bin", map(Field.outline, self.problem.bays))
        peak = np.full((1,) * self.problem.initial.ndim, self.problem.initial.max())
        boxes = (Grid(bounds, (1,) * len(bounds)) for bounds in self.problem.places)
        write_fields(run_folder / "places.bin", (Field(box, peak) for box in boxes))

    def copy_frames(self, destination: Path) -> None:
        shutil.copytree(self.folder, destination, ignore=shutil.ignore_patterns("*.bin", CONTENTS), dirs_exist_ok=True)
        self._write_wet(destination)

    def _write_wet(self, folder: Path) -> None:
        write_fields(folder / "wet.bin", [Field(self.problem.grid, self.problem.medium.wet[np.newaxis])])


def solve_adjoint(
    executable: Path, problem: AdjointProblem, physics: Physics, use_cache: bool, reporter: Reporter
) -> Adjoint:
    rundata, reused = _adjoint_rundata(problem, physics), True

    def solve(folder: Path) -> None:
        nonlocal reused
        reused = False
        run_adjoint(executable, problem, physics, folder, reporter)
        seal(folder)

    options = [list(data.iteritems()) for data in (rundata.clawdata, rundata.amrdata)]
    key = digest(FORMAT, executable.parent.name, options, problem.medium.aux.tobytes(), problem.initial.tobytes())
    folder = cached("adjoints", key, solve, lambda found: use_cache and is_sealed(found))
    trim("adjoints", keep=folder)
    return Adjoint(problem, folder, reused)


def run_adjoint(executable: Path, problem: AdjointProblem, physics: Physics, folder: Path, reporter: Reporter) -> None:
    rundata = _adjoint_rundata(problem, physics)
    boundaries = list(zip(rundata.clawdata.bc_lower, rundata.clawdata.bc_upper, strict=True))
    padded = problem.grid.part([-GHOST_CELLS] * problem.grid.ndim, np.add(problem.grid.cells, GHOST_CELLS))
    inputs = (Field(padded, _with_ghosts(values, boundaries)) for values in (problem.medium.aux, problem.initial))
    write_fields(folder / "input.bin", inputs)
    launch(executable, rundata, folder, "adjoint run", reporter)
    (folder / "input.bin").unlink()


def _adjoint_rundata(problem: AdjointProblem, physics: Physics) -> RunData:
    rundata = ClawRunData("amrclaw", problem.grid.ndim)
    set_grid(rundata, problem.grid)
    claw, amr = rundata.clawdata, rundata.amrdata
    forward = physics.app.rundata.clawdata
    claw.bc_lower, claw.bc_upper = list(forward.bc_lower), list(forward.bc_upper)
    claw.num_eqn, claw.num_waves, claw.num_ghost = len(problem.initial), physics.adjoint_waves, GHOST_CELLS
    claw.num_aux, claw.capa_index = len(problem.medium.aux), physics.capacity_index
    claw.use_fwaves, claw.limiter, claw.source_split = True, ["mc"] * claw.num_waves, "godunov"
    claw.tfinal, claw.num_output_times = problem.duration, problem.intervals
    claw.dt_initial = claw.dt_max = problem.time_step
    claw.cfl_desired = claw.cfl_max
    claw.output_format, claw.output_aux_components = "binary32", "all"
    amr.max1d = PATCH_WIDTH
    amr.aux_type = ["capacity" if n + 1 == claw.capa_index else "center" for n in range(claw.num_aux)]
    return rundata


def _with_ghosts(values: np.ndarray, boundaries: list[tuple[int, int]]) -> np.ndarray:
    for axis, (lower, upper) in enumerate(boundaries):
        cells = np.arange(values.shape[axis + 1])
        below, above = (np.pad(cells, GHOST_CELLS, PADDING[side]) for side in (lower, upper))  # type: ignore[call-overload]
        values = values.take([*below[:GHOST_CELLS], *cells, *above[-GHOST_CELLS:]], axis=axis + 1)
    return values
