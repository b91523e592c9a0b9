"""The real flag2refine routines, against the rule written out plainly."""

import itertools

import numpy as np
import pytest
from apps import FORTRAN, acoustics, ocean

from adjoint_amr import Box, Interval, Target
from adjoint_amr.claw.executables import fortran_sources
from adjoint_amr.fields import Field, read_fields, write_fields
from adjoint_amr.grid import Grid

UNSET, DONTFLAG, DOFLAG = -1, 0, 2
SEA_LEVEL, DRY_TOLERANCE, TOLERANCE = 3.0, 1e-3, 0.4
WRITER = fortran_sources("adjoint", 2)[-1].with_name("snapshot_writer.f90")
LAGS = np.linspace(0, 10, 41)


def adjoint_at(point, grid, snapshots, wet):
    """Every snapshot, interpolated to a point from the wet cells round it that it can reach."""
    position = np.clip((point - grid.lower) / grid.widths - 0.5, 0, np.array(grid.cells) - 1)
    below = np.minimum(position.astype(int), np.array(grid.cells) - 2)
    own = tuple(np.rint(position).astype(int))
    value, total = np.zeros(snapshots.shape[:2]), 0.0
    for step in itertools.product((0, 1), repeat=grid.ndim):
        cell = tuple(below + step)
        diagonal = grid.ndim == 2 and cell[0] != own[0] and cell[1] != own[1]
        if not wet[cell] or (diagonal and wet[own] and not wet[own[0], cell[1]] and not wet[cell[0], own[1]]):
            continue
        weight = np.prod(1 - np.abs(position - cell))
        value, total = value + weight * snapshots[..., *cell], total + weight
    return value / total if total else value


def largest_product(adjoint, state, time, window):
    if time > window[1]:
        return 0.0
    shortest, longest = max(window[0] - time, 0), window[1] - time
    chosen = [*np.flatnonzero((shortest <= LAGS) & (longest >= LAGS))]
    chosen += [*np.flatnonzero(shortest > LAGS)[-1:], *np.flatnonzero(longest < LAGS)[:1]]
    return np.abs(adjoint[chosen] @ state).max()


def random_snapshots(random, grid):
    """Noise behind a spreading front, at scales that vary so that bounds dismiss some of it."""
    distance = np.sqrt(sum((x - 1) ** 2 for x in grid.centres()))
    envelope = np.array([(distance < 0.5 + lag) * np.exp(-((distance - 0.5 * lag) ** 2)) for lag in LAGS])
    return (envelope[:, None] * random.normal(size=(len(LAGS), 1 + grid.ndim, *grid.cells))).astype(np.float32)


def random_patch(random, ndim, tsunami):
    """q, aux and marks with their ghost cells, and the state that q stands for."""
    cells, size = random.integers(1, 15, ndim), random.uniform(0.05, 4, ndim)
    lower = random.uniform(-3, 3 - size)
    grid = Grid(tuple(zip(lower, lower + size, strict=True)), tuple(cells)).part([-2] * ndim, cells + 2)
    state = random.normal(size=(1 + ndim, *grid.cells)) * 10 ** random.uniform(-1.5, 1)
    q, aux = state.copy(), np.empty((0, *grid.cells))
    if tsunami:
        q[0] = random.choice([0, DRY_TOLERANCE / 2, 1, 4000], grid.cells, p=[0.1, 0.1, 0.4, 0.4])
        aux = (SEA_LEVEL + state[0] - q[0])[None]
        state *= q[0] > DRY_TOLERANCE
    marks = random.choice([UNSET, DONTFLAG, DOFLAG], (1, *grid.cells), p=[0.8, 0.1, 0.1])
    # Half of the times put an end of the lags exactly on a snapshot.
    time = random.choice([random.uniform(0, 10.5), random.choice(LAGS)])
    return [Field(grid, values, time) for values in (q, aux, marks)], state


@pytest.mark.parametrize("window", [(6.0, 9.0), (8.0, 8.0)], ids=["range", "instant"])
@pytest.mark.parametrize("megabytes", ["64", "0.05"], ids=["kept", "streamed"])
@pytest.mark.parametrize("kind", ["1D", "2D", "tsunami"])
def test_flags_follow_the_rule(kind, window, megabytes, tmp_path, monkeypatch):
    monkeypatch.setenv("ADJOINT_AMR_SNAPSHOT_MB", megabytes)
    random, ndim, tsunami = np.random.default_rng(2010), 1 if kind == "1D" else 2, kind == "tsunami"
    if tsunami:
        case = ocean(tmp_path, [(-3, 3)] * 2, [8, 8], 10.0, lambda x, y: 4, sea_level=SEA_LEVEL)
    else:
        case = acoustics([8] * ndim, 10.0)
    case.sources += [FORTRAN / "tick.f90", FORTRAN / f"{ndim}d/flag_patch.f90", WRITER]
    forward = case.forward(Target(Interval(0, 1) if ndim == 1 else Box(0, 1, 0, 1), window))

    grid = Grid(((-3, 3),) * ndim, (61, 38)[:ndim])
    wet = random.random(grid.cells) > (0.35 if tsunami else 0)
    snapshots = random_snapshots(random, grid)
    patches = [random_patch(random, ndim, tsunami) for _ in range(400 if ndim == 1 else 120)]
    write_fields(tmp_path / "snapshots.bin", map(Field, itertools.repeat(grid), snapshots, LAGS))
    write_fields(tmp_path / "wet.bin", [Field(grid, wet[None])])
    for name in ("bays.bin", "places.bin"):
        write_fields(tmp_path / name, [])
    write_fields(tmp_path / "patches.bin", [field for fields, _ in patches for field in fields])
    for task, flagging in [("cut snapshots", "default"), ("flag", "adjoint")]:
        forward.run(task, forward.problem.app.rundata, tmp_path, flagging, [TOLERANCE])

    verdicts = []
    for ((q, _, before), state), after in zip(patches, read_fields(tmp_path / "marks.bin"), strict=True):
        expected = before.values[0].copy()
        for cell in itertools.product(*(range(2, count - 2) for count in q.grid.cells)):
            if expected[cell] == UNSET:
                adjoint = adjoint_at(q.grid.lower + (np.array(cell) + 0.5) * q.grid.widths, grid, snapshots, wet)
                verdicts.append(largest_product(adjoint, state[:, *cell], q.time, window) > TOLERANCE)
                expected[cell] = DOFLAG if verdicts[-1] else UNSET
        np.testing.assert_array_equal(after.values[0], expected)
    assert 0.05 < np.mean(verdicts) < 0.6
