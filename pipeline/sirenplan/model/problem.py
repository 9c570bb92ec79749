"""The matrix view of a service, which the location models take. Unreachable is infinity, never a large number."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints, sums, within
from sirenplan.model.features import Feature, Features, present
from sirenplan.model.queueing import DriveHome, Queueing
from sirenplan.model.spread import Spread

_ANY_LENGTH = (-1,)
_NO_SPREAD = Spread()
_ERLANG = Queueing()


class Period(NamedTuple):
    """Some hours of the week, and each zone's demand during them."""

    name: str
    hours: float
    demand: Floats


class Work(NamedTuple):
    """All calls an hour in each zone, judged or not, and their mean minutes besides the drive, sites x zones."""

    per_hour: Floats
    after_drive_min: Floats


def hourly_factors(by_hour: Floats, schedule: Ints) -> Floats | None:
    """Give each hour's calls over the mean of its period; or None if calls come evenly within every period."""
    means = (sums(schedule, by_hour) / np.bincount(schedule))[schedule]
    factors = np.divide(by_hour, means, out=np.ones(len(by_hour)), where=means > 0)
    return None if np.allclose(factors, 1) else factors


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Sites, zones, and the rules of the service.

    Parameters
    ----------
    travel_min
        Minutes from each site (rows) to each zone (columns).
    demand
        Each zone's weight. Evaluators read it as calls per hour.
    standard_min
        A call is on time if the clock shows no more than this.
    site_names, zone_names
        Used in messages. Positions counted from 0 by default.
    existing
        Today's vehicles at each site.
    site_cost, capacity
        What it costs to use each site at all, and the most vehicles that it holds.
    periods
        Demand by period, as (name, hours, demand) triples. `demand` should then be their mean.
    service_min
        Minutes that a call ties up a vehicle besides the drive to it: one number, or sites x zones.
    delay_min
        Minutes on the clock before the vehicle moves.
    count_waiting
        Whether the wait for a free vehicle is on the clock.
    queue
        Whether calls that find every vehicle busy wait. Otherwise they are lost.
    max_travel_min
        A vehicle farther away than this is not sent. It needs `queue=False`.
    patrol_share, between_zones_min
        The share of its free time for which a vehicle moves about its district, and the minutes between zones.
    spread
        How drives vary; a plain number is the standard deviation of their logarithm. `travel_min` is then their median.
    delay_samples
        Equally likely values of the delay, where it varies around `delay_min`.
    period_pace
        A factor on every drive, for each period.
    schedule
        The period of each hour of a cycle, such as the week. Default: the periods one after another.
    hourly, other_hourly
        For each hour of that cycle, a factor on its period's demand, and on its other runs. Their mean over a period
        is 1. Without them, calls come evenly within a period.
    other_demand, other_service_min
        Calls an hour, periods x zones, that keep the same vehicles busy but are not judged; and their service time.
    transfer_min
        Minutes from each zone to its nearest hospital.
    between_sites_min
        Minutes from site to site. Default: the shortest way through a zone.
    queueing, drive_home
        What the hypercube needs to approximate priorities, batches, service times of any shape, and the drive home.
    left_out
        Features of the scenario that these matrices cannot hold in full. Whatever reads them says so.
    """

    travel_min: Floats
    demand: Floats
    standard_min: float | None = None
    site_names: tuple[str, ...] = ()
    zone_names: tuple[str, ...] = ()
    existing: Ints | None = None
    site_cost: Floats | None = None
    capacity: Floats | None = None
    periods: tuple[Period, ...] = ()
    service_min: Floats | float | None = None
    delay_min: float = 0.0
    count_waiting: bool = False
    queue: bool = True
    max_travel_min: float | None = None
    patrol_share: float = 0.0
    between_zones_min: Floats | None = None
    spread: Spread = _NO_SPREAD
    delay_samples: Floats | None = None
    period_pace: Floats | None = None
    schedule: Ints | None = None
    hourly: Floats | None = None
    other_hourly: Floats | None = None
    other_demand: Floats | None = None
    other_service_min: Floats | float = 0.0
    transfer_min: Floats | None = None
    between_sites_min: Floats | None = None
    queueing: Queueing = _ERLANG
    drive_home: DriveHome | None = None
    left_out: Features = frozenset()

    def __post_init__(self) -> None:
        """Check every field, and turn lists into arrays."""
        self._take_travel_and_demand()
        if self.standard_min is not None and not 0 < self.standard_min < np.inf:
            raise InputError(f"The standard must be above zero minutes, not {self.standard_min}.")
        if self.service_min is not None and not (np.asarray(self.service_min) >= 0).all():
            raise InputError("service_min holds NaN or a negative time.")
        sites, zones = self.travel_min.shape
        if self.patrol_share and np.asarray(self.between_zones_min).shape != (zones, zones):
            raise InputError("Patrols need between_zones_min, zones x zones.")
        self._take_names("site_names", sites)
        self._take_names("zone_names", zones)
        self._take_by_site("existing", np.int64)
        self._take_by_site("site_cost", np.float64)
        self._take_by_site("capacity", np.float64, may_be_infinite=True)
        self._take_periods()
        if not isinstance(self.spread, Spread):
            self._set("spread", Spread(self.spread))

        periods = len(self.all_periods())
        self._take_array("delay_samples", _ANY_LENGTH)
        self._take_array("period_pace", (periods,), may_be_zero=False)
        self._take_array("schedule", _ANY_LENGTH, np.int64)
        self._take_array("other_demand", (periods, zones))
        self._take_array("transfer_min", (zones,))
        self._take_array("between_sites_min", (sites, sites))
        if self.schedule is not None and set(self.schedule.tolist()) != set(range(periods)):
            raise InputError("schedule must hold every period's position, counted from 0, and nothing else.")
        self._take_array("hourly", self.hourly_periods().shape)
        self._take_array("other_hourly", self.hourly_periods().shape)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _take_travel_and_demand(self) -> None:
        travel = np.ascontiguousarray(self.travel_min, dtype=np.float64)
        demand = np.asarray(self.demand, dtype=np.float64)
        if travel.ndim != 2 or travel.size == 0 or demand.shape != travel.shape[1:]:
            raise InputError(
                f"travel_min must be sites x zones, with one demand a zone; got {travel.shape} and {demand.shape}."
            )
        if not (travel >= 0).all():
            raise InputError("travel_min holds NaN or a negative time. Use infinity for unreachable.")
        if not (np.isfinite(demand).all() and (demand >= 0).all() and demand.any()):
            raise InputError("demand must be finite, not negative, and above zero somewhere.")
        self._set("travel_min", travel)
        self._set("demand", demand)

    def _take_names(self, field: str, count: int) -> None:
        names = tuple(getattr(self, field)) or tuple(map(str, range(count)))
        if len(names) != count:
            raise InputError(f"{field} holds {len(names)} names for {count} places.")
        self._set(field, names)

    def _take_by_site(self, field: str, dtype: type[np.number], *, may_be_infinite: bool = False) -> None:
        if getattr(self, field) is None:
            return
        values = np.array(getattr(self, field), dtype=np.float64)
        allowed = (values >= 0) & (np.isfinite(values) | may_be_infinite)
        if values.shape != (len(self.travel_min),) or not allowed.all():
            raise InputError(f"{field} must hold one number, zero or more, for each site.")
        self._set(field, values.astype(dtype))

    def _take_periods(self) -> None:
        periods = tuple(Period(name, hours, np.asarray(each, dtype=np.float64)) for name, hours, each in self.periods)
        for period in periods:
            if not (period.hours > 0 and period.demand.shape == self.demand.shape and (period.demand >= 0).all()):
                raise InputError("Each period needs some hours, and a demand, zero or more, for each zone.")
        self._set("periods", periods)

    def _take_array(
        self, field: str, shape: tuple[int, ...], dtype: type[np.number] = np.float64, *, may_be_zero: bool = True
    ) -> None:
        if getattr(self, field) is None:
            return
        values = np.asarray(getattr(self, field), dtype=dtype)
        # A first axis of length 1, such as that of a single period, may be left out.
        fits = values.ndim == 1 if shape == _ANY_LENGTH else shape in (values.shape, (1, *values.shape))
        allowed = values >= 0 if may_be_zero else values > 0
        if not (values.size and fits and allowed.all()):
            size = "some" if shape == _ANY_LENGTH else " x ".join(map(str, shape))
            raise InputError(f"{field} must hold {size} numbers, none of them negative or NaN.")
        self._set(field, values.reshape(shape))

    @property
    def varies(self) -> bool:
        """Whether a free vehicle's time to a zone is a matter of chance."""
        return bool(self.spread) or self.delay_samples is not None

    @property
    def steady(self) -> bool:
        """Whether each period is the hypercube's own steady state: single calls that come evenly, and no drive home."""
        even = self.hourly is None and self.other_hourly is None
        return even and self.drive_home is None and len(self.queueing.batch_shares) == 1

    def features(self) -> Features:
        """Give the features that this service has, for a model or an evaluator to honour or to ignore."""
        first, *others = self.all_periods()
        return self.left_out | present(
            {
                Feature.PERIODS: any(not np.allclose(period.demand, first.demand, atol=0) for period in others),
                Feature.HOURS: self.hourly is not None or self.other_hourly is not None,
                Feature.PACE: np.ptp(self.paces()) > 0,
                Feature.SPREAD: self.varies,
                Feature.PATROLS: self.patrol_share,
                Feature.OTHER_RUNS: self.other_demand is not None and self.other_demand.any(),
                Feature.MAX_TRAVEL: self.max_travel_min is not None,
            }
        )

    def standard(self) -> float:
        """Give `standard_min`, where it is needed."""
        if self.standard_min is None:
            raise InputError("This needs a time standard in minutes: give --standard, or standard_min.")
        return self.standard_min

    def after_drive_min(self) -> Floats | float:
        """Give `service_min`, where it is needed."""
        if self.service_min is None:
            raise InputError("This needs service_min: the minutes that a call ties up a vehicle.")
        return self.service_min

    def delays(self) -> Floats:
        """Give equally likely values of the delay."""
        return np.array([self.delay_min]) if self.delay_samples is None else self.delay_samples

    def covers(self) -> Bools:
        """Tell, sites x zones, where a free vehicle with a median drive arrives on time."""
        return within(self.travel_min + self.delay_min, self.standard())

    def chances(self, travel_min: Floats | None = None, head_start_min: float = 0.0) -> Floats:
        """Give the chance that a free vehicle arrives on time: sites x zones, or after other drives and delays."""
        drives = self.travel_min if travel_min is None else travel_min
        limits = self.standard() + head_start_min - self.delays()
        if len(limits) == 1 or not self.spread:
            return np.asarray(sum(self.spread.chance(drives, limit) for limit in limits) / len(limits))
        # The chance depends on the median alone. So the mean over the delays is tabulated, not taken for every drive.
        medians = np.r_[0, self.standard() * np.geomspace(1e-3, 50, 4000)]
        table = self.spread.chance(medians[:, None], limits).mean(axis=1)
        return np.interp(drives, medians, table, right=0)

    def all_periods(self) -> tuple[Period, ...]:
        """Give the periods, or one that stands for all time."""
        return self.periods or (Period("all", 1.0, self.demand),)

    def paces(self) -> Floats:
        """Give each period's factor on the drives."""
        return np.ones(len(self.all_periods())) if self.period_pace is None else self.period_pace

    def calls_by_period(self) -> Floats:
        """Give each period's number of calls that are judged."""
        return np.array([period.hours * period.demand.sum() for period in self.all_periods()])

    def mean_pace(self) -> float:
        """Give the factor on the drives, averaged over the calls of all periods."""
        paces = self.paces()
        calls = self.calls_by_period()
        # The mean of equal paces could differ from them by rounding, and one over no calls does not exist.
        if np.ptp(paces) == 0 or not calls.any():
            return float(paces.max())
        return float(np.average(paces, weights=calls))

    def hourly_periods(self) -> Ints:
        """Give the period of each hour of the cycle."""
        if self.schedule is not None:
            return self.schedule
        hours = [max(round(period.hours), 1) for period in self.all_periods()]
        return np.repeat(np.arange(len(hours)), hours)

    def by_hour(self, zones: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """Give the judged calls in each hour of the cycle, and the other runs, in all zones or in some."""
        schedule = self.hourly_periods()
        calls = np.array([period.demand[zones].sum() for period in self.all_periods()])[schedule]
        others = np.zeros(len(schedule))
        if self.other_demand is not None:
            others = self.other_demand[:, zones].sum(axis=1)[schedule]
        return (
            calls if self.hourly is None else calls * self.hourly,
            others if self.other_hourly is None else others * self.other_hourly,
        )

    def during(self, *indices: int) -> "Problem":
        """Give the problem of one period, or the mean of several, with their pace folded into the drives.

        A problem needs some demand. Periods without calls get a tiny multiple of the usual demand instead. If demand
        varies by the hour, the periods' hours follow one another in a cycle of their own.
        """
        chosen = list(indices)
        periods = [self.all_periods()[index] for index in chosen]
        hours = np.array([period.hours for period in periods])
        demand = np.average([period.demand for period in periods], axis=0, weights=hours)
        calls = self.calls_by_period()[chosen] + 1e-200
        pace = float(np.average(self.paces()[chosen], weights=calls))
        other_demand = None
        if self.other_demand is not None:
            other_demand = np.average(self.other_demand[chosen], axis=0, weights=hours)
        hourly = other_hourly = schedule = None
        if self.hourly is not None or self.other_hourly is not None:
            own_hours = np.isin(self.hourly_periods(), chosen)
            schedule = np.zeros(own_hours.sum(), np.int64)
            hourly, other_hourly = (hourly_factors(each[own_hours], schedule) for each in self.by_hour())
        return replace(
            self.at_pace(pace),
            demand=demand if demand.any() else self.demand * 1e-9,
            other_demand=other_demand,
            periods=(),
            period_pace=None,
            schedule=schedule,
            hourly=hourly,
            other_hourly=other_hourly,
        )

    def at_pace(self, pace: float) -> "Problem":
        """Give the problem with one factor on every drive, in place of each period's own."""
        if pace == 1:
            return self if (self.paces() == 1).all() else replace(self, period_pace=None)
        return replace(
            self,
            travel_min=self.travel_min * pace,
            # The limit is on the drive at the usual pace, so the same vehicles stay within it.
            max_travel_min=None if self.max_travel_min is None else self.max_travel_min * pace,
            between_zones_min=None if self.between_zones_min is None else self.between_zones_min * pace,
            between_sites_min=None if self.between_sites_min is None else self.between_sites_min * pace,
            drive_home=self.drive_home and self.drive_home.at_pace(pace),
            period_pace=None,
        )

    def within_reach(self) -> "Problem":
        """Give the problem without the zones that no site reaches, unless those hold all the demand."""
        usable = slice(None) if self.capacity is None else self.capacity > 0
        kept = np.asarray(np.isfinite(self.travel_min[usable]).any(axis=0))
        if kept.all() or not self.demand[kept].any():
            return self

        def by_zone(minutes: Floats | float) -> Floats | float:
            """Cut an array down to the kept zones, unless it is the same for all."""
            has_zones = np.shape(minutes)[-1:] == kept.shape
            return np.asarray(minutes)[..., kept] if has_zones else minutes

        between_zones_min = None
        if self.patrol_share:
            between_zones_min = np.asarray(self.between_zones_min)[kept][:, kept]
        return replace(
            self,
            travel_min=self.travel_min[:, kept],
            demand=self.demand[kept],
            zone_names=tuple(compress(self.zone_names, kept)),
            periods=tuple(period._replace(demand=period.demand[kept]) for period in self.periods),
            service_min=None if self.service_min is None else by_zone(self.service_min),
            other_demand=None if self.other_demand is None else self.other_demand[:, kept],
            other_service_min=by_zone(self.other_service_min),
            transfer_min=None if self.transfer_min is None else self.transfer_min[kept],
            between_zones_min=between_zones_min,
            drive_home=self.drive_home and self.drive_home.only(zones=kept),
        )

    def work(self, sites: Ints | slice = slice(None), period: int | None = None) -> Work:
        """Give the work that calls and other runs bring to some sites: in one period, or on average."""
        demand = self.demand if period is None else self.all_periods()[period].demand
        own_min = np.broadcast_to(self.after_drive_min(), self.travel_min.shape)[sites]
        if self.other_demand is None:
            return Work(demand, own_min)
        if period is None:
            other = np.average(self.other_demand, axis=0, weights=[each.hours for each in self.all_periods()])
        else:
            other = self.other_demand[period]
        other_share = other / (demand + other).clip(1e-300)
        other_min = np.broadcast_to(self.other_service_min, self.travel_min.shape)[sites]
        with np.errstate(invalid="ignore"):
            mean_min = own_min + other_share * (other_min - own_min)
        return Work(demand + other, np.where(np.isfinite(own_min), mean_min, np.inf))
