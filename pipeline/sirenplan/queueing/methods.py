"""The hypercube methods by name."""

from collections.abc import Callable

from sirenplan.errors import InputError
from sirenplan.problem import Ints
from sirenplan.queueing.approximate import solve_approximate, solve_jarvis, solve_larson
from sirenplan.queueing.bins import state_count
from sirenplan.queueing.exact import solve_districts, solve_exact
from sirenplan.queueing.system import Solution, System

METHODS: dict[str, Callable[[System], Solution]] = {
    "exact": solve_exact,
    "districts": solve_districts,
    "approximate": solve_approximate,
    "jarvis": solve_jarvis,
    "larson": solve_larson,
}


def is_small(units: Ints, kinds: int = 1) -> bool:
    """Tell whether an exact model takes only a moment: 15 vehicles, or up to 24 that share stations."""
    return units.sum() <= 24 and state_count(units, kinds) <= 2**15


def solve_system(system: System, method: str = "auto") -> Solution:
    """Solve by the named method. `auto` is exact for small fleets."""
    if method == "auto":
        method = "exact" if is_small(system.units) else "approximate"
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from: auto, {', '.join(METHODS)}.")
    return METHODS[method](system)
