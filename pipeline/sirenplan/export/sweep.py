"""A sweep's results: the smallest fleets that meet the target, a table, a chart and a workbook."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import cycle
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sirenplan.export.overview import Basis, PlanOverview
from sirenplan.export.palette import GREY, GRID_LINE, SERIES
from sirenplan.export.pictures import save
from sirenplan.export.words import JsonObject, Table, shown
from sirenplan.export.workbook import write_workbook
from sirenplan.files.store import write_json
from sirenplan.notes import Note
from sirenplan.planning.recommendation import JudgedFleet

_MARKERS = "os^Dv"


@dataclass(frozen=True)
class SweepRow:
    """One plan at one point. `settings` holds the point's value on each axis, as it was typed."""

    settings: Mapping[str, str]
    plan: PlanOverview


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The plans of the city `name` at every point that could be run.

    `axes` are the keys of the settings that vary, and `target` is the share on time that a fleet should have.
    """

    name: str
    axes: list[str]
    basis: Basis
    rows: list[SweepRow]
    notes: list[Note]
    target: float | None


@dataclass(frozen=True, kw_only=True)
class SmallestFleet:
    """The smallest fleet of a plan that meets the target, or None if none of those tried does.

    `plan` also names the values of the other axes. Sizes count the vehicles of all types.
    """

    plan: str
    fleet: JudgedFleet | None
    tried_one_fewer: bool
    most_tried: int


def _series(sweep: Sweep, axis: str) -> dict[str, list[SweepRow]]:
    """Group the rows by plan and by every setting but one, under labels that name those."""
    series: dict[str, list[SweepRow]] = {}
    for row in sweep.rows:
        others = [f"{key} {value}" for key, value in row.settings.items() if key != axis]
        series.setdefault(", ".join([row.plan.name, *others]), []).append(row)
    return series


def smallest_fleets(sweep: Sweep) -> list[SmallestFleet]:
    """Find each plan's smallest fleet that meets the target in both the hypercube and the simulation."""
    axis = next((key for key in sweep.axes if key.split(".")[-1] == "vehicles"), None)
    if axis is None or not sweep.target:
        return []
    answers = []
    for label, rows in _series(sweep, axis).items():
        plans = [row.plan for row in rows if row.plan.vehicles and row.plan.second_type_of is None]
        sizes = {plan.fleet.size for plan in plans}
        if len(sizes) < 2:
            continue
        meeting = [plan.fleet for plan in plans if _meets_by_both_methods(plan, sweep.target)]
        smallest = min(meeting, key=lambda fleet: fleet.size, default=None)
        tried_one_fewer = smallest is not None and (smallest.size == 1 or smallest.size - 1 in sizes)
        answers.append(
            SmallestFleet(plan=label, fleet=smallest, tried_one_fewer=tried_one_fewer, most_tried=max(sizes))
        )
    return answers


def _meets_by_both_methods(plan: PlanOverview, target: float) -> bool:
    simulated = [each.simulated.on_time for each in plan.types if each.simulated]
    return plan.fleet.meets(target) and all(on_time >= target for on_time in simulated)


def fleet_sentences(sweep: Sweep) -> list[str]:
    """Say which fleets meet the target."""
    sentences = []
    for answer in smallest_fleets(sweep):
        goal = f"{sweep.target:.1%} on time"
        if answer.fleet is None:
            sentences.append(f"{answer.plan}: no fleet of up to {answer.most_tried} has {goal}. Try larger ones.")
            continue
        found = f"the smallest fleet with {goal}, waiting calls being late, is {answer.fleet.size_in_digits}"
        ending = "." if answer.tried_one_fewer else ", of those tried. One fewer was not tried."
        sentences.append(f"{answer.plan}: {found}{ending}")
    return sentences


def heading(sweep: Sweep) -> str:
    """Say what the figures rest on."""
    return f"{sweep.name}: {sweep.basis.words()}"


def sweep_table(sweep: Sweep) -> Table:
    """Give a header, and a row for each plan at each point."""
    axes = [key for key in sweep.axes if key != "vehicles"]
    table = [["plan", *axes, "vehicles", "on time", "simulated", "all busy", "mean min", "90% min", "status"]]
    for row in sorted(sweep.rows, key=lambda each: each.plan.name):
        plan = row.plan
        table.append(
            [
                plan.name,
                *(row.settings[key] for key in axes),
                plan.fleet.size_in_digits if plan.vehicles else "-",
                "overloaded" if plan.method == "overloaded" else shown(plan.on_time, ".1%"),
                shown(plan.simulated_on_time, ".1%"),
                shown(plan.p_all_busy, ".1%"),
                shown(plan.mean_min, ".2f"),
                shown(plan.p90_min, ".2f"),
                plan.status_words,
            ]
        )
    return table


