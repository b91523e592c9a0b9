"""Adjoint-guided mesh refinement for AMRClaw and GeoClaw apps."""

from adjoint_amr.errors import AdjointAmrError, InputError, SolverError
from adjoint_amr.result import Functional, Result
from adjoint_amr.shapes import Box, Disk, Gauge, Interval
from adjoint_amr.solve import solve
from adjoint_amr.target import Target

__all__ = [
    "AdjointAmrError",
    "Box",
    "Disk",
    "Functional",
    "Gauge",
    "InputError",
    "Interval",
    "Result",
    "SolverError",
    "Target",
    "solve",
]
