"""What is found out about one type's vehicles in one plan."""

from dataclasses import dataclass

from sirenplan.demand.aggregation import OverallErrors
from sirenplan.model.arrays import Floats
from sirenplan.model.performance import Figures, Interval, Performance
from sirenplan.planning.analyses import Findings
from sirenplan.planning.stations import StationChanges


@dataclass(frozen=True, kw_only=True)
class PeriodResult:
    """One period's vehicles and figures. `simulated_on_time` is None if no call was simulated in it."""

    name: str
    vehicles: int
    figures: Figures
    simulated_on_time: float | None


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
    response_curve
        The share of calls reached by each of `CURVE_STEPS` times the standard.
    periods
        Each period with calls, if there are several.
    """

    figures: Figures
    imbalance: float
    workload_sd: float
    out_of_district: float
    busy_count: list[float]
    response_curve: list[float]
    periods: list[PeriodResult]


@dataclass(frozen=True, kw_only=True)
class SimulationResult:
    """The simulation's figures.

    Parameters
    ----------
    moves_per_call
        How many free vehicles a policy moved after a call, on average.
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
class PlanResult:
    """All the figures. Vehicles that reach no call have only the first four; overloaded ones have no `hypercube`.

    Parameters
    ----------
    unreached_share, unreached_calls
        The demand to which no road leads from any vehicle: its share, and the calls in the log, if there is one.
    stations
        What closing each station would cost, and where one more vehicle would gain most.
    """

    zoning_error: OverallErrors
    unreached_share: float
    unreached_calls: int | None
    reaches_calls: bool
    hypercube: HypercubeResult | None = None
    simulation: SimulationResult | None = None
    analyses: Findings | None = None
    stations: StationChanges | None = None
    held_out: HeldOutResult | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanArrays:
    """The figures by zone and by site, as in `Performance` and its `measures`. What was not found is None.

    Parameters
    ----------
    error_min
        The zoning's error in each zone's drive.
    answered
        The calls an hour that each site answers.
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
