"""What the method needs to know of an equation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from adjoint_amr.claw.app import App
from adjoint_amr.fields import Field
from adjoint_amr.grid import Array


@dataclass(frozen=True)
class Medium:
    """The linear problem on a grid."""

    #: The adjoint solver's aux array.
    aux: Array
    #: The fastest wave speed in each cell; zero on land.
    speed: Array
    #: A cell's true volume over its volume in coordinates.
    capacity: Array
    #: Per dimension, the true length of one unit of the coordinate.
    scales: Array

    @property
    def wet(self) -> NDArray[np.bool_]:
        return self.speed > 0


class Physics(ABC):
    """An equation, bound to one app."""

    name: ClassVar[str]
    #: The field that a target measures.
    field: ClassVar[str]
    unit: ClassVar[str] = ""
    #: Round-off moves the field of a medium at rest by no more than this.
    stillness: ClassVar[float] = 0.0
    #: The forward Riemann solvers that mark an app as solving this equation, by file name.
    solvers: ClassVar[frozenset[str]]
    #: Folders of `fortran/`: the module `equation`, and the adjoint's Riemann solvers.
    equation_folder: ClassVar[str]
    solver_folder: ClassVar[str]
    adjoint_waves: ClassVar[int]
    #: Where the capacity stands in `Medium.aux`, counted from one.
    capacity_index: ClassVar[int]

    def __init__(self, app: App) -> None:
        self.app = app

    @abstractmethod
    def medium(self, coefficients: Field) -> Medium:
        """From what `coefficients` in the Fortran module `equation` gave."""

    @abstractmethod
    def obstacles(self) -> list[str]:
        """Whatever in the app this adjoint would not account for."""
