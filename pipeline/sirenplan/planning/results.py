"""What is found out about one plan, or about the second type of a `team` or `fleet`."""

from dataclasses import dataclass, field, replace

from sirenplan.demand.aggregation import OverallErrors
from sirenplan.model.arrays import Floats
from sirenplan.model.performance import Figures, Interval, Performance
from sirenplan.model.verdict import MISSED, Verdict, at_least, is_met, worst
from sirenplan.planning.analyses import Findings
from sirenplan.planning.stations import StationChanges

PERIOD_FIGURES = ("on_time", "on_time_strict", "mean_min", "p90_min", "p_all_busy", "lost", "wait_min")
"""The `Figures` that both evaluators give for each period."""


@dataclass(frozen=True, kw_only=True)
class PeriodResult:
    """The most vehicles on duty in one period, its headline figures, and each evaluator's share, where it has one."""

    name: str
    vehicles: int
    figures: Figures
    simulated_on_time: float | None
    hypercube_on_time: float | None


@dataclass(frozen=True, kw_only=True)
class HypercubeResult:
    """The hypercube's figures.

    Parameters
    ----------
    imbalance, workload_sd
        The range and the standard deviation of the vehicles' workloads.
    out_of_district
        The share of calls that are not answered from the nearest station.
    busy_count
        The chance of 0, 1, ... busy vehicles.
    """

    figures: Figures
    imbalance: float
    workload_sd: float
    out_of_district: float
    busy_count: list[float]


@dataclass(frozen=True, kw_only=True)
class SimulationResult:
    """The simulation's figures.

    Parameters
    ----------
    moves_per_call
        The changes of post that a policy made for each call.
    gain_over, gain, gain_interval
        The plan that this one is compared with, and the share on time less that plan's. Both met the same calls, so
        the gain is known more closely than either share.
    """

    figures: Figures
    on_time_interval: Interval
    mean_min_interval: Interval
    p90_min_interval: Interval
    on_time_by_priority: list[float]
    wait_min_by_priority: list[float]
    moves_per_call: float
    gain_over: str
    gain: float
    gain_interval: Interval


@dataclass(frozen=True, kw_only=True)
class HeldOutResult:
    """A replay of the held-out calls. The gain is over the simulation's `gain_over`; intervals are over the calls."""

    on_time: float
    on_time_interval: Interval
    mean_min: float
    gain: float
    gain_interval: Interval


@dataclass(frozen=True, kw_only=True)
class Rival:
    """Another way to run the fleet on the same calls. The `gain` is the policy's share on time less this one's."""

    on_time: float
    moves_per_call: float
    gain: float
    gain_interval: Interval


@dataclass(frozen=True, kw_only=True)
class PolicyResult:
    """What a plan's policy gives the first class in the simulation, against its rivals.

    Parameters
    ----------
    standing_still, by_table
        The same vehicles if they keep their first posts, and if they keep to the compliance table. Each is None if
        that overloads them, or if there is no table besides the policy.
    static_plans
        The run's plans that have no policy and no more vehicles, by name.
    """

    on_time: float
    moves_per_call: float
    standing_still: Rival | None
    by_table: Rival | None
    static_plans: dict[str, Rival] = field(default_factory=dict)


@dataclass(frozen=True)
class ExpectedGain:
    """A share on time less today's, as it is to be expected on calls that the plan was not made from.

    With a log, its 95% interval covers the luck of the log, of the fit and of the simulation. Without, only the last.
    """

    gain: float
    interval: Interval

    @property
    def is_sure(self) -> bool:
        """Whether the whole interval lies above zero."""
        return self.interval[0] > 0


