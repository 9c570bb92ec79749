"""`summary.json`, and the table that compares the plans.

DVC shows every single value of a metrics file as a column, and skips lists. So the headline figures are
values, and all else stands in lists.
"""

import math
from pathlib import Path
from typing import Any

from sirenplan.config.city import City
from sirenplan.export.catalogue import CREDIT as CREDIT
from sirenplan.export.run_marks import run_id
from sirenplan.export.stored_summary import read_summary
from sirenplan.files.store import write_json
from sirenplan.notes import Note
from sirenplan.planning.recommendation import recommend

CLOCK_STARTS = {"travel": "moving off", "alert": "the crew's alert", "response": "the call"}
_KINDS = ("synthetic", "warning", "unproved", "assumed", "info")
_HEADLINES = ("on_time", "mean_min", "p90_min", "p_all_busy")
_ERROR_HEADLINES = ("mean_error", "coverage_error", "optimality_min", "bound_min")


def make_summary(city: City, about: dict[str, Any], notes: list[Note]) -> dict[str, Any]:
    """Gather the stages' figures."""
    roads, calls, zones, travel = (about[stage] for stage in ("roads", "calls", "zones", "travel"))
    plans = {}
    for name, plan in about["locate"]["plans"].items():
        result = about["evaluate"]["plans"].get(name, {})
        details = {key: plan[key] for key in ("model", "objective", "bound", "unreached", "judged_by_min")} | plan[
            "details"
        ]
        details |= {key: value for key, value in result.items() if key not in (*_HEADLINES, "method", "simulated")}
        plans[name] = {
            "vehicles": sum(plan["vehicles"]),
            "status": plan["status"],
            "gap": plan["gap"],
            "method": result.get("method"),
            **{key: result.get(key) for key in _HEADLINES},
            "simulated": result.get("simulated"),
            "details": [details],
        }
    summary: dict[str, Any] = {
        "roads": {
            "km": roads["km"],
            "details": [
                {
                    **{key: roads[key] for key in ("crs", "cut_off_km", "ways_left_out", "speed_assumed")},
                    "fallback": about["download"].get("fallback", False),
                    "faults": roads.get("faults", {}),
                    "no_turn": travel.get("no_turn", []),
                }
            ],
        },
        "calls": {
            **{key: calls[key] for key in ("rows", "calls", "synthetic")},
            "details": [
                {
                    key: value
                    for key, value in calls.items()
                    if key not in ("rows", "calls", "synthetic", "notes", "schedule", "has_runs")
                }
            ],
        },
        "zones": {
            "count": zones["count"],
            "error": {key: travel["error"][key] for key in _ERROR_HEADLINES},
            "details": [
                {
                    "error": travel["error"],
                    "reference": travel["reference"],
                    **{key: zones[key] for key in ("method", "curve", "used")},
                }
            ],
        },
        "plans": plans,
        **({"validation": about["evaluate"]["validation"]} if about["evaluate"]["validation"] else {}),
        "travel": {
            "source": about["calibrate"]["source"],
            "details": [
                {
                    "travel": about["calibrate"]["travel"],
                    "service": {
                        key: value for key, value in about["calibrate"]["service"].items() if not key.endswith("_shape")
                    },
                    "evidence": about["calibrate"]["evidence"],
                }
            ],
        },
        "details": [
            {
                "name": city.name,
                **city.service.model_dump(include={"standard_min", "clock", "queue", "preset", "target_share"}),
                **dict.fromkeys(("today", "recommended", "recommended_because")),
                **city.zones.model_dump(include={"max_mean_error", "max_coverage_error"}),
            }
        ],
        "notes": sorted(notes, key=lambda each: _KINDS.index(each["kind"])),
    }
    overviews = read_summary(summary).plans
    today = next((name for name, plan in overviews.items() if plan.model == "existing"), None)
    fleets = {name: plan.fleet for name, plan in overviews.items() if plan.second_type_of is None}
    summary["details"][0]["today"] = today
    if chosen := recommend(fleets, today=today, named=city.export.recommended, target=city.service.target_share):
        summary["details"][0] |= {"recommended": chosen.plan, "recommended_because": chosen.because}
    rounded: dict[str, Any] = _rounded(summary)
    rounded["details"][0]["run"] = run_id(rounded)
    return rounded


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    """Write `summary.json`, and a small metrics file a plan, which `dvc metrics show` lists as rows."""
    for name, plan in summary["plans"].items():
        figures = {key: value for key, value in plan.items() if key not in ("details", "simulated")}
        figures["simulated_on_time"] = (plan["simulated"] or {}).get("on_time")
        figures["synthetic"] = summary["calls"]["synthetic"]
        write_json(folder / "plans" / f"{name}.plan.json", figures | _fallback_label(summary))
    write_json(folder / "summary.json", summary)


def question(summary: dict[str, Any]) -> str:
    """Say what "on time" means here, and whether the demand is real."""
    details = summary["details"][0]
    clock = {"travel": "of driving", "alert": "of the alert", "response": "of the call"}[details["clock"]]
    labels = labels_of(summary)
    basis = [f"{labels['travel_times']} drive times", *caveats(summary)]
    return f"on time is within {details['standard_min']:g} min {clock}; {'; '.join(basis)}"


def caveats(summary: dict[str, Any]) -> list[str]:
    """List what every picture and heading must say of its inputs."""
    return ["SYNTHETIC demand"] * summary["calls"]["synthetic"] + ["FALLBACK roads"] * bool(_fallback_label(summary))


def _fallback_label(summary: dict[str, Any]) -> dict[str, str]:
    return {"roads": "fallback"} if summary["roads"]["details"][0].get("fallback") else {}


def labels_of(summary: dict[str, Any]) -> dict[str, str]:
    """Give the columns that say what a row's figures rest on. The first outputs had no `travel`, and assumed it."""
    assumed = summary.get("travel", {}).get("source", "assumed") == "assumed"
    return {
        "demand": "synthetic" if summary["calls"]["synthetic"] else "log",
        "travel_times": "assumed" if assumed else "fitted",
        **_fallback_label(summary),
    }


def target_of(summary: dict[str, Any]) -> float:
    """Give the share on time below which a zone is a gap."""
    return summary["details"][0].get("target_share") or 0.9


def status_words(plan: dict[str, Any]) -> str:
    """Say how a plan came about."""
    if plan["status"] != "feasible":
        return plan["status"]
    if plan["details"][0]["model"] in ("existing", "given"):
        return "as given"
    return "unproved" if plan["gap"] is None else f"unproved, gap {max(plan['gap'], 0.0001):.2%}"


def _rounded(value: Any) -> Any:
    """Keep six significant digits, so that results compare equal across machines."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    if isinstance(value, float):
        return float(f"{round(value, 9):.6g}") + 0.0 if math.isfinite(value) else None
    return value
