"""A comparison as a table for the terminal."""

from typing import Any

from rich import box
from rich.table import Table

from adjoint_amr.reporter import plain_console


def print_comparison(comparison: dict[str, Any]) -> None:
    runs, console = comparison["runs"], plain_console()
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("")
    for run in runs:
        table.add_column(run["folder"], justify="right", overflow="fold")

    def row(label: str, values: list[Any], form: str) -> None:
        table.add_row(label, *("-" if value is None else format(value, form) for value in values))

    row("flagging", [run["flagging"] for run in runs], "")
    row("tolerance", [run["tolerance"] for run in runs], ".3g")
    row("wall seconds", [run["wall_seconds"] for run in runs], ".2f")
    row("speed-up", [run["speed_up"] for run in runs], ".2f")
    row("cell updates", [run["cell_updates"] and sum(run["cell_updates"]) for run in runs], ",")
    row("J difference", [None] + [run["functional_error"] for run in runs[1:]], ".2%")
    for gauge in runs[0]["gauges"]:
        errors = [run["gauges"].get(gauge, {}).get("relative_l2") for run in runs[1:]]
        row(f"gauge {gauge} difference", [None, *errors], ".2%")
    console.print(table, soft_wrap=False)

    window = comparison["window"]
    span = f"t = {window[0]:g} to {window[1]:g}" if window else "the times that both runs cover"
    console.print(f"Differences are relative L2, from the first run, over {span}.")
    for note in comparison["notes"]:
        console.print(note)
