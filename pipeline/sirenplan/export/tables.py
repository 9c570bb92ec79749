"""The plain tables of the GeoPackage, which are also the sheets of the workbook."""

from typing import Any

import pandas as pd

from sirenplan.evaluation.hypercube.performance import CURVE_STEPS
from sirenplan.export.along import along_the_road
from sirenplan.export.catalogue import Layer
from sirenplan.export.findings import shift_start
from sirenplan.export.summary import CREDIT, labels_of
from sirenplan.model.problem import Problem

_FIRST_COLUMNS = ("plan", "model", "vehicles", "status", "on_time", "mean_min", "p90_min", "simulated_on_time")


def make_tables(
    summary: dict[str, Any], layers: dict[str, Layer], problem: Problem, metadata: dict[str, str]
) -> dict[str, Layer]:
    """Make every table that has rows, by name."""
    details = {name: plan["details"][0] for name, plan in summary["plans"].items()}
    rows: dict[str, Any] = {
        "plans": [_plan_row(name, plan) for name, plan in summary["plans"].items()],
        "station_figures": _stacked(layers, "stations"),
        "district_figures": _stacked(layers, "districts"),
        "plans_by_period": [
            {"plan": name, "period": period["name"], **{key: v for key, v in period.items() if key != "name"}}
            for name, own in details.items()
            for period in own.get("periods", [])
        ],
        "along_the_road": along_the_road(layers),
        "shifts": [
            {
                "plan": name,
                "start": shift_start(each["start_hour"], roster["cycle_hours"]),
                "hours": each["hours"],
                "crews": each["crews"],
            }
            for name, own in details.items()
            if (roster := own.get("roster"))
            for each in roster["shifts"]
        ],
        "response_times": [
            {"plan": name, "minutes": round(step * own["judged_by_min"], 6), "share_reached": share}
            for name, own in details.items()
            for step, share in zip(CURVE_STEPS, own.get("response_curve", []), strict=False)
        ],
        **_validation(summary.get("validation")),
    }
    tables = {name: pd.DataFrame(each).assign(**labels_of(summary)) for name, each in rows.items()}
    if len(problem.periods) > 1:
        index = pd.MultiIndex.from_product(
            [[p.name for p in problem.periods], problem.zone_names], names=["period", "zone"]
        )
        rates = [rate for period in problem.periods for rate in period.demand.tolist()]
        tables["zone_rates"] = pd.DataFrame({"calls_per_hour": rates}, index).reset_index()
    tables["notes"] = pd.DataFrame([*summary["notes"], {"kind": "info", "text": CREDIT}])
    tables["metadata"] = pd.DataFrame(list(metadata.items()), columns=["key", "value"])
    return {name: Layer(name, None, table) for name, table in tables.items() if len(table)}


def _plan_row(name: str, plan: dict[str, Any]) -> dict[str, Any]:
    simulated = {f"simulated_{key}": value for key, value in (plan["simulated"] or {}).items()}
    row = {**dict.fromkeys(_FIRST_COLUMNS), "plan": name, **plan["details"][0], **plan, **simulated}
    return {key: value for key, value in row.items() if not isinstance(value, list | dict) and key != "simulated"}


def _stacked(layers: dict[str, Layer], kind: str) -> Any:
    parts = []
    for layer in (layer for layer in layers.values() if layer.kind == kind):
        table = pd.DataFrame(layer.frame.drop(columns="geometry"))
        if kind == "stations":
            table[["lon", "lat"]] = layer.frame.to_crs(4326).get_coordinates().round(6).to_numpy()
        table.insert(0, "plan", layer.plan)
        parts.append(table)
    return pd.concat(parts, ignore_index=True) if parts else []


def _validation(validation: dict[str, Any] | None) -> dict[str, Any]:
    if not validation:
        return {}
    observed, predicted, details = validation["observed"] or {}, validation["predicted"] or {}, validation["details"][0]
    return {
        "validation": [
            {
                "measure": key,
                "predicted": predicted.get(key),
                "observed": observed.get(key),
                **dict(
                    zip(
                        ("observed_low", "observed_high"),
                        details.get("observed_intervals", {}).get(key, []),
                        strict=False,
                    )
                ),
            }
            for key in observed or predicted
        ],
        "validation_by_station": [
            {key: value for key, value in row.items() if not isinstance(value, list)}
            for row in details.get("stations", [])
        ],
    }
