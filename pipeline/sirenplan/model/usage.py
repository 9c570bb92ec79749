"""How a model may be asked: the options that it takes, and the rules between them.

Each model declares this beside its code. Importing that code takes Pyomo and Numba, which is too slow for reading a
config or printing help. So scripts/model_reference.py copies the declarations to `usages.json`, and a test keeps the
copy current.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

USAGES_FILE = Path(__file__).with_name("usages.json")
_GOAL_OF_TARGET = {"target": "on_time", "target_min": "mean"}


@dataclass(frozen=True, kw_only=True)
class Usage:
    """What a model accepts.

    Parameters
    ----------
    name
        The model's name in a config.
    takes
        The names of its options.
    goals
        The values of its option `goal`. The first is the default.
    vehicles_optional
        Whether it takes `vehicles` but can do without.
    """

    name: str
    takes: Sequence[str]
    goals: Sequence[str]
    vehicles_optional: bool

    def misfits(self, given: Iterable[str]) -> list[str]:
        """List the options that the model does not take."""
        return [option for option in given if option not in self.takes]

    def conflict(self, given: Mapping[str, object]) -> str | None:
        """Say what is wrong with the goal, or with the options that set the fleet size."""
        goal = given.get("goal")
        if goal is not None and goal not in self.goals:
            return f"the goal of {self.name} is one of {', '.join(self.goals)}, not {goal!r}"
        sizing = _sizing_options(given)
        if len(sizing) > 1:
            return f"{' and '.join(sizing)} each set the fleet size: keep one"
        for target, its_goal in _GOAL_OF_TARGET.items():
            if target in given and goal not in (None, its_goal):
                return f"{target} does not go with the goal {goal}: target is a share on time, target_min a mean time"
        return None

    def lacks_vehicles(self, given: Mapping[str, object]) -> bool:
        """Tell whether the model needs a fleet size that none of the options gives."""
        if "vehicles" not in self.takes or self.vehicles_optional:
            return False
        return not _sizing_options(given) and "vehicles_by_period" not in given


def _sizing_options(given: Mapping[str, object]) -> list[str]:
    """List the given options that each set the size of the whole fleet."""
    sizing = [option for option in (*_GOAL_OF_TARGET, "vehicles") if option in given]
    if given.get("goal") == "fleet":
        sizing.append("goal: fleet")
    return sizing


@cache
def known_usages() -> dict[str, Usage]:
    """Give every model's usage by name, without importing any model."""
    rows = json.loads(USAGES_FILE.read_text(encoding="utf-8"))
    return {row["name"]: Usage(**row) for row in rows}
