"""What an evaluator answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.features import Features
from sirenplan.notes import Note

Interval = tuple[float, float]
"""The low and the high end of a 95% confidence interval."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Figures:
    """The headline figures of a `Performance`, without its arrays.

    Times are on the scenario's clock, over the calls that are answered. A lost call is never on time, and nor is one
    that no vehicle can reach, which counts as lost too.

    Parameters
    ----------
    on_time
        The share of calls reached within the standard.
    on_time_strict
        The same, with calls that wait for a free vehicle counted as late if the clock does not show their wait.
    p90_min
        The time within which 90% of the answered calls are reached.
    p_all_busy
        The share of calls that find every vehicle busy.
    lost
        The share of calls that no vehicle answers.
    wait_min
        The mean wait for a free vehicle.
    """

    method: str
    on_time: float
    mean_min: float
    p90_min: float
    p_all_busy: float
    lost: float
    wait_min: float
    on_time_strict: float = math.nan

    def meets(self, target: float) -> bool:
        """Tell whether the share on time reaches a target.

        A clock that ignores waiting would let too small a fleet pass, so this goes by `on_time_strict`.
        """
        return self.on_time_strict >= target


@dataclass(frozen=True, eq=False, kw_only=True)
class Performance(Figures):
    """What a deployment delivers once vehicles are sometimes busy, to the first class of calls.

    A call's time runs until the last of the vehicles that it needs arrives. The figures by site are those of the first
    type that it needs.

    Parameters
    ----------
    workload
        The busy share of a vehicle at each site.
    dispatch
        The share of each zone's calls (columns) that each site (rows) answers.
    zone_on_time, zone_mean_min, zone_p90_min
        The figures of each zone. A simulation gives NaN where it had no call, and for every zone's 90th percentile.
    vehicles
        The vehicles that were evaluated, periods (or hours of the week) x sites.
    converged
        Whether the hypercube's iteration settled.
    measures
        The method's further figures, such as those of districts and balance.
    periods
        From the hypercube, the same for each period with calls, if there are several.
    types, classes
        The same for each type of vehicle alone, and for each judged class of calls, if there are several.
    first_arrival
        The figures of the first vehicle to arrive, if the class needs several.
    target_share
        The class's own target, if it has one.
    hypercube
        The hypercube's answer, where it stands beside the simulation's and gave the figures by zone.
    intervals, samples
        From a simulation: the 95% interval of each headline figure, and its value in each replication.
    ignored
        The features of the service that the method took no account of.
    notes
        That in words, and what the scenario says of its inputs.
    """

    workload: Floats
    dispatch: Floats
    zone_on_time: Floats
    zone_mean_min: Floats
    zone_p90_min: Floats
    vehicles: Ints | None = None
    converged: bool = True
    # Released with numbers, lists and arrays under its keys, which callers index without a check.
    measures: dict[str, Any] = field(default_factory=dict)
    periods: dict[str, "Performance"] = field(default_factory=dict)
    types: dict[str, "Performance"] = field(default_factory=dict)
    classes: dict[str, "Performance"] = field(default_factory=dict)
    first_arrival: Figures | None = None
    target_share: float | None = None
    hypercube: "Performance | None" = None
    intervals: dict[str, Interval] = field(default_factory=dict)
    samples: dict[str, Floats] = field(default_factory=dict)
    ignored: Features = frozenset()
    notes: tuple[Note, ...] = ()

    def figures(self) -> Figures:
        """Give the headline figures alone."""
        return Figures(**{each.name: getattr(self, each.name) for each in fields(Figures)})

    def meets(self, target: float | None = None) -> bool:
        """Tell whether every class and type reaches a share on time: `target`, or by default each class's own."""
        if target is not None:
            return all(Figures.meets(each, target) for each in self.parts())
        with_targets = [each for each in self.classes.values() or [self] if each.target_share is not None]
        if not with_targets:
            raise InputError("No class has a target_share. Give the share that should be on time: meets(0.9).")
        return all(each.meets(each.target_share) for each in with_targets)

    def parts(self) -> Iterator["Performance"]:
        """Give this performance, and those of its classes and types."""
        yield self
        for part in (*self.types.values(), *self.classes.values()):
            yield from part.parts()
