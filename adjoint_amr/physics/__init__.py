"""The equations that have an adjoint, one file each."""

from adjoint_amr.claw.app import App
from adjoint_amr.errors import InputError
from adjoint_amr.physics.acoustics import Acoustics
from adjoint_amr.physics.base import Medium, Physics
from adjoint_amr.physics.shallow_water import ShallowWater

__all__ = ["Medium", "Physics", "recognise"]

EQUATIONS: tuple[type[Physics], ...] = (Acoustics, ShallowWater)


def recognise(app: App) -> Physics:
    """The app's equation, told by its Riemann solver."""
    for equation in EQUATIONS:
        if equation.solvers & app.source_names:
            return equation(app)
    found = ", ".join(sorted(name for name in app.source_names if name.startswith("rp"))) or "none found"
    known = ", ".join(sorted(name for equation in EQUATIONS for name in equation.solvers))
    raise InputError(f"There is no adjoint for the app's Riemann solver ({found}). Supported: {known}.")
