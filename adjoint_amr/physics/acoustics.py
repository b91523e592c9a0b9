"""Linear acoustics, in a constant or a varying medium."""

from collections.abc import Callable

import numpy as np

from adjoint_amr.errors import InputError
from adjoint_amr.fields import Field
from adjoint_amr.grid import Array
from adjoint_amr.physics.base import Medium
from adjoint_amr.physics.wave_system import WaveSystem, wave_medium

#: Each solver's impedance and speed, from the pair in its common block and from its aux array.
CONVENTIONS: dict[str, Callable[[Array, Array], tuple[Array, Array]]] = {
    "rp1_acoustics": lambda common, aux: (common[0], common[1]),
    "rpn2_acoustics": lambda common, aux: (common[0], common[1]),
    "rp1_acoustics_variable": lambda common, aux: (aux[0], aux[1]),
    "rpn2_vc_acoustics": lambda common, aux: (aux[0] * aux[1], aux[1]),
}


class Acoustics(WaveSystem):
    name = "acoustics"
    field = "pressure"
    solvers = frozenset(CONVENTIONS)
    equation_folder = "acoustics"

    def medium(self, coefficients: Field) -> Medium:
        solver = min(self.solvers & self.app.source_names)
        try:
            impedance, speed = CONVENTIONS[solver](coefficients.values[:2], coefficients.values[2:])
        except IndexError:
            raise InputError(f"{solver} takes its medium from two aux variables. Set num_aux = 2.") from None
        if not np.all(np.isfinite(impedance * speed) & (impedance > 0) & (speed > 0)):
            raise InputError(
                f"The impedance and sound speed that {solver} gets are not positive everywhere. "
                "Check the app's setprob and setaux."
            )
        return wave_medium(impedance, speed)

    def obstacles(self) -> list[str]:
        claw, ndim = self.app.rundata.clawdata, self.app.rundata.num_dim
        found = {
            "a capacity function (a mapped grid)": claw.capa_index > 0,
            f"its own source term (src{ndim})": claw.source_split and self.app.replaces(f"src{ndim}"),
        }
        return [what for what, present in found.items() if present]
