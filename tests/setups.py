"""Seeded random set-ups: a source, a medium, a target and a window, in one of three kinds of app."""

from pathlib import Path

import apps
import numpy as np

from adjoint_amr import Box, Disk, Interval, Target

#: Of every ten seeds.
KINDS = ("1D", "2D", "ocean", "2D", "2D", "ocean", "1D", "2D", "ocean", "2D")
BASIN = 1000e3


def random_setup(seed: int, folder: Path) -> tuple[apps.Case, Target]:
    """An ocean's files are written to `folder`."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    return _ocean(random, folder) if kind == "ocean" else _sound(random, int(kind[0]))


def _sound(random: np.random.Generator, ndim: int) -> tuple[apps.Case, Target]:
    source, place = _apart(random, ndim, 2.5, 2.0)
    density, speed = 2 ** random.uniform(-1, 1, 2), 2 ** random.uniform(-0.5, 0.5, 2)
    boundary = str(random.choice(["wall", "wall", "extrap", "periodic"]))
    window = _window(random, np.linalg.norm(place - source), speed, echoes=boundary != "extrap")
    ratios = [[(4, 4), (2, 2, 2, 2), (8, 4)], [(2, 2, 2), (4, 4), (2, 2, 4), (2, 2, 2, 2)]][ndim - 1]
    ratios = ratios[random.integers(len(ratios))]
    case = apps.acoustics(
        [60] if ndim == 1 else [50 if np.prod(ratios) == 8 else 30] * 2,
        window[1],
        centre=(*source, 0.0)[:2],
        width=random.uniform(0.08, 0.3),
        amplitude=10 ** random.uniform(-2, 2),
        density=tuple(density),
        bulk=tuple(density * speed**2),
        ratios=ratios,
        boundary=boundary,
    )
    case.rundata.clawdata.limiter = [str(random.choice(["mc", "vanleer"]))] * 2
    radius = random.uniform(0.1, 0.4)
    shapes = [Interval(place[0] - radius, place[0] + radius)] if ndim == 1 else _shapes(place, radius)
    return case, Target(shapes[random.integers(len(shapes))], window)


def _ocean(random: np.random.Generator, folder: Path) -> tuple[apps.Case, Target]:
    source, place = _apart(random, 2, 0.36 * BASIN, 0.35 * BASIN)
    deep, shelf = random.uniform(3000, 5000), random.uniform(0.03, 0.08) * BASIN
    mounts = [
        apps.gaussian(random.uniform(-0.5, 0.5, 2) * BASIN, random.uniform(0.03, 0.1) * BASIN, random.uniform(0.3, 1.3))
        for _ in range(5)
    ]
    clearings = [apps.gaussian(point, 0.08 * BASIN) for point in (source, place)]

    def depth(x, y):
        relief = np.max([mount(x, y) for mount in mounts], axis=0) * (1 - sum(clear(x, y) for clear in clearings))
        return deep * (1 - relief) * np.tanh((0.47 * BASIN + 0.02 * BASIN * np.sin(12 * y / BASIN) - x) / shelf)

    width, height = random.uniform(0.02, 0.05) * BASIN, random.uniform(0.2, 3)
    angle = random.uniform(0, 2 * np.pi)
    rise = apps.gaussian(source, width, height)
    fall = apps.gaussian(source + 1.5 * width * np.array([np.cos(angle), np.sin(angle)]), width, 0.4 * height)
    speeds = np.sqrt(apps.GRAVITY * deep) * np.array([0.8, 1.0])
    window = _window(random, np.linalg.norm(place - source), speeds, echoes=False)
    ratios = [(3, 4), (2, 6), (2, 2, 3)][random.integers(3)]
    bounds = [(-BASIN / 2, BASIN / 2)] * 2
    case = apps.ocean(
        folder, bounds, [32, 32], window[1], depth, uplift=lambda *at: rise(*at) - fall(*at), ratios=ratios
    )
    case.rundata.clawdata.bc_lower = case.rundata.clawdata.bc_upper = ["extrap"] * 2
    return case, Target(_shapes(place, random.uniform(0.015, 0.04) * BASIN)[random.integers(2)], window)


def _apart(random: np.random.Generator, ndim: int, reach: float, least: float) -> np.ndarray:
    while np.linalg.norm(np.diff(points := random.uniform(-reach, reach, (2, ndim)), axis=0)) < least:
        pass
    return points


def _window(random: np.random.Generator, distance: float, speeds: np.ndarray, echoes: bool) -> tuple[float, float]:
    """Round the direct wave; or, where there are echoes, perhaps later."""
    start = distance / speeds.max() * random.uniform(0.6, 2.0 if echoes else 0.9)
    return float(start), float(max(start, distance / speeds.min()) + distance / speeds.min() * random.uniform(0.3, 1))


def _shapes(place: np.ndarray, radius: float) -> list[Box | Disk]:
    return [Disk(*place, radius), Box(*np.ravel(place[:, None] + [-radius, radius]))]
