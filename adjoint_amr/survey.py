"""The app's medium, as its own Fortran makes it: on the adjoint's grid, and finely round the target."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adjoint_amr.claw.rundata import base_grid, finest_grid, one_level
from adjoint_amr.errors import InputError
from adjoint_amr.fields import Field, read_fields, write_fields
from adjoint_amr.forward import Forward
from adjoint_amr.grid import Grid
from adjoint_amr.physics import Medium
from adjoint_amr.problem import refuse

#: The most cells across a shape that are looked at to tell water from land.
CELLS_ACROSS = 400


@dataclass(frozen=True)
class Survey:
    grid: Grid
    medium: Medium
    #: Round each shape, φ times the capacity, in the water only.
    wet_weights: tuple[Field, ...]

    @property
    def weight_integrals(self) -> list[float]:
        """`∫ φ` over the water in each shape."""
        return [float(weight.values.sum()) * weight.grid.cell_volume for weight in self.wet_weights]


def survey(forward: Forward, grid: Grid, guided: bool = True) -> Survey:
    problem, rundata = forward.problem, forward.problem.app.rundata
    close_ups = [_close_up(finest_grid(rundata), weight.grid) for weight in problem.weights]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_fields(folder / "requests.bin", map(Field.outline, [base_grid(rundata), grid, *close_ups]))
        forward.run("survey", one_level(rundata, base_grid(rundata), problem.target.end, frames=1), folder)
        on_base, *others = read_fields(folder / "survey.bin")
        if guided:
            refuse(problem.physics.start_obstacles(next(read_fields(folder / "pilot.bin")).values[1:], on_base))
    medium, *media = map(problem.physics.medium, others)

    wet_weights = []
    for shape, weight, close_up, near in zip(problem.target.shapes, problem.weights, close_ups, media, strict=True):
        in_water = weight.grid.average(weight.values[0], close_up) * near.wet * near.capacity
        if weight.values.any() and not in_water.any():
            raise InputError(f"Target {shape} is all land. Move it offshore or widen it.")
        wet_weights.append(Field(close_up, in_water[np.newaxis]))
    return Survey(grid, medium, tuple(wet_weights))


def _close_up(finest: Grid, area: Grid) -> Grid:
    affordable = CELLS_ACROSS * (finest.upper - finest.lower) / (area.upper - area.lower)
    return finest.with_cells(np.minimum(finest.cells, affordable)).covering(area.bounds)
