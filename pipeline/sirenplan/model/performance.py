"""What an evaluator answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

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
        """Tell whether the share on time reaches a target, for every class of call and every type of vehicle.

        A clock that ignores waiting would let too small a fleet pass, so this goes by `on_time_strict`.
        """
        return all(each.on_time_strict >= target for each in self._judged())

    def _judged(self) -> Iterator["Figures"]:
        yield self


@dataclass(frozen=True, eq=False, kw_only=True)
class Performance(Figures):
    """What a deployment delivers once vehicles are sometimes busy, to the first class of calls by the first type.

    Parameters
    ----------
    workload
        The busy share of a vehicle at each site.
    dispatch
        The share of each zone's calls (columns) that each site (rows) answers.
    zone_on_time, zone_mean_min, zone_p90_min
        The figures of each zone. A simulation gives NaN where it had no call, and for every zone's 90th percentile.
    vehicles
        The vehicles that were evaluated, periods x sites.
    converged
        Whether the hypercube's iteration settled.
    measures
        The method's further figures, such as those of districts and balance.
    periods
        From the hypercube, the same for each period with calls, if there are several.
    types, classes
        The same for each type of vehicle, and for each judged class of calls, if there are several.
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
    intervals: dict[str, Interval] = field(default_factory=dict)
    samples: dict[str, Floats] = field(default_factory=dict)
    ignored: Features = frozenset()
    notes: tuple[Note, ...] = ()

    def figures(self) -> Figures:
        """Give the headline figures alone."""
        return Figures(**{each.name: getattr(self, each.name) for each in fields(Figures)})

    def _judged(self) -> Iterator[Figures]:
        yield self
        for part in (*self.types.values(), *self.classes.values()):
            yield from part._judged()
