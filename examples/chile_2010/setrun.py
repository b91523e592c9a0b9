"""The tsunami of 27 February 2010 on its way to DART buoy 32412."""

from clawpack.clawutil.data import ClawRunData
from maketopo import data_folder

from adjoint_amr import Disk, Target

HOUR = 3600.0
BUOY = (-86.392, -17.975)

target = Target(Disk(*BUOY, radius=0.5), window=(2.5 * HOUR, 6 * HOUR))


def setrun(claw_pkg: str = "geoclaw") -> ClawRunData:
    rundata = ClawRunData(claw_pkg, 2)

    claw = rundata.clawdata
    claw.lower, claw.upper, claw.num_cells = [-120.0, -60.0], [-60.0, 0.0], [30, 30]
    claw.bc_lower, claw.bc_upper = ["extrap"] * 2, ["extrap"] * 2
    claw.num_eqn, claw.num_waves, claw.num_aux, claw.capa_index = 3, 3, 3, 2
    claw.tfinal, claw.num_output_times = 6 * HOUR, 12
    claw.output_format = "binary32"
    claw.dt_initial, claw.cfl_desired = 0.2, 0.75
    claw.limiter, claw.use_fwaves, claw.source_split = ["mc"] * 3, True, "godunov"

    amr = rundata.amrdata
    amr.amr_levels_max = 3
    amr.refinement_ratios_x = amr.refinement_ratios_y = amr.refinement_ratios_t = [2, 6]
    amr.aux_type = ["center", "capacity", "yleft"]
    amr.regrid_interval, amr.regrid_buffer_width = 3, 2
    amr.verbosity_regrid = 0
    rundata.refinement_data.wave_tolerance = 0.1
    rundata.refinement_data.variable_dt_refinement_ratios = True
    rundata.regiondata.regions = [[3, 3, 0.0, 10000.0, -77, -67, -40, -30]]

    geo = rundata.geo_data
    geo.gravity, geo.coordinate_system, geo.coriolis_forcing = 9.81, 2, False
    geo.manning_coefficient = 0.025

    data = data_folder()
    rundata.topo_data.topofiles = [[3, str(data / "etopo5.tt3")]]
    rundata.dtopo_data.dtopofiles = [[3, str(data / "uplift.tt3")]]
    rundata.dtopo_data.dt_max_dtopo = 0.2

    rundata.gaugedata.gauges = [[32412, *BUOY, 0.0, 1e10]]
    return rundata


if __name__ == "__main__":
    setrun().write()
