"""The adjoint of a finished run, and its inner product with the solution, by the rule that flagging uses."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from adjoint_amr.claw.frames import Patch, read_frame
from adjoint_amr.claw.output import frame_times
from adjoint_amr.errors import InputError
from adjoint_amr.fields import read_fields
from adjoint_amr.grid import Array, Grid


class Snapshots:
    """A sequence of patches, one per lag, each read when it is asked for."""

    def __init__(self, folder: Path, window: Sequence[float]) -> None:
        if not (folder / "wet.bin").is_file():
            raise InputError(f"{folder.parent} holds no adjoint. Only a run with adjoint flagging has one.")
        mask = next(read_fields(folder / "wet.bin"))
        self.folder, self.window, self.grid, self.wet = folder, window, mask.grid, mask.values[0] > 0
        self.lags = np.array([*frame_times(folder).values()])

    def __len__(self) -> int:
        return len(self.lags)

    def __getitem__(self, number: int) -> Patch:
        return Patch(1, self.grid, read_frame(self.folder, range(len(self))[number]).on(self.grid))

    def mattering(self, time: float) -> range:
        """The snapshots whose lags lead from `time` into the window, and one more on each side."""
        start, end = self.window
        # Clawpack writes a frame's time with eight digits.
        if time > end + 1e-7 * abs(end):
            return range(0)
        first = max(int(np.sum(self.lags < max(start - time, 0))) - 1, 0)
        return range(first, min(int(np.sum(self.lags <= max(end - time, 0))) + 1, len(self)))

    def largest(self, patches: Sequence[Patch], time: float) -> list[Patch]:
        """In each cell, over the lags that matter: the largest `|q̃ᵀ q|`, `|q̃₁|` and `Σ |q̃ᵢ|`."""
        points = np.concatenate([_points(patch.grid) for patch in patches], axis=1)
        state = np.nan_to_num(
            np.concatenate([patch.values.reshape(len(patch.values), -1) for patch in patches], axis=1)
        )
        interpolation, found = self._interpolation(points), np.zeros((3, points.shape[1]))
        for number in self.mattering(time):
            adjoint = (interpolation @ self[number].values.reshape(len(state), -1).T).T
            sizes = [np.abs((adjoint * state).sum(axis=0)), np.abs(adjoint[0]), np.abs(adjoint).sum(axis=0)]
            np.maximum(found, sizes, out=found)
        parts = np.split(found, np.cumsum([patch.values[0].size for patch in patches])[:-1], axis=1)
        return [Patch(p.level, p.grid, part.reshape(3, *p.grid.cells)) for p, part in zip(patches, parts, strict=True)]

    def _interpolation(self, points: Array) -> Any:
        """A matrix from the adjoint's cells to the points, which never reaches across a coast."""
        from scipy import sparse  # Slow to import.

        grid, wet, last = self.grid, self.wet, np.array(self.grid.cells)[:, None] - 1
        position = np.clip((points - grid.lower[:, None]) / grid.widths[:, None] - 0.5, 0, last)
        below = np.minimum(position.astype(int), last - 1)
        near = below + (position - below > 0.5)
        cells, weights = [], []
        for step in itertools.product((0, 1), repeat=grid.ndim):
            cell = below + np.array(step)[:, None]
            reachable = wet[*cell]
            if grid.ndim == 2:
                reachable &= ~wet[*near] | wet[near[0], cell[1]] | wet[cell[0], near[1]]
            cells.append(np.ravel_multi_index(tuple(cell), grid.cells))
            weights.append(reachable * np.prod(1 - np.abs(position - cell), axis=0))
        shares = np.array(weights) / np.maximum(np.sum(weights, axis=0), 1e-300)
        rows = np.tile(np.arange(points.shape[1]), len(cells))
        return sparse.csr_array((shares.ravel(), (rows, np.ravel(cells))), shape=(points.shape[1], wet.size))


def _points(grid: Grid) -> Array:
    return np.reshape(np.broadcast_arrays(*grid.centres()), (grid.ndim, -1))
