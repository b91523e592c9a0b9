"""Checks an app's files against its domain, and points its run data at plain copies in the cache."""

import itertools
import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from adjoint_amr.cache import cached, digest
from adjoint_amr.claw.rundata import RunData, base_grid, copied
from adjoint_amr.errors import InputError
from adjoint_amr.seafloor.raster import Raster, extent
from adjoint_amr.seafloor.topography import read_topography, write_topography, write_xyz
from adjoint_amr.seafloor.uplift import read_uplift, write_uplift
from adjoint_amr.shapes import Bounds

FORMAT = 1
LONGITUDE_LATITUDE = 2
#: GeoClaw's `topo_missing` when the app has not chosen a height for cells with no data.
UNCHOSEN = 99999.0
Facts = dict[str, Any]


def on_sphere(rundata: RunData) -> bool:
    return bool(rundata.geo_data.coordinate_system == LONGITUDE_LATITUDE)


def with_checked_inputs(original: RunData) -> RunData:
    rundata = copied(original)
    topo, dtopo, qinit = rundata.topo_data, rundata.dtopo_data, rundata.qinit_data
    if topo.test_topography == 0:
        named = [Path(row[-1]) for row in topo.topofiles]
        files = [_mended(rundata, row[0], Path(row[-1]), _mend_topography) for row in topo.topofiles]
        _check_floor(rundata, named, files)
        topo.topofiles = [[3, piece["path"]] for facts in files for piece in facts["pieces"]]
    files = [_mended(rundata, row[0], Path(row[-1]), _mend_uplift) for row in dtopo.dtopofiles]
    dtopo.dtopofiles = [[3, piece["path"]] for facts in files for piece in facts["pieces"]]
    if qinit.qinit_type:
        files = [_mended(rundata, 1, Path(row[-1]), _mend_qinit) for row in qinit.qinitfiles]
        qinit.qinitfiles = [[facts["pieces"][0]["path"]] for facts in files]
    return rundata


def pieces_in_domain(rundata: RunData, raster: Raster) -> list[Raster]:
    bounds = base_grid(rundata).bounds
    return raster.on_globe(bounds) if on_sphere(rundata) else [raster] * raster.overlaps(bounds)


def _mended(rundata: RunData, file_type: int, path: Path, mend: Callable[[RunData, int, Path, Path], Facts]) -> Facts:
    def fill(folder: Path) -> None:
        facts = mend(rundata, file_type, path, folder)
        facts["digests"] = [digest(folder / str(n)) for n in range(len(facts["pieces"]))]
        (folder / "facts.json").write_text(json.dumps(facts))

    def usable(folder: Path) -> bool:
        try:
            digests = json.loads((folder / "facts.json").read_text())["digests"]
            return all(digest(folder / str(n)) == found for n, found in enumerate(digests))
        except (OSError, ValueError, KeyError):
            return False

    settings = (base_grid(rundata), on_sphere(rundata), rundata.topo_data.topo_missing, rundata.clawdata.t0)
    folder = cached("inputs", digest(FORMAT, mend.__name__, path, file_type, settings), fill, usable)
    facts: Facts = json.loads((folder / "facts.json").read_text())
    for n, piece in enumerate(facts["pieces"]):
        piece["path"] = str(folder / str(n))
    return facts


def _mend_topography(rundata: RunData, topo_type: int, path: Path, folder: Path) -> Facts:
    raster, domain, pieces = read_topography(path, topo_type), base_grid(rundata), []
    ghosts = rundata.clawdata.num_ghost + 1
    surroundings = domain.part([-ghosts] * 2, np.add(domain.cells, ghosts)).bounds
    for n, piece in enumerate(pieces_in_domain(rundata, raster)):
        if piece.part(surroundings).values.size < piece.values.size / 2:
            piece = piece.part(surroundings)
        piece = _without_holes(piece, domain.bounds, rundata.topo_data.topo_missing * np.sign(topo_type), path)
        write_topography(folder / str(n), piece)
        lowest = float(piece.part(domain.bounds).values.min())
        pieces.append({"bounds": piece.bounds, "spacing": piece.spacing, "lowest": lowest})
    return {"bounds": raster.bounds, "pieces": pieces}


