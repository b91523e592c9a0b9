"""A ring of pressure in a box. VARIANT is `walls` (the default), `mixed` or `point`; LEVELS defaults to 3."""

import os

from clawpack.clawutil.data import ClawRunData

from adjoint_amr import Box, Target

WINDOWS = {"walls": (1.0, 6.0), "mixed": (1.0, 6.0), "point": (1.5, 1.5)}
VARIANT = os.environ.get("VARIANT") or "walls"
if VARIANT not in WINDOWS:
    raise ValueError(f"VARIANT is {VARIANT!r}; choose from {', '.join(WINDOWS)}")
LEVELS = int(os.environ.get("LEVELS") or 3)

target = Target(Box(3.32, 3.8, 0.32, 0.8), window=WINDOWS[VARIANT], weight=2.0)


def setrun(claw_pkg: str = "amrclaw") -> ClawRunData:
    rundata = ClawRunData(claw_pkg, 2)

    medium = rundata.new_UserData(name="probdata", fname="setprob.data")
    medium.add_param("density", 1.0)
    medium.add_param("bulk_modulus", 4.0)

    claw = rundata.clawdata
    claw.lower, claw.upper, claw.num_cells = [-4.0, -1.0], [8.0, 11.0], [50, 50]
    left_and_top = "extrap" if VARIANT == "mixed" else "wall"
    claw.bc_lower, claw.bc_upper = [left_and_top, "wall"], ["wall", left_and_top]
    claw.num_eqn, claw.num_waves = 3, 2
    claw.tfinal = WINDOWS[VARIANT][1]
    claw.num_output_times = round(claw.tfinal / 0.5)
    claw.output_format = "binary32"
    claw.dt_initial, claw.cfl_desired = 0.1, 0.9
    claw.limiter = ["vanleer"] * 2

    amr = rundata.amrdata
    amr.amr_levels_max = LEVELS
    amr.refinement_ratios_x = amr.refinement_ratios_y = amr.refinement_ratios_t = [2] * LEVELS
    amr.flag2refine_tol = 0.1
    amr.regrid_interval, amr.regrid_buffer_width, amr.clustering_cutoff = 2, 2, 0.7
    amr.verbosity_regrid = 0

    rundata.gaugedata.gauges = [[1, 3.5, 0.5, 0.0, 1e9]]
    return rundata


if __name__ == "__main__":
    setrun().write()
