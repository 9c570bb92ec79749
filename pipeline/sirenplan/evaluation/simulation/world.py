"""What the simulator is given. Rates and times share one unit of time, whichever it is."""

from dataclasses import dataclass, field

import numpy as np

from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.policy import Policy
from sirenplan.model.service import Distribution
from sirenplan.model.spread import Spread


@dataclass(frozen=True, eq=False, kw_only=True)
class Arrivals:
    """Calls at points. It knows nothing of a plan, so all plans meet the same calls.

    `rates` is periods x points. `schedule` gives the period of each `slot` of time, and repeats. With
    `replay`, its times, points and priorities are used in place of random ones.
    """

    rates: Floats
    schedule: Ints = field(default_factory=lambda: np.zeros(1, np.int64))
    slot: float = 60.0
    replay: tuple[Floats, Ints, Ints] | None = None
    observed: float | None = None
    """How long the replayed log was kept. Default: from its first call to its last."""
    priority_shares: tuple[float, ...] = (1.0,)
    transport_share: float = 0.0
    distribution: Distribution = "exponential"
    """Of the time on scene: exponential, fixed, lognormal (with `cv`) or resampled (from `samples`)."""
    cv: float = 0.6
    samples: Floats | None = None
    spread: Spread = field(default_factory=Spread)
    pace: Floats | None = None
    """Each period's factor on the drives."""
    delays: Floats | None = None
    """Equally likely values by which a call's delay exceeds the clock's."""
    other_rates: Floats | None = None
    """Calls that keep units busy but are not measured. They come last in a queue, and never go to hospital."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fleet:
    """Stations, and how they answer. Matrices are stations x points, or anything that broadcasts to that.

    A call ties up a unit for the drive times `travel_in_service`, a random time with mean `scene`, and `fixed`
    (or `fixed_if_transported`). For an unmeasured call the mean is `other_scene`. `rank` is as in the hypercube.
    With `whereabouts`, stations x origins, a unit starts from a random origin, and `travel` has a row for each
    origin. `posted` is periods x stations.
    """

    units: Ints
    rank: Floats
    scene: Floats | float
    travel: Floats | float = 0.0
    fixed: Floats | float = 0.0
    fixed_if_transported: Floats | float = 0.0
    other_scene: Floats | float = 0.0
    travel_in_service: float = 1.0
    whereabouts: Floats | None = None
    posted: Ints | None = None
    queue: bool = True
    soonest: bool = False
    """Whether a busy unit is chosen if it would still arrive first."""
    availability: float = 1.0
    repair: float = 480.0
    policy: Policy | None = None
    """Moves the free units after each call. `units` then gives their first posts."""


@dataclass(frozen=True, kw_only=True)
class Clock:
    """What counts towards a call's time, and what is on time."""

    standard: float = np.inf
    delay: float = 0.0
    count_waiting: bool = True


@dataclass(frozen=True, eq=False)
class World:
    """All that the simulator is given."""

    demand: Arrivals
    fleet: Fleet
    clock: Clock
