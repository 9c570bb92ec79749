"""What an evaluator answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.features import Features
from sirenplan.model.verdict import (
    MET,
    MISSED,
    MOST_LOST,
    Verdict,
    around,
    at_least,
    at_most,
    mean_margin,
    share_margin,
    worst,
)
from sirenplan.model.verdict import Interval as Interval
from sirenplan.notes import Note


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
    on_time_margin, mean_margin_min
        How far the luck of a simulation, and that of the log, may have moved those figures, at 95%.
    """

    method: str
    on_time: float
    mean_min: float
    p90_min: float
    p_all_busy: float
    lost: float
    wait_min: float
    on_time_strict: float = math.nan
    on_time_margin: float = 0.0
    mean_margin_min: float = 0.0

    @property
    def strict_range(self) -> Interval:
        """The range of the share that is held against a target.

        A clock that ignores waiting would let too small a fleet pass, so it is that of `on_time_strict`. The first
        releases stored none for their simulation.
        """
        share = self.on_time if math.isnan(self.on_time_strict) else self.on_time_strict
        return around(share, self.on_time_margin)

    def mean_verdict(self, target_min: float) -> Verdict:
        """Judge the mean time against a target."""
        return MISSED if self.lost > MOST_LOST else at_most(around(self.mean_min, self.mean_margin_min), target_min)

    def meets(self, target: float) -> bool:
        """Tell whether the share on time reaches a target, and is not too close to call."""
        return at_least(self.strict_range, target) == MET

    def with_luck_of(self, logged_calls: int | None) -> Self:
        """Widen the margins by the luck of the log that the figures rest on, which is independent of any other."""
        return replace(
            self,
            on_time_margin=math.hypot(self.on_time_margin, share_margin(self.on_time_strict, logged_calls)),
            mean_margin_min=math.hypot(self.mean_margin_min, mean_margin(self.mean_min, logged_calls)),
        )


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
    target_share, target_mean_min
        The class's own targets, if it has any.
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
    target_mean_min: float | None = None
    hypercube: "Performance | None" = None
    intervals: dict[str, Interval] = field(default_factory=dict)
    samples: dict[str, Floats] = field(default_factory=dict)
    ignored: Features = frozenset()
    notes: tuple[Note, ...] = ()

    def figures(self) -> Figures:
        """Give the headline figures alone."""
        return Figures(**{each.name: getattr(self, each.name) for each in fields(Figures)})

    def verdict(self, target: float | None = None) -> Verdict:
        """Judge every class and type against a share on time: `target`, or by default each class's own targets.

        The answer is "met", "missed" or "too close to call".
        """
        verdicts = []
        for each in self.classes.values() or [self]:
            share = each.target_share if target is None else target
            if share is not None:
                verdicts += [at_least(part.strict_range, share) for part in each.parts()]
            if target is None and each.target_mean_min:
                verdicts.append(each.mean_verdict(each.target_mean_min))
        verdict = worst(verdicts)
        if verdict is None:
            raise InputError("No class has a target_share. Give the share that should be on time: meets(0.9).")
        return verdict

    def meets(self, target: float | None = None) -> bool:
        """Tell whether that verdict is "met"."""
        return self.verdict(target) == MET

    def parts(self) -> Iterator["Performance"]:
        """Give this performance, and those of its classes and types."""
        yield self
        for part in (*self.types.values(), *self.classes.values()):
            yield from part.parts()
