"""Which options each location model takes. Configs, commands and the Python API all check against this."""

from collections.abc import Iterable, Mapping
from typing import Any

MOST_VEHICLES = 2000
_PLACES = "keep forbid max_per_site budget max_moves"
_LIMITS = f"{_PLACES} exact_ties gap"
_TWO_TYPES = f"{_LIMITS} vehicles second_vehicles second_standard_min"
GOALS = {"best": ("on_time", "mean"), "robust_coverage": ("steady", "mean"), "scenario_milp": ("time", "lost", "fleet")}
"""What a model can aim for. The first is its default."""
MODEL_OPTIONS = {
    model: (*options.split(), "time_limit_s", "seed")
    for model, options in {
        "existing": "",
        "lscp": _LIMITS,
        "plscp": f"{_LIMITS} busy_share reliability",
        "q_plscp": f"{_LIMITS} busy_share reliability",
        "mclp": f"{_LIMITS} vehicles",
        "mexclp": f"{_LIMITS} vehicles busy_share coverage",
        "malp1": f"{_LIMITS} vehicles busy_share reliability",
        "malp2": f"{_LIMITS} vehicles busy_share reliability",
        "bacop1": f"{_LIMITS} vehicles",
        "bacop2": f"{_LIMITS} vehicles backup_weight",
        "p_median": f"{_LIMITS} vehicles",
        "p_median_heuristic": f"{_LIMITS} vehicles",
        "p_center": f"{_LIMITS} vehicles weighted",
        "team": f"{_TWO_TYPES} hierarchy",
        "fleet": f"{_TWO_TYPES} stations",
        "timexclp": f"{_LIMITS} vehicles busy_share vehicles_by_period",
        "best": f"{_PLACES} vehicles goal target target_min coverage",
        "dacl": "keep forbid max_per_site reliability covered_share check_on_time coverage look_ahead move_penalty "
        "shift_costs",
        "robust_coverage": f"{_PLACES} vehicles goal availability approach_min transfer_min calls",
        "scenario_milp": f"{_PLACES} gap vehicles goal scenarios calls lost_penalty_min",
        "ddsm": "forbid max_per_site vehicles covered_share outer_standard_min move_cost max_move_min free",
    }.items()
}


def misfits(model: str, given: Iterable[str]) -> list[str]:
    """List the options that a model does not take."""
    return [name for name in given if name not in MODEL_OPTIONS[model]]


def conflict(model: str, given: Mapping[str, Any]) -> str | None:
    """Say what is wrong with a model's goal, or with the options that set its fleet size."""
    goal, targets = given.get("goal"), [name for name in ("target", "target_min") if name in given]
    if goal is not None and goal not in GOALS[model]:
        return f"the goal of {model} is one of {', '.join(GOALS[model])}, not {goal!r}"
    if len(sizing := targets + ["vehicles"] * ("vehicles" in given) + ["goal: fleet"] * (goal == "fleet")) > 1:
        return f"{' and '.join(sizing)} each set the fleet size: keep one"
    if targets and goal not in (None, "on_time" if targets == ["target"] else "mean"):
        return f"{targets[0]} does not go with the goal {goal}: target is a share on time, target_min a mean time"
    return None


def sizes_fleet(model: str, given: Mapping[str, Any]) -> bool:
    """Tell whether a model can do without `vehicles`."""
    by_options = given.get("goal") == "fleet" or bool({"target", "target_min", "vehicles_by_period"} & set(given))
    return by_options or model in ("bacop1", "ddsm") or "vehicles" not in MODEL_OPTIONS[model]
