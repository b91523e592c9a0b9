"""Equations of the form `p_t + a div u = 0`, `u_t + b grad p = 0`, which share their adjoint solvers."""

import numpy as np

from adjoint_amr.grid import Array
from adjoint_amr.physics.base import Medium, Physics


class WaveSystem(Physics):
    solver_folder = "wave_system"
    adjoint_waves = 2
    capacity_index = 1


def wave_medium(impedance: Array, speed: Array, scales: Array | None = None) -> Medium:
    """For `impedance = sqrt(a / b)` and `speed = sqrt(a b)`; Cartesian unless `scales` are given."""
    if scales is None:
        scales = np.ones((speed.ndim, *speed.shape))
    capacity = scales.prod(axis=0)
    per_dimension = [row for section in capacity / scales for row in (section, impedance / section, speed * section)]
    return Medium(np.array([capacity, *per_dimension]), speed, capacity, scales)
