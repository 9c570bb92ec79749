"""A model's own findings as tables of words, for the terminal and the report."""

from typing import Any

from sirenplan.export.catalogue import DAYS

Tables = dict[str, list[list[str]]]


def shown(value: float | None, form: str) -> str:
    """Format a figure that may not exist."""
    return "-" if value is None else f"{value:{form}}"


def points(share: float | None) -> str:
    """Write a change in a share."""
    return "-" if share is None else f"{round(100 * share, 1) + 0.0:+.1f}"


def shift_start(start_hour: int, cycle_hours: int) -> str:
    """Name the hour at which a shift starts."""
    day = (
        "daily"
        if cycle_hours == 24
        else DAYS[start_hour // 24]
        if cycle_hours == 168
        else f"day {start_hour // 24 + 1}"
    )
    return f"{day} {start_hour % 24:02}:00"


def model_tables(details: dict[str, Any]) -> Tables:
    """Give a titled table, led by its header, for each finding in a plan's details."""
    tables: Tables = {}
    for key, make in (("curve", _curve), ("gains", _gains), ("fleets", _fleets), ("ideal", _foresight)):
        tables |= make(details) if details.get(key) else {}
    if "mean_coverage" in details:
        tables["Graded coverage, on fresh accidents"] = [
            ["measure", "value", "95% interval"],
            *(
                [label, f"{details[key]:.3f}", "{:.3f} to {:.3f}".format(*details[f"{key}_interval"])]
                for key, label in (("mean_coverage", "mean"), ("coverage_variation", "coefficient of variation"))
            ),
        ]
    if "covered_outer" in details:
        keys, rows = (
            ("covered_once", "covered_twice", "covered_outer"),
            {"before": details.get("before"), "after": details},
        )
        tables["Demand with a free vehicle in reach"] = [
            ["", "once", "twice", "outer standard"],
            *([name, *(f"{row[key]:.1%}" for key in keys)] for name, row in rows.items() if row),
        ]
    if moves := details.get("relocations"):
        tables["Moves to make"] = [
            ["vehicle", "from", "to", "minutes"],
            *([move["vehicle"], move["from"], move["to"], f"{move['drive_min']:.1f}"] for move in moves),
        ]
    return tables


def _curve(details: dict[str, Any]) -> Tables:
    rows = [
        [
            f"{p['backup_weight']:.4g}",
            f"{p['covered_once']:.1%}",
            f"{p['covered_twice']:.1%}",
            "optimal" if p["status"] == "optimal" else "unproved",
        ]
        for p in details["curve"]
    ]
    return {
        "Covering once against covering twice": [["backup weight", "covered once", "covered twice", "status"], *rows]
    }


def _gains(details: dict[str, Any]) -> Tables:
    scale, unit = (60, "seconds off the mean") if details["goal"] == "mean" else (100, "points on time")
    rows = [
        [
            row["over"],
            *(f"{scale * row[key]:+.2f}" for key in ("gain", "simulated_gain")),
            " to ".join(f"{scale * end:+.2f}" for end in row["simulated_interval"]),
        ]
        for row in details["gains"]
    ]
    return {f"Gain over the classic plans, in {unit}": [["over", "hypercube", "simulated", "95% interval"], *rows]}


def _fleets(details: dict[str, Any]) -> Tables:
    rows = [
        [
            row["period"],
            str(row["vehicles"]),
            str(sum(move["period"] == row["period"] for move in details["period_moves"])),
            *(f"{row[key]:.1%}" for key in ("reliably_covered", "on_time", "simulated_on_time")),
        ]
        for row in details["fleets"]
    ]
    tables = {
        "Fleet by period": [["period", "vehicles", "moves into it", "reliably covered", "on time", "simulated"], *rows]
    }
    if (roster := details.get("roster")) and roster["shifts"]:
        proof = "The cheapest shifts" if roster["status"] == "optimal" else "Shifts, not proved cheapest"
        tables[f"{proof}: {roster['crew_hours']:,} crew hours for the {roster['needed_hours']:,} needed"] = [
            ["start", "hours", "crews"],
            *(
                [shift_start(s["start_hour"], roster["cycle_hours"]), str(s["hours"]), str(s["crews"])]
                for s in roster["shifts"]
            ),
        ]
    return tables


def _foresight(details: dict[str, Any]) -> Tables:
    rows = [
        [
            label,
            f"{details[key]['lost']:.2%}",
            shown(details[key]["service_min"], ".3f"),
            f"{details[key]['penalised_min']:.3f}",
        ]
        for key, label in (("ideal", "with foresight"), ("nearest_available", "nearest available"))
    ]
    title = f"Two ways to dispatch the same {details['scenario_calls']:,} calls"
    return {title: [["dispatch", "lost", "mean service, min", "with penalties"], *rows]}
