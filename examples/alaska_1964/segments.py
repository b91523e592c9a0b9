"""Which segments of the Alaska–Aleutian zone threaten Crescent City most?

Predicts NOAA's SIFT unit sources acsz 1–45, each with 1 m of slip, and runs the three highest in full.
"""

import re
from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from adjoint_amr import ensemble, sift_unit_sources

APP = Path(__file__).parent
LAST_SEGMENT = 45


def main() -> None:
    known = sift_unit_sources()
    numbers = {name: re.fullmatch(r"acsz[a-z](\d+)", name) for name in known}
    faults = {name: known[name] for name, number in numbers.items() if number and int(number[1]) <= LAST_SEGMENT}
    found = ensemble(APP, None, faults, top=3)
    for row in found.table:
        if row.status == "done" and row.gauge == 1:
            print(
                f"{row.source}: predicted {100 * row.predicted_peak:.2f} cm at {row.predicted_time:.0f} s, "
                f"computed {100 * row.computed_peak:.2f} cm at {row.computed_time:.0f} s"
            )

    ranking = found.prediction.ranking
    outlines = [np.array(faults[source.name].subfaults[0].corners)[:, :2] for source in ranking]
    planes = PolyCollection(
        outlines, array=[100 * source.peak for source in ranking], cmap="viridis", edgecolors="w", linewidths=0.3
    )
    figure = Figure(figsize=(9, 3.6), layout="compressed")
    axes = figure.subplots()
    axes.add_collection(planes)
    axes.autoscale_view()
    axes.set(xlabel="longitude (°)", ylabel="latitude (°)", aspect=1 / np.cos(np.radians(56)))
    axes.set_title(
        f"Peak off Crescent City for 1 m of slip. Highest: {', '.join(source.name for source in ranking[:3])}"
    )
    figure.colorbar(planes, label="cm")
    figure.savefig(found.folder / "segments.png")
    print(f"The map is {found.folder / 'segments.png'}")
    if found.failures:
        raise SystemExit(f"Failed: {', '.join(found.failures)}")


if __name__ == "__main__":
    main()
