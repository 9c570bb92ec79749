"""Read the content of a `summary.json`, of this release or an earlier one, as an `Overview`.

`export.summary` writes it. A key that is read with `get` is absent for some plans, or in the first releases' files.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sirenplan.export.overview import Basis, Overview, PlanOverview, SimulatedOverview, ZoningCost
from sirenplan.files.store import read_json, reading_stored
from sirenplan.model.performance import Figures
from sirenplan.planning.recommendation import Recommendation

JsonObject = Mapping[str, Any]

_TWO_TYPE_MODELS = ("team", "fleet")


def load_summary(path: Path) -> Overview:
    """Read a `summary.json` file."""
    summary = read_json(path)
    with reading_stored(path):
        return read_summary(summary)


def read_summary(summary: JsonObject) -> Overview:
    """Read what `run()` returns, or what its file holds."""
    about = _details(summary)
    recommendation = None
    if about.get("recommended"):
        recommendation = Recommendation(about["recommended"], about["recommended_because"])
    return Overview(
        name=about["name"],
        run=about.get("run"),
        standard_min=about["standard_min"],
        clock=about["clock"],
        target_share=about.get("target_share"),
        basis=_basis(summary),
        zoning=_zoning(summary["zones"]),
        plans=_with_types_linked({name: _plan(name, plan) for name, plan in summary["plans"].items()}),
        today=about.get("today"),
        recommendation=recommendation,
        notes=summary["notes"],
    )


def _details(section: JsonObject) -> JsonObject:
    """Open the list of one object that hides a section's lesser figures from DVC."""
    (details,) = section["details"]
    return details


def _basis(summary: JsonObject) -> Basis:
    return Basis(
        synthetic=summary["calls"]["synthetic"],
        fallback_roads=_details(summary["roads"]).get("fallback", False),
        drives_fitted="travel" in summary and summary["travel"]["source"] != "assumed",
    )


def _zoning(zones: JsonObject) -> ZoningCost:
    return ZoningCost(
        zones=zones["count"],
        mean_error=zones["error"]["mean_error"],
        coverage_error=zones["error"]["coverage_error"],
        reference=_details(zones)["reference"],
    )


def _plan(name: str, plan: JsonObject) -> PlanOverview:
    details = _details(plan)
    return PlanOverview(
        name=name,
        model=details["model"],
        status=plan["status"],
        gap=plan["gap"],
        vehicles=plan["vehicles"],
        judged_by_min=details["judged_by_min"],
        method=plan["method"],
        on_time=plan["on_time"],
        figures=None if plan["mean_min"] is None else _figures(plan),
        simulated=_simulated(plan["simulated"]) if plan["simulated"] else None,
        unreached_share=details.get("unreached_share", 0.0),
        details=details,
        analyses=details.get("analyses", {}),
    )


def _figures(plan: JsonObject) -> Figures:
    details = _details(plan)
    return Figures(
        method=plan["method"],
        on_time=plan["on_time"],
        mean_min=plan["mean_min"],
        p90_min=plan["p90_min"],
        p_all_busy=plan["p_all_busy"],
        lost=details["lost"],
        wait_min=details["wait_min"],
        on_time_strict=details["on_time_strict"],
    )


def _simulated(simulated: JsonObject) -> SimulatedOverview:
    low, high = simulated["on_time_interval"]
    return SimulatedOverview(
        on_time=simulated["on_time"],
        mean_min=simulated["mean_min"],
        p90_min=simulated["p90_min"],
        on_time_interval=(low, high),
    )


def _with_types_linked(plans: Mapping[str, PlanOverview]) -> dict[str, PlanOverview]:
    """Join each plan of two types with its second. Only the name tells, and the config lets no other plan have it."""
    linked = dict(plans)
    for name, first in plans.items():
        second = plans.get(f"{name}_second")
        if second is not None and first.model in _TWO_TYPE_MODELS:
            linked[second.name] = replace(second, second_type_of=name)
            linked[name] = replace(first, second_type=linked[second.name])
    return linked
