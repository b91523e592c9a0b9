"""Adjoint-guided mesh refinement for AMRClaw and GeoClaw apps."""

from adjoint_amr.compare import compare
from adjoint_amr.duality import check_duality
from adjoint_amr.errors import AdjointAmrError, InputError, SolverError
from adjoint_amr.hazard.ensemble import ensemble
from adjoint_amr.hazard.faults import sift_unit_sources
from adjoint_amr.hazard.predict import predict
from adjoint_amr.physics import LinearSystem, Medium, register
from adjoint_amr.plots import plot
from adjoint_amr.plots.visclaw import add_panels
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
    "LinearSystem",
    "Medium",
    "Result",
    "SolverError",
    "Target",
    "add_panels",
    "check_duality",
    "compare",
    "ensemble",
    "plot",
    "predict",
    "register",
    "sift_unit_sources",
    "solve",
]
