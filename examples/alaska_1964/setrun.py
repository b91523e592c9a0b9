"""A 1964-like Alaska tsunami at Crescent City.

VARIANT is `quick` (the default) or `full`. COAST_DATA may name a folder with the shelf and harbor files.
"""

import os
from pathlib import Path

from clawpack.clawutil.data import ClawRunData
from maketopo import HARBOR, SHELF, coast_file, data_folder

from adjoint_amr import Disk, Target

HOUR = 3600.0
CRESCENT_CITY = (235.80917, 41.74111)
NEAREST_ETOPO5_WATER = (235.75, 41.74)
RATIOS = {"quick": [4, 3, 5], "full": [5, 6, 6]}
VARIANT = os.environ.get("VARIANT") or "quick"
if VARIANT not in RATIOS:
    raise ValueError(f"VARIANT is {VARIANT!r}; choose from {', '.join(RATIOS)}")
COAST_DATA = os.environ.get("COAST_DATA")

target = Target(Disk(*CRESCENT_CITY, radius=1.0), window=(3.5 * HOUR, 11 * HOUR))


def setrun(claw_pkg: str = "geoclaw") -> ClawRunData:
    rundata = ClawRunData(claw_pkg, 2)

    claw = rundata.clawdata
    claw.lower, claw.upper, claw.num_cells = [140.0, 10.0], [250.0, 62.0], [110, 52]
    claw.bc_lower, claw.bc_upper = ["extrap"] * 2, ["extrap"] * 2
    claw.num_eqn, claw.num_waves, claw.num_aux, claw.capa_index = 3, 3, 3, 2
    claw.tfinal, claw.num_output_times = 11 * HOUR, 11
    claw.output_format = "binary32"
    claw.dt_initial, claw.cfl_desired = 1.0, 0.75
    claw.limiter, claw.use_fwaves, claw.source_split = ["vanleer"] * 3, True, "godunov"

    amr = rundata.amrdata
    amr.amr_levels_max = 4
    amr.refinement_ratios_x = amr.refinement_ratios_y = amr.refinement_ratios_t = RATIOS[VARIANT]
    amr.aux_type = ["center", "capacity", "yleft"]
    amr.regrid_interval, amr.regrid_buffer_width = 3, 2
    amr.verbosity_regrid = 0
    rundata.refinement_data.wave_tolerance = 0.09
    rundata.refinement_data.variable_dt_refinement_ratios = True
    rundata.regiondata.regions = [
        [1, 3, 0.0, 1e9, 140, 250, 10, 62],
        [3, 3, 0.0, 600.0, 202, 215, 53, 61],
        [3, 4, 3.2 * HOUR, 1e9, 235, 238, 34, 43],
        [4, 4, 3.2 * HOUR, 1e9, 235, 236, 41, 42],
    ]

    geo = rundata.geo_data
    geo.gravity, geo.coordinate_system, geo.coriolis_forcing = 9.81, 2, False
    geo.manning_coefficient, geo.friction_depth = 0.025, 100.0

    data = data_folder()
    topography = [data / "etopo5.tt3"]
    if COAST_DATA:
        topography += [coast_file(Path(COAST_DATA, name)) for name in (SHELF, HARBOR)]
    rundata.topo_data.topofiles = [[3, str(path)] for path in topography]
    rundata.dtopo_data.dtopofiles = [[3, str(data / "uplift.tt3")]]
    rundata.dtopo_data.dt_max_dtopo = 1.0

    harbor = CRESCENT_CITY if COAST_DATA else NEAREST_ETOPO5_WATER
    rundata.gaugedata.gauges = [[1, 235.536, 41.67, 0.0, 1e10], [2, *harbor, 0.0, 1e10]]
    return rundata


if __name__ == "__main__":
    setrun().write()
