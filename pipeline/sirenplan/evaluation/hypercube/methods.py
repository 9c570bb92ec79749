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


def auto_method(*fleets: Ints, kinds: int = 1) -> str:
    """Choose `exact` if that takes only a moment for every fleet: 15 vehicles, or up to 24 that share stations."""
    small = all(units.sum() <= 24 and state_count(units, kinds) <= 2**15 for units in fleets)
    return "exact" if small else "approximate"


def solve_system(system: System, method: str = "auto") -> Solution:
    """Solve by the named method. `auto` is exact for small fleets."""
    if method == "auto":
        method = auto_method(system.units)
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from: auto, {', '.join(METHODS)}.")
    return solve_by_parts(system, METHODS[method]) if system.in_parts else METHODS[method](system)
