"""Forms of an app's run that give `J` and nothing else."""

import numpy as np

from adjoint_amr.claw.rundata import RunData, base_grid, output_times, set_grid, without_records

FEWEST_CELLS = 4


def trial(rundata: RunData, end: float) -> RunData:
    """A copy that stops at `end`. It keeps the earlier output times, because Clawpack shortens a step to meet each."""
    plain = without_records(rundata)
    claw = plain.clawdata
    if claw.output_style != 3 and claw.dt_variable:
        claw.output_times = [*(time for time in output_times(rundata) if claw.t0 < time < end), end]
        claw.output_style, claw.num_output_times = 2, len(claw.output_times)
    return plain


def coarser_trial(rundata: RunData, end: float) -> RunData:
    """The same, with cells about twice as wide on every level."""
    plain, base = trial(rundata, end), base_grid(rundata)
    set_grid(plain, base.with_cells(np.maximum(np.divide(base.cells, 2), np.minimum(base.cells, FEWEST_CELLS))))
    return plain
