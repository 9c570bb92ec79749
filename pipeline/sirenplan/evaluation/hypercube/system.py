"""What the hypercube models take and give. Rates and times share one unit of time, whichever it is.

As in the queueing papers, a vehicle is called a unit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.model.arrays import Bools, Floats, Ints, Part, separate_parts

FULL_UTILISATION = 1 - 1e-9
"""The load for each unit from which a queue counts as growing without end: 1, but for rounding."""

LEAST_SERVICE_TIME = 1e-12
"""Stands in for a mean service time of zero, which has no rate and no logarithm."""


@dataclass(frozen=True, eq=False)
class System:
    """Stations with identical units, and zones that call them.

    Parameters
    ----------
    rate
        Each zone's rate of calls, which arrive as a Poisson process.
    rank
        Stations x zones. A call goes to the station of lowest rank that has a free unit. Of equal stations one is
        drawn at random, and one of infinite rank is never sent. A station's district is the zones that rank it first.
    units
        The number of units at each station.
    service_time
        Stations x zones: the mean time for which a call keeps a unit busy, the drive included.
    queue
        Whether calls that find every unit busy wait, to be answered in order of arrival. Otherwise they are lost.
    """

    rate: Floats
    rank: Floats
    units: Ints
    service_time: Floats
    queue: bool

    def __post_init__(self) -> None:
        if self.in_parts and not self.parts:
            raise InputError(
                "With a queue, every vehicle must be able to answer every zone of its part of the roads. Set "
                "`queue: none`."
            )

    @property
    def fleet(self) -> int:
        """The number of units at all stations together."""
        return int(self.units.sum())

    @property
    def total_rate(self) -> float:
        """The rate of calls from all zones together."""
        return float(self.rate.sum())

    @property
    def in_parts(self) -> bool:
        """Whether calls queue, and some stations cannot answer some zones."""
        return self.queue and bool(np.isinf(self.rank).any())

    @cached_property
    def parts(self) -> list[Part]:
        """The stations and zones of each part that is served by its own units."""
        return separate_parts(np.isfinite(self.rank)) or []

    @cached_property
    def in_district(self) -> Bools:
        """Stations x zones: whether the zone is in the station's district."""
        return (self.rank == self.rank.min(axis=0)) & np.isfinite(self.rank)

    @cached_property
    def finite_time(self) -> Floats:
        """The service times, with zero where a station is never sent."""
        return np.where(np.isfinite(self.rank), self.service_time, 0)

    def mean_service(self, dispatch: Floats | Bools, among: Bools | bool = True) -> Floats:
        """Average each station's service time over its calls.

        Parameters
        ----------
        dispatch
            Stations x zones: the share of a zone's calls that a station answers.
        among
            Stations x zones: the calls that count. A station that may answer none of them gets a time of 1.
        """
        # The trace of calls gives a station that answers none the plain mean over the zones that it may be sent to.
        calls = (dispatch * self.rate + 1e-200) * (np.isfinite(self.rank) & among)
        work = (calls * self.finite_time).sum(axis=1)
        mean = np.divide(work, calls.sum(axis=1), out=np.ones(len(work)), where=calls.any(axis=1))
        return mean.clip(LEAST_SERVICE_TIME)


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A system's steady state.

    Attributes
    ----------
    workload
        The share of the time for which a unit of each station is busy.
    direct, delayed
        Stations x zones: the share of a zone's calls that a station answers at once, and after a wait.
    busy_count
        The chance of 0, 1, ... busy units.
    p_queue
        The chance that at least one call is waiting.
    wait_rate
        One over the mean wait of the calls that wait. A system in parts has one for each zone.
    states
        From the exact models only: the chance of each state with nobody waiting, in the order of `busy_by_state`.
    p_own_busy
        For a system in parts only: the share of calls that find every unit of their own part busy.
    """

    method: str
    workload: Floats
    direct: Floats
    delayed: Floats
    busy_count: Floats
    p_queue: float
    wait_rate: Floats | float
    converged: bool
    states: Floats | None = None
    p_own_busy: float | None = None

    @property
    def p_all_busy(self) -> float:
        """The chance that a call finds no unit free."""
        return float(self.busy_count[-1]) if self.p_own_busy is None else self.p_own_busy


def check_load(system: System, load: float) -> None:
    """Refuse a queue whose calls would keep `load` units busy, if there are not more than that."""
    if system.queue and load >= system.fleet * FULL_UTILISATION:
        raise overload(load, system.fleet)


def overload(load: float, fleet: float, where: str = "") -> OverloadError:
    """Say that calls would keep `load` units busy, of a `fleet` that is no larger. A roster gives its mean size."""
    return OverloadError(
        f"{where}The fleet is overloaded: the calls bring work for {load:.1f} vehicles or more, and there are only "
        f"{round(fleet, 1):g}. The queue would grow without end, so no response time exists. Add vehicles, or set "
        "`queue: none` if another service takes the calls that find every vehicle busy."
    )
