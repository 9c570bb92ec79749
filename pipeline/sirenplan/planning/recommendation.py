"""Which plan the report recommends, and why."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest

from sirenplan.model.verdict import MET, Verdict, worst
from sirenplan.notes import counted
from sirenplan.planning.results import ClassResult


@dataclass(frozen=True, kw_only=True)
class JudgedFleet:
    """All the vehicles of a plan, with what they deliver.

    Parameters
    ----------
    vehicles, type_names
        How many there are of each type, and the types' names if the config gives several.
    classes
        Each judged class's headline figures.
    second_type
        In a `team` or `fleet` plan, the same for the second type, which is timed on its own.
    """

    vehicles: tuple[int, ...]
    type_names: tuple[str, ...] = ()
    classes: tuple[ClassResult, ...]
    second_type: tuple[ClassResult, ...] = ()

    @property
    def size(self) -> int:
        """The number of vehicles of all types."""
        return sum(self.vehicles)

    @property
    def size_in_digits(self) -> str:
        """The size as "4", or with two types as "8 (4 + 4)"."""
        return f"{self.size}{_as_a_sum([str(count) for count in self.vehicles])}"

    @property
    def size_in_words(self) -> str:
        """The size as "4 vehicles", "12 vehicles (9 engine + 3 ladder)", or without names "8 vehicles (4 + 4)"."""
        terms = [f"{count} {name}".strip() for count, name in zip_longest(self.vehicles, self.type_names, fillvalue="")]
        return f"{counted(self.size, 'vehicle')}{_as_a_sum(terms)}"

    @property
    def on_time(self) -> float | None:
        """The share on time of all judged calls, each by its class's standard. None if the fleet is overloaded."""
        shares = [(each.on_time, each.calls_per_hour) for each in self.classes if each.on_time is not None]
        if len(shares) <= 1:
            return shares[0][0] if shares else None
        return sum(share * calls for share, calls in shares) / sum(calls for _, calls in shares)

    @property
    def has_target(self) -> bool:
        """Whether any class has a target of its own."""
        return any(each.has_target for each in self.classes)

    def verdict(self, target: float | None = None) -> Verdict | None:
        """Judge every class against a share on time: `target`, or by default its own. None if there is no target."""
        return worst(each.verdict(target) for each in (*self.classes, *self.second_type))

    def meets(self, target: float | None = None) -> bool:
        """Tell whether that verdict is "met". Where there is no target at all, none is."""
        return self.verdict(target) == MET


def _as_a_sum(terms: list[str]) -> str:
    return f" ({' + '.join(terms)})" if len(terms) > 1 else ""


@dataclass(frozen=True)
class Recommendation:
    """A plan's name, and the rule that chose it, as a clause."""

    plan: str
    because: str


def recommend(fleets: Mapping[str, JudgedFleet], *, today: str | None, named: str | None) -> Recommendation | None:
    """Choose a plan, unless none has a share on time. Plans of different sizes are never ranked by that share alone.

    Parameters
    ----------
    fleets
        The plans by name. A second type of vehicle is part of its plan's fleet, and no plan of its own.
    today
        The name of the plan that has today's stations. It wins a tie.
    named
        The plan that the config asks for, in upper or lower case.
    """
    on_time = {name: fleet.on_time for name, fleet in fleets.items() if fleet.on_time is not None}
    if not on_time:
        return None
    sizes = {name: fleets[name].size for name in on_time}

    several_classes = any(len(fleet.classes) > 1 for fleet in fleets.values())
    # A rare class, such as fires, weighs little among all calls. So its target comes first.
    targets_first = several_classes and any(fleet.has_target for fleet in fleets.values())

    def best_of(names: list[str]) -> str:
        return max(names, key=lambda name: (targets_met(name), on_time[name], name == today))

    def targets_met(name: str) -> int:
        return sum(bool(each.meets()) for each in fleets[name].classes) if targets_first else 0

    def no_larger_than(size: int) -> list[str]:
        return [name for name in sizes if sizes[name] <= size]

    for name in on_time:
        if named and name.casefold() == named.casefold():
            return Recommendation(name, "the config names it")

    meeting = [name for name in on_time if fleets[name].meets()]
    if meeting:
        fewest = min(sizes[name] for name in meeting)
        target = "every target" if several_classes else "the target"
        return Recommendation(
            best_of([name for name in meeting if sizes[name] == fewest]),
            f"of the plans that meet {target}, it has the fewest vehicles and then the most calls on time",
        )

    if today is not None and today in sizes and no_larger_than(sizes[today]) != [today]:
        size = sizes[today]
        because = "no plan that was tried has more calls on time without more vehicles than today"
    else:
        # Today's fleet is unknown, overloaded, or smaller than every other, so the smallest new plan sets the size.
        new_plans = [name for name in sizes if name != today]
        size = min(sizes[name] for name in new_plans or sizes)
        because = f"of the plans with no more than {counted(size, 'vehicle')}, it has the most calls on time"
    if targets_first:
        because = (
            f"no plan meets every target, and of those with no more than {counted(size, 'vehicle')}, it meets the "
            "most and then has the most calls on time"
        )
    return Recommendation(best_of(no_larger_than(size)), because)
