"""Which plan the report recommends, and why."""

from typing import Any

from sirenplan.config.city import City
from sirenplan.notes import counted


def meets(plan: dict[str, Any], target: float) -> bool:
    """Tell whether a plan meets a target, calls that wait for a free vehicle counting as late on any clock."""
    return bool(plan["details"][0].get("on_time_strict", 0) >= target)


def recommend(city: City, plans: dict[str, Any]) -> dict[str, str | None]:
    """Name today's plan and the recommended one. Plans of different sizes are never ranked by share on time alone."""
    today = next((name for name, plan in plans.items() if plan["details"][0]["model"] == "existing"), None)
    seconds = {f"{spec.name}_second" for spec in city.plans if spec.model in ("team", "fleet")}
    judged = {name: plan for name, plan in plans.items() if plan["on_time"] is not None and name not in seconds}
    named = next((name for name in judged if name.casefold() == (city.export.recommended or "").casefold()), None)
    others, target = [name for name in judged if name != today], city.service.target_share
    meeting = [name for name in judged if target and meets(judged[name], target)]
    if named:
        among, why = [named], "the config names it"
    elif meeting:
        fleet = min(judged[name]["vehicles"] for name in meeting)
        among = [name for name in meeting if judged[name]["vehicles"] == fleet]
        why = "of the plans that meet the target, it has the fewest vehicles and then the most calls on time"
    elif today in judged and any(judged[name]["vehicles"] <= plans[today]["vehicles"] for name in others):
        among = [name for name in judged if judged[name]["vehicles"] <= plans[today]["vehicles"]]
        why = "no plan that was tried has more calls on time without more vehicles than today"
    else:
        fleet = min((judged[name]["vehicles"] for name in others or judged), default=0)
        among = [name for name in judged if judged[name]["vehicles"] <= fleet]
        why = f"of the plans with no more than {counted(fleet, 'vehicle')}, it has the most calls on time"
    best = max(among, key=lambda name: (judged[name]["on_time"], name == today), default=None)
    return {"today": today, "recommended": best, "recommended_because": why if best else None}
