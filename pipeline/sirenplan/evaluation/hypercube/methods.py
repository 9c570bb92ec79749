"""The hypercube methods by name."""

from collections.abc import Callable

from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.approximate import solve_approximate, solve_jarvis, solve_larson
from sirenplan.evaluation.hypercube.bins import state_count
from sirenplan.evaluation.hypercube.exact import solve_districts, solve_exact
from sirenplan.evaluation.hypercube.parts import solve_by_parts
from sirenplan.evaluation.hypercube.system import Solution, System
from sirenplan.model.arrays import Ints

METHODS: dict[str, Callable[[System], Solution]] = {
    "exact": solve_exact,
    "districts": solve_districts,
    "approximate": solve_approximate,
    "jarvis": solve_jarvis,
    "larson": solve_larson,
}

# The exact model takes only a moment up to these sizes: 15 units alone, or more that share stations.
_MOST_AUTO_STATES = 2**15
_MOST_AUTO_UNITS = 24


def auto_method(*fleets: Ints, kinds: int = 1, most_states: int = _MOST_AUTO_STATES) -> str:
    """Choose `exact` if that is quick for every fleet, and otherwise `approximate`.

    Parameters
    ----------
    fleets
        Each is the number of units at every station.
    kinds
        How many service rates a station has: 1, or 2 for the model by districts.
    most_states
        The largest exact model that counts as quick.
    """
    small = all(units.sum() <= _MOST_AUTO_UNITS and state_count(units, kinds) <= most_states for units in fleets)
    return "exact" if small else "approximate"


def solve_system(system: System, method: str = "auto") -> Solution:
    """Solve by the named method. `auto` is exact for small fleets."""
    if method == "auto":
        method = auto_method(system.units)
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from: auto, {', '.join(METHODS)}.")
    solve = METHODS[method]
    return solve_by_parts(system, solve) if system.in_parts else solve(system)
