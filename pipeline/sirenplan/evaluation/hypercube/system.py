"""What the hypercube models take and give. Rates and times share one unit of time, whichever it is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.model.arrays import Bools, Floats, Ints, separate_parts


@dataclass(frozen=True, eq=False)
class System:
    """Stations with identical units, and zones that call them. Matrices are stations x zones.

    A call goes to the station of lowest `rank` that has a free unit. Of equal stations one is drawn at random,
    and one of infinite rank is never sent. A station's district is the zones that rank it first.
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
    def in_parts(self) -> bool:
        """Whether calls queue, and some stations cannot answer some zones."""
        return self.queue and bool(np.isinf(self.rank).any())

    @cached_property
    def parts(self) -> list[tuple[Ints, Ints]]:
        """The stations and zones of each part that is served by its own units."""
        return separate_parts(np.isfinite(self.rank)) or []

    @cached_property
    def in_district(self) -> Bools:
        """Tell which zones are in each station's district."""
        return (self.rank == self.rank.min(axis=0)) & np.isfinite(self.rank)

    @cached_property
    def finite_time(self) -> Floats:
        """The service times, with zero where a station is never sent."""
        return np.where(np.isfinite(self.rank), self.service_time, 0)

    def mean_service(self, dispatch: Floats | Bools, among: Bools | bool = True) -> Floats:
        """Average each station's service time over its calls. `dispatch` is its share of each zone's."""
        calls = (dispatch * self.rate + 1e-200) * (np.isfinite(self.rank) & among)
        busy = (calls * self.finite_time).sum(axis=1)
        return np.divide(busy, calls.sum(axis=1), out=np.ones(len(busy)), where=calls.any(axis=1)).clip(1e-12)


@dataclass(frozen=True, eq=False)
class Solution:
    """A system's steady state.

    `direct` and `delayed` are stations x zones: the share of a zone's calls that a station answers at once,
    and after a wait, whose mean is 1 / `wait_rate`. `busy_count` is the chance of 0, 1, ... busy units.
    `states`, from the exact models only, is the chance of each state with nobody waiting.

    A system in parts has a `wait_rate` for each zone, and `p_own_busy`: the share of calls that find every unit of
    their own part busy.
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
    units = int(system.units.sum())
    if system.queue and load >= units * (1 - 1e-9):
        raise OverloadError(
            f"The fleet is overloaded: the calls bring work for {load:.1f} vehicles or more, and there are only "
            f"{units}. The queue would grow without end, so no response time exists. Add vehicles, or set "
            "`queue: none` if another service takes the calls that find every vehicle busy."
        )
