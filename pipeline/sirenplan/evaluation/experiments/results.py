"""What the log's own experiments find."""

from dataclasses import dataclass, field
from typing import Literal

from sirenplan.model.performance import Interval

Kind = Literal["nearest_out", "other_station", "free_vehicles", "districts"]
"""What the calls are grouped by. `other_station` stands in for `nearest_out` in a log that shows no busy spells."""


@dataclass(frozen=True)
class Outcome:
    """How some calls were served."""

    on_time: float
    mean_min: float


@dataclass(frozen=True)
class OutcomeIntervals:
    """A 95% interval for each figure of an `Outcome`."""

    on_time: Interval
    mean_min: Interval


@dataclass(frozen=True, kw_only=True)
class Group:
    """The calls in one situation. An outcome of too few calls is None.

    Parameters
    ----------
    calls
        How many the log has.
    observed_share, predicted_share
        Its share of all the experiment's calls.
    earlier
        On held-out days, the outcome of the same group on the earlier days.
    times_disagree
        Whether the model is clearly wrong about how its times differ from those of the other groups.
    share_disagrees
        Whether the model is clearly wrong about how often the nearest station cannot answer.
    """

    name: str
    calls: int
    observed_share: float
    predicted_share: float
    observed: Outcome | None
    observed_intervals: OutcomeIntervals | None
    predicted: Outcome | None
    earlier: Outcome | None
    times_disagree: bool
    share_disagrees: bool


@dataclass(frozen=True, kw_only=True)
class Effect:
    """The change in the share on time from the first group to the last. A forecast with no model has none."""

    observed: float
    observed_interval: Interval
    predicted: float


@dataclass(frozen=True, kw_only=True)
class Correlation:
    """How well an observed figure and its prediction go together over some `districts`.

    Parameters
    ----------
    by_chance, by_chance_interval
        The median correlation that the luck of the calls would leave an exact model, and the range of 95% of them.
    """

    districts: int
    observed: float
    by_chance: float
    by_chance_interval: Interval


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """One class's calls, grouped by the situation of one type of vehicle.

    Parameters
    ----------
    why_not
        Why the log cannot show this, as a clause. There are then no groups.
    caution
        A sentence on what the figures rest on, if they need one.
    ungrouped
        The timed calls that are in no group.
    no_model
        The forecast with no model, which is the same for every group: the outcome of all the fitted days' calls.
    disagrees
        Whether any group does.
    """

    kind: Kind
    call_class: str
    vehicle_type: str
    why_not: str | None = None
    caution: str | None = None
    groups: list[Group] = field(default_factory=list)
    ungrouped: int = 0
    no_model: Outcome | None = None
    effect: Effect | None = None
    on_time_correlation: Correlation | None = None
    mean_correlation: Correlation | None = None
    disagrees: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Experiments:
    """All the experiments, on the held-out `days` if there are any. A very long log is `sampled`."""

    days: Literal["held_out", "fitted"]
    sampled: bool
    experiments: list[Experiment]
