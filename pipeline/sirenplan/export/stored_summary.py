"""Read the content of a `summary.json`, of this release or an earlier one, as an `Overview`.

`export.summary` writes it. A key that is read with `get` is absent for some plans, or in the first releases' files.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sirenplan.export.overview import Basis, Overview, PlanOverview, SimulatedOverview, ZoningCost, link_types
from sirenplan.files.store import read_json, reading_stored
from sirenplan.model.performance import Figures
from sirenplan.planning.recommendation import Recommendation

Summary = dict[str, Any]
"""The content of `summary.json`, as `run()` returns it."""
_Section = Mapping[str, Any]

_TWO_TYPE_MODELS = ("team", "fleet")


def load_summary(path: Path) -> Overview:
    """Read a `summary.json` file."""
    summary = read_json(path)
    with reading_stored(path):
        return read_summary(summary)


def read_summary(summary: Summary) -> Overview:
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
        plans=link_types({name: _plan(name, summary["plans"]) for name in summary["plans"]}),
        today=about.get("today"),
        recommendation=recommendation,
        notes=summary["notes"],
    )


def _details(section: _Section) -> _Section:
    """Open the list of one object that hides a section's lesser figures from DVC."""
    (details,) = section["details"]
    return details


def _basis(summary: Summary) -> Basis:
    return Basis(
        synthetic=summary["calls"]["synthetic"],
        fallback_roads=_details(summary["roads"]).get("fallback", False),
        drives_fitted="travel" in summary and summary["travel"]["source"] != "assumed",
    )


def _zoning(zones: _Section) -> ZoningCost:
    return ZoningCost(
        zones=zones["count"],
        mean_error=zones["error"]["mean_error"],
        coverage_error=zones["error"]["coverage_error"],
        reference=_details(zones)["reference"],
    )


def _plan(name: str, plans: _Section) -> PlanOverview:
    plan = plans[name]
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
        second_type_of=_first_type_of(name, plans),
    )


def _first_type_of(name: str, plans: _Section) -> str | None:
    """Find the plan whose second type this is. Only the name tells, and the config lets no other plan have it."""
    first = name.removesuffix("_second")
    if first != name and first in plans and _details(plans[first])["model"] in _TWO_TYPE_MODELS:
        return first
    return None


def _figures(plan: _Section) -> Figures:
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


def _simulated(simulated: _Section) -> SimulatedOverview:
    low, high = simulated["on_time_interval"]
    return SimulatedOverview(
        on_time=simulated["on_time"],
        mean_min=simulated["mean_min"],
        p90_min=simulated["p90_min"],
        on_time_interval=(low, high),
    )
