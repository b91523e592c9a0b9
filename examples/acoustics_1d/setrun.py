"""A pulse between two walls, with a jump in impedance. VARIANT is `range` (the default) or `point`."""

import os

from clawpack.clawutil.data import ClawRunData

from adjoint_amr import Interval, Target

WINDOWS = {"range": (18.0, 20.0), "point": 20.0}
VARIANT = os.environ.get("VARIANT") or "range"
if VARIANT not in WINDOWS:
    raise ValueError(f"VARIANT is {VARIANT!r}; choose from {', '.join(WINDOWS)}")

target = Target(Interval(1.8, 2.3), window=WINDOWS[VARIANT])


def setrun(claw_pkg: str = "amrclaw") -> ClawRunData:
    rundata = ClawRunData(claw_pkg, 1)

    claw = rundata.clawdata
    claw.lower, claw.upper, claw.num_cells = [-5.0], [3.0], [100]
    claw.bc_lower, claw.bc_upper = ["wall"], ["wall"]
    claw.num_eqn, claw.num_waves, claw.num_aux = 2, 2, 2
    claw.tfinal, claw.num_output_times = 20.0, 20
    claw.dt_initial, claw.cfl_desired = 0.05, 0.9
    claw.limiter = ["vanleer"] * 2

    amr = rundata.amrdata
    amr.amr_levels_max = 3
    amr.refinement_ratios_x = amr.refinement_ratios_t = [4, 4]
    amr.aux_type = ["center", "center"]
    amr.flag2refine_tol = 0.001
    amr.regrid_interval, amr.regrid_buffer_width = 2, 2
    amr.verbosity_regrid = 0

    rundata.gaugedata.gauges = [[1, 2.05, 0.0, 1e9]]
    return rundata


if __name__ == "__main__":
    setrun().write()