def _without_holes(raster: Raster, domain: Bounds, filling: float, path: Path) -> Raster:
    holes = ~np.isfinite(raster.values)
    if not holes.any():
        return raster
    if abs(filling) != UNCHOSEN:
        return replace(raster, values=np.where(holes, filling, raster.values))
    inside = raster.part(domain)
    if len(found := np.argwhere(~np.isfinite(inside.values))):
        x, y = inside.nodes(0)[found[0, 1]], inside.nodes(1)[found[0, 0]]
        raise InputError(
            f"The topography {path} has no data in {len(found)} cells inside the domain, the first at ({x:g}, {y:g}). "
            "Fill them, or give them a height with topo_data.topo_missing."
        )
    from scipy import ndimage  # Slow to import.

    nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
    return replace(raster, values=raster.values[tuple(nearest)])


def _check_floor(rundata: RunData, paths: list[Path], files: list[Facts]) -> None:
    domain, pieces = base_grid(rundata), [piece for facts in files for piece in facts["pieces"]]
    # Data at cell centres end half a cell short of the edge that they were cut at.
    reaches = [np.add(piece["bounds"], 0.501 * np.outer(piece["spacing"], [-1, 1])) for piece in pieces]
    cuts = [
        np.unique(np.clip([*side, *(edge for reach in reaches for edge in reach[axis])], *side))
        for axis, side in enumerate(domain.bounds)
    ]
    for point in itertools.product(*((edges[1:] + edges[:-1]) / 2 for edges in cuts)):
        if not any(np.all((reach[:, 0] < point) & (point < reach[:, 1])) for reach in reaches):
            spans = [f"{path} spans {extent(facts['bounds'])}" for path, facts in zip(paths, files, strict=True)]
            raise InputError(
                f"The topography does not cover the domain {extent(domain.bounds)}: there is none at "
                f"({point[0]:g}, {point[1]:g}). {'; '.join(spans) or 'There are no topofiles'}."
            )

    depth = rundata.geo_data.sea_level - min(piece["lowest"] for piece in pieces)
    could_be_degrees = np.all(np.abs(domain.bounds).max(axis=1) <= (360, 90))
    if not on_sphere(rundata) and could_be_degrees and depth > (domain.upper - domain.lower).max():
        raise InputError(
            f"The domain {extent(domain.bounds)} and {paths[0]} seem to be in degrees: in metres, the sea would be "
            f"deeper ({depth:g}) than it is wide. Set geo_data.coordinate_system = 2."
        )
    if on_sphere(rundata) and np.abs(domain.bounds[1]).max() > 90:
        raise InputError(
            f"The domain {extent(domain.bounds)} and {paths[0]} cannot be in degrees: latitudes end at 90. "
            "Set geo_data.coordinate_system = 1."
        )


def _source_pieces(rundata: RunData, raster: Raster, path: Path) -> list[Raster]:
    if not (pieces := pieces_in_domain(rundata, raster)):
        raise InputError(
            f"The source {path} spans {extent(raster.bounds)}, outside the domain {extent(base_grid(rundata).bounds)}."
        )
    return pieces


def _mend_uplift(rundata: RunData, dtopo_type: int, path: Path, folder: Path) -> Facts:
    uplift, start = read_uplift(path, dtopo_type), rundata.clawdata.t0
    if uplift.times[-1] < start:
        raise InputError(
            f"The source {path} has stopped moving at t = {uplift.times[-1]:g}, before the app starts at {start:g}. "
            "Start the app sooner, or the source later."
        )
    pieces = _source_pieces(rundata, uplift.raster, path)
    for n, piece in enumerate(pieces):
        write_uplift(folder / str(n), replace(uplift, raster=piece))
    return {"pieces": [{} for _ in pieces]}


def _mend_qinit(rundata: RunData, file_type: int, path: Path, folder: Path) -> Facts:
    pieces = _source_pieces(rundata, read_topography(path, file_type), path)
    if len(pieces) > 1 or not np.isfinite(pieces[0].values).all():
        raise InputError(f"The source {path} must be finite everywhere, and lie in the domain in one piece.")
    write_xyz(folder / "0", pieces[0])
    return {"pieces": [{}]}
