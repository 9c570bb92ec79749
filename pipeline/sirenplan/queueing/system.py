"""What the hypercube models take and give. Rates and times share one unit of time, whichever it is."""

from dataclasses import dataclass

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.problem import Floats, Ints


@dataclass(frozen=True, eq=False)
class System:
    """Stations with units, and zones that ask them in a fixed order.

    `preference` is zones x ranks and holds stations, padded with -1 where a list is short. `service_time` is
    stations x zones.
    """

    rate: Floats
    preference: Ints
    units: Ints
    service_time: Floats
    queue: bool

    def mean_service(self, dispatch: Floats) -> Floats:
        """Average each station's service time over its calls. `dispatch` is its share of each zone's."""
        calls = (dispatch * self.rate + 1e-200) * np.isfinite(self.service_time)
        busy = (calls * np.where(calls > 0, self.service_time, 0)).sum(axis=1)
        return np.divide(busy, calls.sum(axis=1), out=np.ones(len(busy)), where=calls.any(axis=1)).clip(1e-12)

    def first_choices(self) -> Floats:
        """Give the dispatch shares of a fleet that is never busy."""
        return 1.0 * (self.preference[:, 0] == np.arange(len(self.units))[:, None])


@dataclass(frozen=True, eq=False)
class Solution:
    """A system's steady state.

    `direct` and `delayed` are stations x zones: the share of a zone's calls that a station answers at once,
    and after a wait. A wait is exponential, with rate `wait_rate`. `states`, from the exact model only, is the
    probability of each set of busy units (bit i is unit i) with nobody waiting.
    """

    method: str
    workload: Floats
    direct: Floats
    delayed: Floats
    p_all_busy: float
    p_queue: float
    wait_rate: float
    converged: bool
    states: Floats | None = None


def check_load(system: System, load: float) -> None:
    """Refuse a queue whose calls would keep `load` units busy, if there are not more than that."""
    units = int(system.units.sum())
    if system.queue and load >= units * (1 - 1e-9):
        raise OverloadError(
            f"The fleet is overloaded: the calls bring work for {load:.1f} vehicles or more, and there are only "
            f"{units}. The queue would grow without end, so no response time exists. Add vehicles, or set "
            "`queue: none` if another service takes the calls that find every vehicle busy."
        )
