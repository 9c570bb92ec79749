"""What an evaluator answers."""

from dataclasses import dataclass, field
from typing import Any

from sirenplan.model.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Performance:
    """What a plan delivers once vehicles are sometimes busy.

    Times are on the problem's clock, over the calls that are answered. A lost call is never on time, and
    nor is one that no vehicle can reach, which counts as lost too.
    `workload` is the busy share of a vehicle at each site, and `dispatch` the share of each zone's calls
    (columns) that each site (rows) answers. `measures` holds those of districts and balance.
    `periods` holds the same for each period with calls, if there are several.
    """

    method: str
    on_time: float
    mean_min: float
    p90_min: float
    p_all_busy: float
    lost: float
    wait_min: float
    workload: Floats
    dispatch: Floats
    zone_on_time: Floats
    zone_mean_min: Floats
    zone_p90_min: Floats
    converged: bool = True
    measures: dict[str, Any] = field(default_factory=dict)
    periods: dict[str, "Performance"] = field(default_factory=dict)
