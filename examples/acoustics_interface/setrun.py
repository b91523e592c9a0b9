"""A pulse that reaches a sensor late, by way of walls and a jump in sound speed. LEVELS defaults to 6."""

import os

from clawpack.clawutil.data import ClawRunData

from adjoint_amr import Disk, Target

LEVELS = int(os.environ.get("LEVELS") or 6)
SENSOR = (1.0, 5.5)

target = Target(Disk(*SENSOR, radius=0.25), window=(20.5, 21.5))


def setrun(claw_pkg: str = "amrclaw") -> ClawRunData:
    rundata = ClawRunData(claw_pkg, 2)

    claw = rundata.clawdata
    claw.lower, claw.upper, claw.num_cells = [-8.0, -1.0], [8.0, 11.0], [50, 40]
    claw.bc_lower, claw.bc_upper = ["wall", "extrap"], ["wall", "wall"]
    claw.num_eqn, claw.num_waves, claw.num_aux = 3, 2, 2
    claw.tfinal, claw.num_output_times = 21.5, 10
    claw.output_format = "binary32"
    claw.dt_initial, claw.cfl_desired = 0.1, 0.9
    claw.limiter = ["vanleer"] * 2

    amr = rundata.amrdata
    amr.amr_levels_max = LEVELS
    amr.refinement_ratios_x = amr.refinement_ratios_y = amr.refinement_ratios_t = [2] * LEVELS
    amr.aux_type = ["center", "center"]
    amr.flag2refine_tol = 0.01
    amr.regrid_interval, amr.regrid_buffer_width, amr.clustering_cutoff = 2, 2, 0.7
    amr.verbosity_regrid = 0

    rundata.gaugedata.gauges = [[1, *SENSOR, 0.0, 1e9]]
    return rundata


if __name__ == "__main__":
    setrun().write()
