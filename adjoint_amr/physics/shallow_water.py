"""Tsunamis: GeoClaw's shallow water equations, with the adjoint of the ocean at rest."""

import numpy as np

from adjoint_amr.fields import Field
from adjoint_amr.physics.base import Medium
from adjoint_amr.physics.wave_system import WaveSystem, wave_medium

LONGITUDE_LATITUDE = 2


class ShallowWater(WaveSystem):
    name = "shallow water"
    field = "surface height"
    unit = "m"
    stillness = 1e-9
    solvers = frozenset({"rpn2_geoclaw"})
    equation_folder = "shallow_water"

    def medium(self, coefficients: Field) -> Medium:
        geo, grid, depth = self.app.rundata.geo_data, coefficients.grid, coefficients.values[0]
        wet = depth > geo.dry_tolerance
        speed = np.sqrt(geo.gravity * np.where(wet, depth, 0))
        impedance = 1 / np.where(wet, speed, 1)
        if geo.coordinate_system != LONGITUDE_LATITUDE:
            return wave_medium(impedance, speed)
        latitudes = np.radians(grid.edges(1))
        scales = np.full((2, *grid.cells), np.radians(geo.earth_radius))
        scales[0] *= np.diff(np.sin(latitudes)) / np.diff(latitudes)
        return wave_medium(impedance, speed, scales)

    def obstacles(self) -> list[str]:
        rundata = self.app.rundata
        found = {
            "storm forcing": rundata.surge_data.wind_forcing or rundata.surge_data.pressure_forcing,
            "more than three equations": rundata.clawdata.num_eqn != 3,
            "its own source term (src2)": self.app.replaces("src2"),
            "its own qinit, so perhaps no ocean at rest": self.app.replaces("qinit"),
            "its own set_eta_init, so perhaps water above sea level": self.app.replaces("set_eta_init"),
        }
        return [what for what, present in found.items() if present]
