"""How a run is to be made."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from adjoint_amr.errors import InputError
from adjoint_amr.shapes import finite

FLAGGINGS = ("adjoint", "default", "uniform")
KERNELS = ("fast", "stock")


@dataclass(frozen=True)
class Options:
    flagging: str = "adjoint"
    tolerance: float | None = None
    adjoint_cells: int | Sequence[int] | None = None
    kernels: str = "fast"
    tuning: bool = True
    #: Not part of a run's identity, since it changes no result.
    cache: bool = field(default=True, repr=False)

    def __post_init__(self) -> None:
        if self.flagging not in FLAGGINGS:
            raise InputError(f"The flagging {self.flagging!r} is unknown. Choose from {', '.join(FLAGGINGS)}.")
        if self.kernels not in KERNELS:
            raise InputError(f"The kernels {self.kernels!r} are unknown. Choose from {', '.join(KERNELS)}.")
        if not self.guided and not (self.tolerance is None and self.adjoint_cells is None):
            raise InputError(
                f"{self.flagging.capitalize()} flagging has no adjoint. Leave out the tolerance and adjoint cells."
            )
        if self.tolerance is not None:
            if finite(self.tolerance, "The tolerance") <= 0:
                raise InputError(f"The tolerance must be positive, not {self.tolerance}.")
            object.__setattr__(self, "tolerance", float(self.tolerance))

    @property
    def guided(self) -> bool:
        return self.flagging == "adjoint"