def sweep_json(sweep: Sweep) -> JsonObject:
    """Give the content of sweep.json."""
    return {
        "name": sweep.name,
        "axes": sweep.axes,
        "synthetic": sweep.basis.synthetic,
        "fallback_roads": sweep.basis.fallback_roads,
        "travel_times": sweep.basis.travel_times,
        "rows": [{"settings": row.settings, **_plan_json(row.plan)} for row in sweep.rows],
        "notes": sweep.notes,
        "target": sweep.target,
        "smallest_fleets": [
            {
                "plan": answer.plan,
                "vehicles": answer.fleet.size if answer.fleet else None,
                "tried_one_fewer": answer.tried_one_fewer,
                "most_tried": answer.most_tried,
            }
            for answer in smallest_fleets(sweep)
        ],
    }


def _plan_json(plan: PlanOverview) -> JsonObject:
    return {
        "plan": plan.name,
        **plan.headlines(),
        "simulated": asdict(plan.simulated) if plan.simulated else None,
        # Without figures, a plan has no share on time, or else none of its calls is on time on any clock.
        "on_time_strict": plan.figures.on_time_strict if plan.figures else plan.on_time,
        "proof": plan.status_words,
    }


def write_sweep(folder: Path, sweep: Sweep) -> None:
    """Write sweep.json, sweep.xlsx and sweep.png."""
    write_json(folder / "sweep.json", sweep_json(sweep))
    answers = [("answer", text) for text in fleet_sentences(sweep)]
    notes = [(each["kind"], each["text"]) for each in sweep.notes]
    sheets = {
        "Sweep": pd.DataFrame([_sheet_row(row) for row in sweep.rows]),
        "Notes": pd.DataFrame([*answers, *notes], columns=["kind", "text"]),
    }
    write_workbook(folder / "sweep.xlsx", sheets, heading(sweep))
    _draw_chart(folder / "sweep.png", sweep)


def _sheet_row(row: SweepRow) -> JsonObject:
    settings = {key: _number_or_text(value) for key, value in row.settings.items()}
    figures = {key: value for key, value in _plan_json(row.plan).items() if key != "simulated"}
    return {**settings, **figures, "simulated_on_time": row.plan.simulated_on_time}


def _number_or_text(text: str) -> float | str:
    """Read a setting as a number if it is plain digits, with at most one decimal point."""
    return float(text) if text.replace(".", "", 1).isdecimal() else text


def _draw_chart(path: Path, sweep: Sweep) -> None:
    """Chart the share on time and the mean time against the first axis."""
    axis = sweep.axes[0]
    values = [_number_or_text(row.settings[axis]) for row in sweep.rows]
    numeric = all(isinstance(value, float) for value in values)
    whole_numbers = numeric and all(float(value).is_integer() for value in values)

    figure = Figure(figsize=(11, 4.4), layout="constrained")
    share_panel, mean_panel = figure.subplots(1, 2)
    for (label, rows), colour, marker in zip(_series(sweep, axis).items(), cycle(SERIES), cycle(_MARKERS)):
        settings = [row.settings[axis] for row in rows]
        x = [float(text) for text in settings] if numeric else settings
        # A legend leaves out a label that starts with an underscore, as a plan's name may.
        share_panel.plot(x, [_or_nan(row.plan.on_time) for row in rows], f"{marker}-", color=colour, label=f" {label}")
        mean_panel.plot(x, [_or_nan(row.plan.mean_min) for row in rows], f"{marker}-", color=colour)
    _dress(share_panel, "Calls on time", axis, whole_numbers=whole_numbers)
    _dress(mean_panel, "Mean time, minutes", axis, whole_numbers=whole_numbers)
    share_panel.yaxis.set_major_formatter(PercentFormatter(1))
    if sweep.target:
        share_panel.axhline(sweep.target, color=GREY, linestyle="--", linewidth=1, label="target")
    figure.legend(*share_panel.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.suptitle(heading(sweep))
    save(figure, path)


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _dress(panel: Axes, title: str, axis: str, *, whole_numbers: bool) -> None:
    panel.set(title=title, xlabel=axis)
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(axis="y", color=GRID_LINE)
    if whole_numbers:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
