"""A plan's whole fleet with its verdict, and which plan to recommend where there are no stations today."""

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


def smallest_plan(fleets: Mapping[str, JudgedFleet]) -> Recommendation | None:
    """Choose among plans where there are no stations today, unless none has a share on time.

    Plans of different sizes are never ranked by that share alone. A second type of vehicle is part of its plan's fleet.
    """
    on_time = {name: fleet.on_time for name, fleet in fleets.items() if fleet.on_time is not None}
    if not on_time:
        return None
    sizes = {name: fleets[name].size for name in on_time}

    several_classes = any(len(fleet.classes) > 1 for fleet in fleets.values())
    # A rare class, such as fires, weighs little among all calls. So its target comes first.
    targets_first = several_classes and any(fleet.has_target for fleet in fleets.values())

    def best_of_size(names: list[str], size: int) -> str:
        return max((name for name in names if sizes[name] == size), key=lambda name: (targets_met(name), on_time[name]))

    def targets_met(name: str) -> int:
        return sum(bool(each.meets()) for each in fleets[name].classes) if targets_first else 0

    if meeting := [name for name in on_time if fleets[name].meets()]:
        target = "every target" if several_classes else "the target"
        return Recommendation(
            best_of_size(meeting, min(sizes[name] for name in meeting)),
            f"of the plans that meet {target}, it has the fewest vehicles and then the most calls on time",
        )

    size = min(sizes.values())
    because = f"of the plans with no more than {counted(size, 'vehicle')}, it has the most calls on time"
    if targets_first:
        because = (
            f"no plan meets every target, and of those with no more than {counted(size, 'vehicle')}, it meets the "
            "most and then has the most calls on time"
        )
    return Recommendation(best_of_size(list(on_time), size), because)


def as_named(fleets: Mapping[str, JudgedFleet], named: str | None) -> Recommendation | None:
    """Give the plan that the config asks for, in upper or lower case, if it has a share on time."""
    for name, fleet in fleets.items():
        if named and name.casefold() == named.casefold() and fleet.on_time is not None:
            return Recommendation(name, "the config names it")
    return None
