"""A sweep's results: the smallest fleets that meet the target, a table, a chart and a workbook."""

from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sirenplan.export.findings import shown
from sirenplan.export.palette import GREY, SERIES
from sirenplan.export.pictures import save
from sirenplan.export.workbook import write_workbook
from sirenplan.files.store import write_json


def _lines(found: dict[str, Any], axis: str) -> dict[str, list[dict[str, Any]]]:
    """Group the rows by plan and by every setting but one."""
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in found["rows"]:
        rest = [f"{key} {value}" for key, value in row["settings"].items() if key != axis]
        lines.setdefault(", ".join([row["plan"], *rest]), []).append(row)
    return lines


def smallest_fleets(found: dict[str, Any]) -> list[dict[str, Any]]:
    """Find each plan's smallest fleet that meets the target in both the hypercube and the simulation.

    A call that waits for a free vehicle counts as late, also on a clock that ignores the wait.
    """
    axis = next((key for key in found["axes"] if key.rpartition(".")[2] == "vehicles"), None)
    answers = []
    for label, rows in _lines(found, axis).items() if axis and found["target"] else ():
        sizes = {row["vehicles"] for row in rows if row["vehicles"]}
        met = [
            row["vehicles"]
            for row in rows
            if min(row["on_time_strict"] or 0, (row["simulated"] or row)["on_time"] or 0) >= found["target"]
        ]
        if len(sizes) > 1:
            least = min(met, default=None)
            tried_one_fewer = least is not None and (least == 1 or least - 1 in sizes)
            answers.append(
                {"plan": label, "vehicles": least, "tried_one_fewer": tried_one_fewer, "most_tried": max(sizes)}
            )
    return answers


def fleet_sentences(found: dict[str, Any]) -> list[str]:
    """Say which fleets meet the target."""
    return [
        f"{each['plan']}: no fleet of up to {each['most_tried']} has {found['target']:.1%} on time. Try larger ones."
        if each["vehicles"] is None
        else (
            f"{each['plan']}: the smallest fleet with {found['target']:.1%} on time, waiting calls being late, is "
            f"{each['vehicles']}"
        )
        + ("." if each["tried_one_fewer"] else ", of those tried. One fewer was not tried.")
        for each in found["smallest_fleets"]
    ]


def heading(found: dict[str, Any]) -> str:
    """Say what the figures rest on."""
    caveats = "; SYNTHETIC demand" * found["synthetic"] + "; FALLBACK roads" * found["fallback_roads"]
    return f"{found['name']}: {found['travel_times']} drive times{caveats}"


def sweep_table(found: dict[str, Any]) -> list[list[str]]:
    """Give a header, and a row for each plan at each point."""
    axes = [key for key in found["axes"] if key != "vehicles"]
    rows = [
        [
            row["plan"],
            *(row["settings"][key] for key in axes),
            str(row["vehicles"] or "-"),
            "overloaded" if row["method"] == "overloaded" else shown(row["on_time"], ".1%"),
            shown((row["simulated"] or {}).get("on_time"), ".1%"),
            shown(row["p_all_busy"], ".1%"),
            *(shown(row[key], ".2f") for key in ("mean_min", "p90_min")),
            row["proof"],
        ]
        for row in sorted(found["rows"], key=lambda each: each["plan"])
    ]
    return [["plan", *axes, "vehicles", "on time", "simulated", "all busy", "mean min", "90% min", "status"], *rows]


def write_sweep(folder: Path, found: dict[str, Any]) -> None:
    """Write sweep.json, sweep.xlsx and sweep.png."""
    write_json(folder / "sweep.json", found)
    rows = [
        {
            **{key: _number(value) for key, value in row["settings"].items()},
            **{key: value for key, value in row.items() if not isinstance(value, dict) and key != "simulated"},
            "simulated_on_time": (row["simulated"] or {}).get("on_time"),
        }
        for row in found["rows"]
    ]
    notes = [{"kind": "answer", "text": text} for text in fleet_sentences(found)] + found["notes"]
    sheets = {"Sweep": pd.DataFrame(rows), "Notes": pd.DataFrame(notes, columns=["kind", "text"])}
    write_workbook(folder / "sweep.xlsx", sheets, heading(found))
    _chart(folder / "sweep.png", found)


def _number(text: str) -> float | str:
    try:
        return float(text) if text.replace(".", "").isdecimal() else text
    except ValueError:
        return text


def _chart(path: Path, found: dict[str, Any]) -> None:
    axis, figure = found["axes"][0], Figure(figsize=(11, 4.4), layout="constrained")
    values = {row["settings"][axis]: _number(row["settings"][axis]) for row in found["rows"]}
    numeric = all(isinstance(value, float) for value in values.values())
    panels = figure.subplots(1, 2)
    for panel, (key, title) in zip(
        panels, {"on_time": "Calls on time", "mean_min": "Mean time, minutes"}.items(), strict=True
    ):
        for (label, rows), colour, mark in zip(_lines(found, axis).items(), cycle(SERIES), cycle("os^Dv")):
            xs = [values[row["settings"][axis]] if numeric else row["settings"][axis] for row in rows]
            panel.plot(
                xs,
                [float("nan") if row[key] is None else row[key] for row in rows],
                f"{mark}-",
                color=colour,
                label=f" {label}",
            )
        panel.set(title=title, xlabel=axis)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color="#e2e2e2")
        if numeric and all(float(value) % 1 == 0 for value in values.values()):
            panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    if found["target"]:
        panels[0].axhline(found["target"], color=GREY, linestyle="--", linewidth=1, label="target")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.suptitle(heading(found))
    save(figure, path)
