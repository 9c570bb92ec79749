"""Experiments on one fleet: more demand, how soon a simulation settles, a surge, and a quick size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sirenplan.config.congestion import Analyses, Estimate
from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube.bins import busy_by_state
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.measures import first_choices
from sirenplan.evaluation.simulation.replication import Simulator, Streams
from sirenplan.evaluation.simulation.world import Arrivals, Fleet, World
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.service import Distribution, Need, RunPhases, Stay
from sirenplan.planning.closed_forms import Extent, FleetEstimate, quick_fleet
from sirenplan.planning.surge import SurgeResult, surge

EVENTS = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)
"""The lengths of simulation at which convergence is measured."""
_COMPARED: tuple[Distribution, ...] = ("exponential", "fixed")


@dataclass(frozen=True, kw_only=True)
class DemandRow:
    """The fleet with demand multiplied by `factor`: each station's workload, and more. If overloaded, all is None."""

    factor: float
    overloaded: bool
    workload: dict[str, float] | None = None
    p_all_busy: float | None = None
    p_queue: float | None = None
    converged: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ConvergenceRow:
    """How far the simulated state probabilities lie from the exact ones after so many events.

    `mean_difference` is Boyaci and Geroliminis's measure. `distance`, the share of probability that is misplaced (the
    total variation distance), is the stricter one.
    """

    distribution: str
    events: int
    mean_difference: float
    distance: float


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The results of the analyses. One that was not asked for is None."""

    demand: list[DemandRow] | None = None
    convergence: list[ConvergenceRow] | None = None
    surge: SurgeResult | None = None
    estimate: FleetEstimate | None = None


def analyse(
    asked: Analyses,
    system: System,
    world: World,
    *,
    stations: Sequence[str],
    zones: Sequence[str],
    method: str,
    seed: int,
    extent: Extent | None = None,
) -> Findings:
    """Run the analyses that are asked for.

    Parameters
    ----------
    system, world
        The fleet as the hypercube sees it, under the mean demand, and as the simulator does.
    stations, zones
        The names of the system's.
    method
        The hypercube model.
    extent
        The area or the road that is served, for an estimate that gives none.
    """
    if asked.zone is not None and asked.zone not in zones:
        raise InputError(f"analyses.zone: there is no zone {asked.zone!r}. The layer `zones` has their names.")
    found = Findings()
    if asked.demand_factors:
        zone = None if asked.zone is None else zones.index(asked.zone)
        found = replace(found, demand=against_demand(system, method, stations, asked.demand_factors, zone))
    if asked.convergence:
        found = replace(found, convergence=convergence(system, method, seed))
    if spell := asked.surge:
        result = surge(world, factor=spell.factor, duration=spell.duration, start=spell.start, seed=seed)
        found = replace(found, surge=result)
    if asked.estimate:
        found = replace(found, estimate=_estimate(asked.estimate, system, extent))
    return found


def _estimate(asked: Estimate, system: System, extent: Extent | None) -> FleetEstimate:
    service_time = (first_choices(system.in_district) * system.finite_time).sum(axis=0)
    if extent is None or asked.given("area_km2", "length_km"):
        extent = Extent(asked.area_km2, asked.length_km)
    return quick_fleet(
        busy=float(service_time @ system.rate),
        distance_km=asked.mean_min * asked.speed_kmh / 60,
        area_km2=extent.area_km2,
        length_km=extent.length_km,
        shape=asked.shape,
        metric=asked.metric,
        patrolling=asked.patrolling,
    )


def against_demand(
    system: System, method: str, names: Sequence[str], factors: Sequence[float], zone: int | None
) -> list[DemandRow]:
    """Give the workloads as all rates, or one zone's, are multiplied (Pantidis 2009, section 6.1.1)."""
    grows = np.ones(len(system.rate), dtype=bool) if zone is None else np.arange(len(system.rate)) == zone
    rows = []
    for factor in factors:
        try:
            solution = solve_system(replace(system, rate=system.rate * np.where(grows, factor, 1)), method)
        except OverloadError:
            rows.append(DemandRow(factor=factor, overloaded=True))
            continue
        row = DemandRow(
            factor=factor,
            overloaded=False,
            workload=dict(zip(names, solution.workload.tolist(), strict=True)),
            p_all_busy=solution.p_all_busy,
            p_queue=float(solution.p_queue),
            converged=bool(solution.converged),
        )
        rows.append(row)
    return rows


def convergence(system: System, method: str, seed: int, replications: int = 10) -> list[ConvergenceRow]:
    """Run Boyaci and Geroliminis's experiment: calls are lost, and service times are exponential or fixed."""
    system = replace(system, queue=False)
    by_district = method == "districts"
    exact = solve_system(system, "districts" if by_district else "exact").states
    assert exact is not None
    fleet = Fleet(posted=system.units, rank=system.rank, scene=system.finite_time, queue=False)
    coder = _StateCoder(system, by_district)
    rows = []
    for distribution in _COMPARED:
        needs = {0: Need(RunPhases(on_scene=Stay(1.0, distribution)))}
        simulator = Simulator(World(classes=(Arrivals(rates=system.rate[None], needs=needs),), fleets=(fleet,)))
        differences = np.zeros(len(EVENTS))
        for replication in range(replications):
            state, lasted = coder.path(simulator, Streams(seed, replication))
            for index, events in enumerate(EVENTS):
                simulated = sums(state[:events], lasted[:events], len(exact)) / lasted[:events].sum()
                differences[index] += np.abs(simulated - exact).sum() / replications
        rows += [
            ConvergenceRow(
                distribution=distribution, events=events, mean_difference=total / len(exact), distance=total / 2
            )
            for events, total in zip(EVENTS, differences.tolist(), strict=True)
        ]
    return rows


class _StateCoder:
    """Follows a simulation through the hypercube's states.

    A state's code is a mixed-radix number, with a digit for the busy units of each station (or, by district, for
    those busy inside and outside it). Each start or end of a run adds or takes one place value, so a running sum over
    the events gives the whole path.
    """

    def __init__(self, system: System, by_district: bool) -> None:
        kinds = 2 if by_district else 1
        radices = np.repeat(system.units + 1, kinds)
        self._place_values = np.cumprod(np.r_[1, radices])[:-1].reshape(-1, kinds)
        self._codes = (busy_by_state(system.units, kinds) * self._place_values).sum(axis=(1, 2))
        self._kind = (~system.in_district & by_district).astype(np.int64)

    def path(self, simulator: Simulator, streams: Streams) -> tuple[Ints, Floats]:
        """Play one replication. Give the state before each event, and how long it lasted."""
        # The number of calls is random, so a tenth more are drawn than there must be events.
        span = simulator.span(int(1.1 * EVENTS[-1]), warm_up=0)
        calls, runs = simulator.replicate(span, streams).played[0]
        answered = runs.post >= 0
        place_value = self._place_values[runs.post, self._kind[runs.post, calls.point]]
        times = np.r_[calls.time, runs.end[answered]]
        jumps = np.r_[np.where(answered, place_value, 0), -place_value[answered]]
        order = np.argsort(times, kind="stable")[: EVENTS[-1]]
        code_before: Ints = np.r_[0, np.cumsum(jumps[order])[:-1]]
        return np.searchsorted(self._codes, code_before), np.diff(times[order], prepend=0)
