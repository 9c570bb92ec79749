"""Apply the `simulation` and `analyses` settings, alike for a city's plan and for a case."""

from dataclasses import dataclass
from typing import Any

from sirenplan.config.congestion import Analyses, Simulation
from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.measures import first_choices
from sirenplan.evaluation.simulation.simulate import Simulated, simulate
from sirenplan.evaluation.simulation.world import Clock, Demand, Fleet
from sirenplan.planning import analyses
from sirenplan.planning.closed_forms import quick_fleet


@dataclass(frozen=True)
class Subject:
    """One fleet as the hypercube sees it and as the simulator does, with the names of its stations and zones."""

    system: System
    demand: Demand
    fleet: Fleet
    clock: Clock
    stations: list[str]
    zones: list[str]

    def simulate(self, settings: Simulation, seed: int) -> Simulated:
        """Run the replications."""
        return simulate(
            self.demand,
            self.fleet,
            self.clock,
            seed=seed,
            **settings.model_dump(include={"calls", "replications", "warm_up"}),
        )

    def analyse(self, asked: Analyses, method: str, seed: int, **extent: float) -> dict[str, Any]:
        """Run the analyses asked for. `extent` is the default `area_km2` or `length_km` of the estimate."""
        found: dict[str, Any] = {}
        if asked.zone not in (None, *self.zones):
            raise InputError(f"analyses.zone: there is no zone {asked.zone!r}. The layer `zones` has their names.")
        if asked.demand_factors:
            zone = None if asked.zone is None else self.zones.index(asked.zone)
            found["demand"] = analyses.against_demand(self.system, method, self.stations, asked.demand_factors, zone)
        if asked.convergence:
            found["convergence"] = analyses.convergence(self.system, method, seed)
        if asked.surge:
            found["surge"] = analyses.surge(self.demand, self.fleet, self.clock, seed=seed, **asked.surge.model_dump())
        if estimate := asked.estimate:
            first = first_choices(self.system.in_district)
            busy = float((first * self.system.finite_time).sum(axis=0) @ self.system.rate)
            options = estimate.model_dump(exclude={"mean_min", "speed_kmh"}, exclude_none=True)
            options = options if estimate.given("area_km2", "length_km") else options | extent
            found["estimate"] = quick_fleet(busy, estimate.mean_min * estimate.speed_kmh / 60, **options)
        return found
