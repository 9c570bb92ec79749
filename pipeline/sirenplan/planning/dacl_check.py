"""The model `dacl` on a whole scenario: its roster is checked, and raised, in the report's own simulation.

That has what no period's steady state shows: the hourly peak, vehicles that are still out when a period ends, and the
drives between posts.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.location.answers import NoPlan
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, sums
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Plan
from sirenplan.notes import note
from sirenplan.planning.commission import Commission
from sirenplan.planning.dacl import LEAST_TELLING_CALLS, MOST_CYCLE_REPAIRS, Planner, dacl
from sirenplan.planning.shared_limits import SharedLimits
from sirenplan.planning.whole_fleet import fleet_remarks, joined, with_deployment

_LEAST_GAIN = 0.0005
"""Raising ends when a further vehicle in every short period gains less than this share of all calls."""


def checked_roster(commission: Commission, request: Request) -> Plan:
    """Find the lead type's smallest fleet in each period. The other types stay as they are today."""
    scenario = commission.scenario
    lead = scenario.lead.vehicle_type
    problem = scenario.problem()
    shared = SharedLimits(scenario, problem, request, [lead])
    planner = Planner(*shared.left_for(lead, problem, request, {}), settled=True)
    planner.plan_each_period()
    check = _Check(commission, planner)
    # A roster for times that never vary would be raised in vain in a simulation where they do.
    promised = request.check_on_time and not planner.spread_set_aside
    if promised:
        check.raise_roster()
    else:
        planner.repair_cycle()
    simulated = check.simulate(commission)

    plan = planner.plan()
    ignored = problem.features() - dacl.honoured(request) | plan.ignored
    remarks = fleet_remarks(scenario, [lead], shaped=[])
    if promised and simulated:
        ignored = simulated.ignored
    if promised and not (simulated and simulated.on_time >= planner.least_on_time):
        reached = f"only {simulated.on_time:.1%} of calls are on time" if simulated else "the fleet is overloaded"
        text = f"it misses its requirement. In the simulation {reached}, and more vehicles did not help enough."
        remarks.append(("warning", f"{text} Add sites, or lower covered_share."))
    if commission.standard_min:
        simulated = check.simulate(replace(commission, standard_min=None))
    _show_as_reported(plan, scenario.demand.period_names, simulated)
    plan = replace(plan, ignored=ignored, remarks=tuple(note(*each) for each in remarks))
    return with_deployment(plan, check.deployment()) if len(scenario.vehicles) > 1 else plan


class _Check:
    """Simulates a planner's present roster, and raises it."""

    def __init__(self, commission: Commission, planner: Planner) -> None:
        self._commission = commission
        self._planner = planner
        self._simulated: dict[tuple[float | None, bytes], Performance | None] = {}

    def deployment(self) -> Deployment:
        scenario = self._commission.scenario
        return joined(scenario, {scenario.lead.vehicle_type: self._planner.vehicles()})

    def simulate(self, commission: Commission) -> Performance | None:
        """Give the first class's performance, unless the fleet is overloaded."""
        deployment = self.deployment()
        key = (commission.standard_min, deployment.counts.tobytes())
        if key not in self._simulated:
            self._simulated[key] = None
            with suppress(OverloadError):
                self._simulated[key] = commission.simulate(deployment)
        return self._simulated[key]

    def raise_roster(self) -> None:
        """Add a vehicle to each period that falls short, until none does, or until that is of no use."""
        planner = self._planner
        telling = self._calls_by_period() >= LEAST_TELLING_CALLS
        simulated = self.simulate(self._commission)
        rounds = 0
        while True:
            on_time = simulated.on_time if simulated else 0.0
            by_period = simulated.measures["on_time_by_period"] if simulated else np.zeros(len(telling))
            short = by_period < planner.least_on_time
            week_passes = on_time >= planner.least_on_time
            if week_passes:
                short &= telling
            if not short.any() or (rounds >= MOST_CYCLE_REPAIRS and (week_passes or not simulated)):
                return
            before = dict(planner.layouts)
            for index in np.flatnonzero(short).tolist():
                with suppress(NoPlan):
                    planner.add_vehicle(index)
            rounds += 1
            was_overloaded = simulated is None
            simulated = self.simulate(self._commission)
            raised = simulated.on_time if simulated else 0.0
            in_vain = raised < min(on_time + _LEAST_GAIN, planner.least_on_time)
            if in_vain and not was_overloaded:
                planner.layouts = before
                return

    def _calls_by_period(self) -> Floats:
        """Give about the least number of the first class's calls that the simulation has in each period."""
        scenario = self._commission.scenario
        demand = scenario.demand
        judged = sum(demand.by_hour(index).sum() for index, each in enumerate(scenario.classes) if each.judged_types)
        effort = self._commission.effort
        return sums(demand.schedule, demand.by_hour(0)) / judged * effort.calls * effort.replications


def _show_as_reported(plan: Plan, period_names: tuple[str, ...], simulated: Performance | None) -> None:
    """Put the report's share on time in the place of that from each period's own, simpler simulation."""
    for row in plan.details["fleets"]:
        share = simulated.measures["on_time_by_period"][period_names.index(row["period"])] if simulated else np.nan
        row["simulated_on_time"] = None if np.isnan(share) else float(share)
