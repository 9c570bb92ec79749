"""Which options each location model takes. Configs, commands and the Python API all check against this."""

from collections.abc import Iterable

MOST_VEHICLES = 2000
_LIMITS = "keep forbid max_per_site budget max_moves exact_ties gap"
_TWO_TYPES = f"{_LIMITS} vehicles second_vehicles second_standard_min"
MODEL_OPTIONS = {
    model: (*options.split(), "time_limit_s", "seed")
    for model, options in {
        "existing": "",
        "lscp": _LIMITS,
        "plscp": f"{_LIMITS} busy_share reliability",
        "q_plscp": f"{_LIMITS} busy_share reliability",
        "mclp": f"{_LIMITS} vehicles",
        "mexclp": f"{_LIMITS} vehicles busy_share",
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
    }.items()
}


def misfits(model: str, given: Iterable[str]) -> list[str]:
    """List the options that a model does not take."""
    return [name for name in given if name not in MODEL_OPTIONS[model]]
