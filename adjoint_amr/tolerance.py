"""The default tolerance, from the inner products that a coarse pilot run meets."""

import tempfile
from pathlib import Path

import numpy as np

from adjoint_amr.adjoint import Adjoint
from adjoint_amr.claw.rundata import base_grid, one_level
from adjoint_amr.errors import InputError
from adjoint_amr.fields import read_fields
from adjoint_amr.forward import Forward

#: The share of the inner product's integral, over space and time, that may be left unrefined.
UNREFINED_SHARE = 0.05
#: Inner products below this share of the largest conceivable one are numerical noise.
NOISE = 1e-6
FRAMES = 16


def default_tolerance(forward: Forward, adjoint: Adjoint) -> float:
    problem, rundata = forward.problem, forward.problem.app.rundata
    base = base_grid(rundata)
    grid = base.with_cells(np.maximum(base.cells, np.divide(adjoint.problem.grid.cells, 2)))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        adjoint.offer_to(folder)
        forward.run("pilot", one_level(rundata, grid, problem.target.end, FRAMES), folder, "adjoint")
        products, field = np.stack([frame.values[:2] for frame in read_fields(folder / "pilot.bin")], axis=1)

    amplitude = np.abs(field).max()
    if amplitude <= problem.physics.stillness:
        raise InputError(
            f"A pilot run on {grid} cells sees no wave at all before the window ends, so nothing gives the "
            "tolerance a scale. Check the source; if it is too small for that grid, give --tolerance."
        )
    noise = float(NOISE * amplitude * adjoint.problem.initial.max())
    ascending = np.sort(products, axis=None)
    totals = np.cumsum(ascending)
    tolerance = float(ascending[np.searchsorted(totals, UNREFINED_SHARE * totals[-1])])
    if ascending[-1] < noise:
        forward.reporter.warn(
            "Next to nothing reaches the target within the window, so next to nothing is refined. "
            "Check the target and the window."
        )
    return max(tolerance, noise)