@dataclass(frozen=True, kw_only=True)
class ClassResult:
    """One judged class of calls under a plan. Its time runs until the last of the vehicles that it needs arrives.

    Parameters
    ----------
    needs
        The vehicles of each type that its clock waits for.
    on_time, figures
        From the evaluator that gives the headline. If none of its calls is answered, the share is 0 and there are no
        figures. If the plan is overloaded, there is neither.
    simulated, hypercube
        Each evaluator's own, where it has any.
    on_time_interval, gain, gain_interval
        From the simulation, as in `SimulationResult`.
    response_curve
        The share of calls reached by each of `CURVE_STEPS` times the standard, from the evaluator of the headline.
    first_arrival, types
        If it needs several vehicles: the figures of the first to arrive, and of each type alone.
    optimism
        By how much the share on time is too high, since the plan was made from the calls that it is judged on.
    held_out_shares
        What the held-out days make of the share on time, in each way that they can.
    over_today
        The gain over today's vehicles that is to be expected on new calls.
    """

    name: str
    standard_min: float
    clock: str
    target_share: float | None
    target_mean_min: float | None = None
    needs: dict[str, int]
    calls_per_hour: float
    on_time: float | None = None
    figures: Figures | None = None
    simulated: Figures | None = None
    hypercube: Figures | None = None
    on_time_interval: Interval | None = None
    gain: float | None = None
    gain_interval: Interval | None = None
    response_curve: list[float] | None = None
    first_arrival: Figures | None = None
    types: dict[str, Figures] = field(default_factory=dict)
    optimism: float = 0.0
    held_out_shares: list[float] = field(default_factory=list)
    over_today: ExpectedGain | None = None

    @property
    def has_target(self) -> bool:
        """Whether it has a target of its own."""
        return bool(self.target_share or self.target_mean_min)

    @property
    def expected_range(self) -> Interval | None:
        """The range of the share that is held against a target. It takes in both evaluators and the held-out days."""
        if self.figures is None:
            return None
        modelled = [end for each in (self.figures, self.simulated) if each for end in each.strict_range]
        # Smoothing can make the optimism negative. That never lifts a share over its target.
        ends = [min(modelled) - max(self.optimism, 0), max(modelled) - self.optimism]
        waited = self.figures.on_time - sum(self.figures.strict_range) / 2
        ends += [share - waited for share in self.held_out_shares]
        return max(min(ends), 0.0), min(max(ends), 1.0)

    def share_verdict(self, target: float | None = None) -> Verdict | None:
        """Judge the share on time against `target`, or the class's own. None if there is neither."""
        target = target or self.target_share
        if target is None:
            return None
        return at_least(self.expected_range, target) if self.expected_range else MISSED

    def mean_verdict(self) -> Verdict | None:
        """Judge the mean time, if the class has a target for it."""
        if self.target_mean_min is None:
            return None
        return self.figures.mean_verdict(self.target_mean_min) if self.figures else MISSED

    def verdict(self, target: float | None = None) -> Verdict | None:
        """Judge both. `target` takes the place of the class's own share."""
        return worst([self.share_verdict(target), self.mean_verdict()])

    def meets(self, target: float | None = None) -> bool | None:
        """Tell whether that verdict is "met". None if there is no target."""
        return is_met(self.verdict(target))

    def misses_by_optimism(self, target: float | None = None) -> bool:
        """Tell whether the share on time misses its target only once its `optimism` is taken off."""
        return self.share_verdict(target) == MISSED and replace(self, optimism=0.0).share_verdict(target) != MISSED


@dataclass(frozen=True, kw_only=True)
class PlanResult:
    """All the figures. But for `classes`, they describe the first class.

    Vehicles that reach no call have only the first four. Those that are overloaded in some period have no `hypercube`,
    and those that are so over the week have no figures at all.

    Parameters
    ----------
    unreached_share, unreached_calls
        The demand to which no road leads from any vehicle: its share, and the calls in the log, if there is one.
    figures
        The headline: from the hypercube if it honours the whole scenario, and else from the simulation. Its `method`
        says which.
    periods
        Each period with calls, if there are several.
    stations
        What closing each station would cost, and where one more vehicle would gain most.
    """

    zoning_error: OverallErrors
    unreached_share: float
    unreached_calls: int | None
    reaches_calls: bool
    figures: Figures | None = None
    classes: list[ClassResult] = field(default_factory=list)
    periods: list[PeriodResult] = field(default_factory=list)
    hypercube: HypercubeResult | None = None
    simulation: SimulationResult | None = None
    analyses: Findings | None = None
    stations: StationChanges | None = None
    held_out: HeldOutResult | None = None
    policy: PolicyResult | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanArrays:
    """The figures by zone and by site, as in `Performance` and its `measures`. What was not found is None.

    Parameters
    ----------
    error_min
        The zoning's error in each zone's drive.
    answered
        The calls an hour that each site answers.
    classes, types
        If there are several: the same for each judged class; and for each type, with the first class that needs it.
    """

    error_min: Floats | None = None
    zone_on_time: Floats | None = None
    zone_mean_min: Floats | None = None
    zone_p90_min: Floats | None = None
    workload: Floats | None = None
    answered: Floats | None = None
    travel_by_unit: Floats | None = None
    out_of_district_by_unit: Floats | None = None
    out_of_district_by_district: Floats | None = None
    classes: dict[str, "PlanArrays"] = field(default_factory=dict)
    types: dict[str, "PlanArrays"] = field(default_factory=dict)

    @classmethod
    def of(cls, performance: Performance, demand: Floats) -> "PlanArrays":
        """Take an evaluator's arrays. `demand` is the zones' calls an hour. Only the hypercube measures districts."""
        measures = performance.measures
        return cls(
            zone_on_time=performance.zone_on_time,
            zone_mean_min=performance.zone_mean_min,
            zone_p90_min=performance.zone_p90_min,
            workload=performance.workload,
            answered=performance.dispatch @ demand,
            travel_by_unit=measures.get("travel_by_unit"),
            out_of_district_by_unit=measures.get("out_of_district_by_unit"),
            out_of_district_by_district=measures.get("out_of_district_by_district"),
        )
