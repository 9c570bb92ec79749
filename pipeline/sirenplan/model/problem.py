"""The matrix view of a service, which the location models take. Unreachable is infinity, never a large number."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints, within
from sirenplan.model.features import Feature, Features, present
from sirenplan.model.spread import Spread


class Period(NamedTuple):
    """Some hours of the week, and each zone's demand during them."""

    name: str
    hours: float
    demand: Floats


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
        How drives vary: the standard deviation of their logarithm. `travel_min` is then their median.
    delay_samples
        Equally likely values of the delay, where it varies around `delay_min`.
    period_pace
        A factor on every drive, for each period.
    schedule
        The period of each hour of a cycle, such as the week. Default: the periods one after another.
    other_demand, other_service_min
        Calls an hour, periods x zones, that keep the same vehicles busy but are not judged; and their service time.
    transfer_min
        Minutes from each zone to its nearest hospital.
    between_sites_min
        Minutes from site to site. Default: the shortest way through a zone.
    left_out
        Features of the scenario that these matrices cannot hold. Whatever reads them ignores those, and says so.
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
    spread: Any = 0.0
    delay_samples: Floats | None = None
    period_pace: Floats | None = None
    schedule: Ints | None = None
    other_demand: Floats | None = None
    other_service_min: Floats | float = 0.0
    transfer_min: Floats | None = None
    between_sites_min: Floats | None = None
    left_out: Features = frozenset()

    def __post_init__(self) -> None:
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
        if self.standard_min is not None and not 0 < self.standard_min < np.inf:
            raise InputError(f"The standard must be above zero minutes, not {self.standard_min}.")
        if self.service_min is not None and not (np.asarray(self.service_min) >= 0).all():
            raise InputError("service_min holds NaN or a negative time.")
        if self.patrol_share and np.shape(self.between_zones_min) != demand.shape * 2:  # type: ignore[arg-type]
            raise InputError("Patrols need between_zones_min, zones x zones.")
        object.__setattr__(self, "travel_min", travel)
        object.__setattr__(self, "demand", demand)
        for name, count in zip(("site_names", "zone_names"), travel.shape, strict=True):
            names = tuple(getattr(self, name)) or tuple(map(str, range(count)))
            if len(names) != count:
                raise InputError(f"{name} holds {len(names)} names for {count} places.")
            object.__setattr__(self, name, names)
        for name, kind in (("existing", np.int64), ("site_cost", np.float64), ("capacity", np.float64)):
            if getattr(self, name) is not None:
                values = np.array(getattr(self, name), dtype=np.float64)
                if (
                    values.shape != travel.shape[:1]
                    or not ((values >= 0) & (np.isfinite(values) | (name == "capacity"))).all()
                ):
                    raise InputError(f"{name} must hold one number, zero or more, for each site.")
                object.__setattr__(self, name, values.astype(kind))
        periods = tuple(Period(name, hours, np.asarray(each, dtype=np.float64)) for name, hours, each in self.periods)
        if not all(p.hours > 0 and p.demand.shape == demand.shape and (p.demand >= 0).all() for p in periods):
            raise InputError("Each period needs some hours, and a demand, zero or more, for each zone.")
        object.__setattr__(self, "periods", periods)
        object.__setattr__(self, "spread", self.spread if isinstance(self.spread, Spread) else Spread(self.spread))
        self._check_optional_arrays()

    def _check_optional_arrays(self) -> None:
        (sites, zones), periods = self.travel_min.shape, len(self.periods) or 1
        shapes = {
            "delay_samples": (-1,),
            "period_pace": (periods,),
            "schedule": (-1,),
            "other_demand": (periods, zones),
            "transfer_min": (zones,),
            "between_sites_min": (sites, sites),
        }
        for name, shape in shapes.items():
            if (given := getattr(self, name)) is None:
                continue
            values = np.asarray(given, dtype=np.int64 if name == "schedule" else np.float64)
            fits = values.size and shape in (values.shape, (-1,) * values.ndim, (1, *values.shape))
            if not (fits and ((values > 0) if name == "period_pace" else (values >= 0)).all()):
                size = " x ".join(map(str, shape)).replace("-1", "some")
                raise InputError(f"{name} must hold {size} numbers, none of them negative or NaN.")
            object.__setattr__(self, name, values.reshape(shape))
        if self.schedule is not None and set(self.schedule.tolist()) != set(range(periods)):
            raise InputError("schedule must hold every period's position, counted from 0, and nothing else.")

    @property
    def varies(self) -> bool:
        """Whether a free vehicle's time to a zone is a matter of chance."""
        return bool(self.spread) or self.delay_samples is not None

    def features(self) -> Features:
        """Give the features that this service has, for a model or an evaluator to honour or to ignore."""
        periods = self.all_periods()
        return self.left_out | present(
            {
                Feature.PERIODS: any(not np.allclose(period.demand, periods[0].demand) for period in periods),
                Feature.PACE: np.ptp(self.paces()) > 0,
                Feature.SPREAD: self.varies,
                Feature.PATROLS: self.patrol_share,
                Feature.OTHER_RUNS: self.other_demand is not None and self.other_demand.any(),
                Feature.MAX_TRAVEL: self.max_travel_min is not None,
            }
        )

    def delays(self) -> Floats:
        """Give equally likely values of the delay."""
        return np.array([self.delay_min]) if self.delay_samples is None else self.delay_samples

    def chances(self, travel_min: Floats | None = None) -> Floats:
        """Give the chance that a free vehicle arrives on time: sites x zones, or after other drives."""
        drives, limits = self.travel_min if travel_min is None else travel_min, self._standard() - self.delays()
        if len(limits) == 1 or not self.spread:
            return np.asarray(sum(self.spread.chance(drives, limit) for limit in limits) / len(limits))
        medians = np.r_[0, self._standard() * np.geomspace(1e-3, 50, 4000)]
        return np.interp(drives, medians, self.spread.chance(medians[:, None], limits).mean(axis=1), right=0)

    def all_periods(self) -> tuple[Period, ...]:
        """Give the periods, or one that stands for all time."""
        return self.periods or (Period("all", 1.0, self.demand),)

    def paces(self) -> Floats:
        """Give each period's factor on the drives."""
        return np.ones(len(self.all_periods())) if self.period_pace is None else self.period_pace

    def hourly_periods(self) -> Ints:
        """Give the period of each hour of the cycle."""
        hours = [max(round(period.hours), 1) for period in self.all_periods()]
        return np.repeat(np.arange(len(hours)), hours) if self.schedule is None else self.schedule

    def during(self, *indices: int) -> "Problem":
        """Give the problem of one period, or the mean of several. Without calls it has a trace of the usual ones."""
        chosen = list(indices)
        periods = [self.all_periods()[index] for index in chosen]
        hours = np.array([period.hours for period in periods])
        demand = np.average([period.demand for period in periods], axis=0, weights=hours)
        pace = float(np.average(self.paces()[chosen], weights=[p.hours * p.demand.sum() + 1e-200 for p in periods]))
        return replace(
            self,
            travel_min=self.travel_min if pace == 1 else self.travel_min * pace,
            max_travel_min=self.max_travel_min and self.max_travel_min * pace,
            demand=demand if demand.any() else self.demand * 1e-9,
            other_demand=None if self.other_demand is None else np.average(self.other_demand[chosen], 0, hours),
            periods=(),
            period_pace=None,
            schedule=None,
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
            period_pace=None,
        )

    def within_reach(self) -> "Problem":
        """Give the problem without the zones that no site reaches, unless those hold all the demand."""
        usable = slice(None) if self.capacity is None else self.capacity > 0
        kept = np.isfinite(self.travel_min[usable]).any(axis=0)
        if kept.all() or not self.demand[kept].any():
            return self

        def by_zone(values: Any) -> Any:
            return values[..., kept] if np.shape(values)[-1:] == kept.shape else values

        arrays = ("travel_min", "demand", "service_min", "other_demand", "other_service_min", "transfer_min")
        return replace(
            self,
            **{name: by_zone(getattr(self, name)) for name in arrays},
            zone_names=tuple(np.array(self.zone_names)[kept].tolist()),
            periods=tuple(period._replace(demand=period.demand[kept]) for period in self.periods),
            between_zones_min=self.between_zones_min[kept][:, kept] if self.patrol_share else None,  # type: ignore[index]
        )

    def work(self, sites: Any = slice(None), period: int | None = None) -> tuple[Floats, Floats]:
        """Give all calls an hour in each zone, judged or not, and their minutes besides the drive from some sites."""
        demand = self.demand if period is None else self.all_periods()[period].demand
        own = np.broadcast_to(self.after_drive_min(), self.travel_min.shape)[sites]
        if self.other_demand is None:
            return demand, own
        hours = [each.hours for each in self.all_periods()]
        other = np.average(self.other_demand, 0, hours) if period is None else self.other_demand[period]
        share = other / (demand + other).clip(1e-300)
        theirs = np.broadcast_to(self.other_service_min, self.travel_min.shape)[sites]
        with np.errstate(invalid="ignore"):
            return demand + other, np.where(np.isfinite(own), own + share * (theirs - own), np.inf)

    def _standard(self) -> float:
        if self.standard_min is None:
            raise InputError("This needs a time standard in minutes: give --standard, or standard_min.")
        return self.standard_min

    def covers(self) -> Bools:
        """Tell, sites x zones, where a free vehicle with a median drive arrives on time."""
        return within(self.travel_min + self.delay_min, self._standard())

    def after_drive_min(self) -> Floats | float:
        """Give `service_min`, where it is needed."""
        if self.service_min is None:
            raise InputError("This needs service_min: the minutes that a call ties up a vehicle.")
        return self.service_min
