"""Which plan the report recommends, and why."""

from collections.abc import Mapping
from dataclasses import dataclass

from sirenplan.model.performance import Figures
from sirenplan.notes import counted


@dataclass(frozen=True, kw_only=True)
class JudgedFleet:
    """All the vehicles of a plan, of one type or of two, with what they deliver.

    Parameters
    ----------
    vehicles
        How many there are of each type.
    figures
        Each type's figures, against its own standard. None for a type that is overloaded, or reaches no call.
    on_time
        The first type's share on time, by which plans of one size are ranked. None if it is overloaded.
    """

    vehicles: tuple[int, ...]
    figures: tuple[Figures | None, ...]
    on_time: float | None

    @property
    def size(self) -> int:
        """The number of vehicles of all types."""
        return sum(self.vehicles)

    @property
    def size_in_digits(self) -> str:
        """The size as "4", or with two types as "8 (4 + 4)"."""
        return f"{self.size}{self._by_type}"

    @property
    def size_in_words(self) -> str:
        """The size as "4 vehicles", or with two types as "8 vehicles (4 + 4)"."""
        return f"{counted(self.size, 'vehicle')}{self._by_type}"

    @property
    def _by_type(self) -> str:
        return f" ({' + '.join(map(str, self.vehicles))})" if len(self.vehicles) > 1 else ""

    def meets(self, target: float) -> bool:
        """Tell whether every type has a target share of calls on time."""
        return all(each is not None and each.meets(target) for each in self.figures)


@dataclass(frozen=True)
class Recommendation:
    """A plan's name, and the rule that chose it, as a clause."""

    plan: str
    because: str


def recommend(
    fleets: Mapping[str, JudgedFleet], *, today: str | None, named: str | None, target: float | None
) -> Recommendation | None:
    """Choose a plan, unless none has a share on time. Plans of different sizes are never ranked by that share alone.

    Parameters
    ----------
    fleets
        The plans by name. A second type of vehicle is part of its plan's fleet, and no plan of its own.
    today
        The name of the plan that has today's stations. It wins a tie.
    named
        The plan that the config asks for, in upper or lower case.
    target
        The share of calls that should be on time.
    """
    on_time = {name: fleet.on_time for name, fleet in fleets.items() if fleet.on_time is not None}
    if not on_time:
        return None
    sizes = {name: fleets[name].size for name in on_time}

    def best_of(names: list[str]) -> str:
        return max(names, key=lambda name: (on_time[name], name == today))

    def no_larger_than(size: int) -> list[str]:
        return [name for name in sizes if sizes[name] <= size]

    for name in on_time:
        if named and name.casefold() == named.casefold():
            return Recommendation(name, "the config names it")

    meeting = [name for name in on_time if target and fleets[name].meets(target)]
    if meeting:
        fewest = min(sizes[name] for name in meeting)
        return Recommendation(
            best_of([name for name in meeting if sizes[name] == fewest]),
            "of the plans that meet the target, it has the fewest vehicles and then the most calls on time",
        )

    if today is not None and today in sizes and no_larger_than(sizes[today]) != [today]:
        return Recommendation(
            best_of(no_larger_than(sizes[today])),
            "no plan that was tried has more calls on time without more vehicles than today",
        )

    # Today's fleet is unknown, overloaded, or smaller than every other, so the smallest new plan sets the size.
    new_plans = [name for name in sizes if name != today]
    size = min(sizes[name] for name in new_plans or sizes)
    return Recommendation(
        best_of(no_larger_than(size)),
        f"of the plans with no more than {counted(size, 'vehicle')}, it has the most calls on time",
    )
