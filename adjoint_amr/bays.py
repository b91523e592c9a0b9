"""Water in the target that the adjoint's coarse grid takes for land, or cuts off from the sea."""

import numpy as np
from numpy.typing import NDArray

from adjoint_amr.grid import Array, Grid

#: A body of water below this share of the largest may be a bay whose mouth the grid has closed.
POND_SHARE = 0.05


def open_water(grid: Grid, wet: NDArray[np.bool_], weight: Array) -> tuple[Array, tuple[Grid, ...]]:
    """Gives the weight of such cells to the nearest open water, and returns a box from each to there."""
    if wet.all():
        return weight, ()
    from scipy import ndimage  # Slow to import, and only coasts need it.

    bodies, _ = ndimage.label(wet)
    sizes = np.bincount(bodies[wet])
    sea = wet & (sizes[bodies] >= POND_SHARE * sizes.max())
    nearest = ndimage.distance_transform_edt(~sea, sampling=grid.widths, return_distances=False, return_indices=True)

    # A pond keeps its own weight too: it may truly be a lake, with waves of its own.
    moved, boxes = weight * wet, []
    for cell in np.argwhere(~sea & (weight > 0)):
        mouth = nearest[(slice(None), *cell)]
        moved[tuple(mouth)] += weight[tuple(cell)]
        boxes.append(grid.part(np.minimum(cell, mouth), np.maximum(cell, mouth) + 1))
    return moved, tuple(boxes)
