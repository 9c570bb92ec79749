"""Solve the hypercube approximation for layouts whose vehicles patrol.

A patrol moves about its district, and the districts change with the layout. So a site has no fixed row of drives, which
`JarvisSolver` relies on, and each layout is solved afresh as the evaluator would.

An *origin* is a place where a free vehicle may be: the sites, and after them, with patrols, the zones.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube.jarvis import Dispatches
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.hypercube.system import Solution, System
from sirenplan.evaluation.reach import reach_of
from sirenplan.model.arrays import Bools, Floats, Ints, sums, within
from sirenplan.model.problem import Problem


class Whereabouts(NamedTuple):
    """Larson's location matrix, as its entries above zero: a free `vehicle` is at an `origin` with some `chance`."""

    vehicle: Ints
    origin: Ints
    chance: Floats

    @classmethod
    def at_stations(cls, homes: Ints) -> "Whereabouts":
        """Give the whereabouts of vehicles that do not patrol."""
        return cls(np.arange(len(homes)), homes, np.ones(len(homes)))

    def average(self, by_origin: Floats) -> Floats:
        """Turn a table of origins x zones into one of vehicles x zones."""
        vehicles = self.vehicle[-1] + 1
        if len(self.vehicle) == vehicles:
            return by_origin[self.origin]
        matrix = csr_array((self.chance, (self.vehicle, self.origin)), shape=(vehicles, len(by_origin)))
        return np.asarray(matrix @ by_origin)


class IdealDrives(NamedTuple):
    """The drives that calls would get if every site had a free vehicle: a `zone` gets `drive_min` with some `chance`.

    Without patrols no fleet can do better. With them that is likely, since the districts are then the smallest, but
    it is not proved.
    """

    zone: Ints
    drive_min: Floats
    chance: Floats

    @classmethod
    def of(cls, problem: Problem, usable: Bools) -> "IdealDrives":
        """Post a vehicle at each of the `usable` sites."""
        zones = np.arange(len(problem.demand))
        if not problem.patrol_share:
            return cls(zones, problem.travel_min[usable].min(axis=0), np.ones(len(zones)))
        reach = reach_of(problem, np.flatnonzero(usable))
        assert reach.whereabouts is not None
        first_choice = reach.rank.argmin(axis=0)
        zone, origin = np.nonzero(reach.whereabouts[first_choice] > 0)
        is_sent = np.isfinite(reach.rank[first_choice, zones])
        drive_min = np.where(is_sent[zone], reach.travel[origin, zone], np.inf)
        return cls(zone, drive_min, reach.whereabouts[first_choice[zone], origin])

    def by_zone(self, figure: Floats) -> Floats:
        """Average a figure of each drive over each zone's drives."""
        return sums(self.zone, self.chance * figure)


def origin_minutes(problem: Problem) -> Floats:
    """Give the median drives, origins x zones."""
    if not problem.patrol_share or problem.between_zones_min is None:
        return problem.travel_min
    return np.vstack([problem.travel_min, problem.between_zones_min])


def whereabouts_of(problem: Problem, homes: Ints) -> Whereabouts:
    """Give the whereabouts of a layout's free vehicles."""
    if not problem.patrol_share:
        return Whereabouts.at_stations(homes)
    used, station = np.unique(homes, return_inverse=True)
    by_station = reach_of(problem, used).whereabouts
    assert by_station is not None
    # The evaluator's origins are only the sites in use, and then the zones.
    origins = np.r_[used, len(problem.travel_min) + np.arange(len(problem.demand))]
    vehicle, column = np.nonzero(by_station[station] > 0)
    return Whereabouts(vehicle, origins[column], by_station[station[vehicle], column])


class PatrolSolver:
    """Gives what `JarvisSolver` gives, for one period's problem with patrols.

    Parameters
    ----------
    median_min, mean_min
        The drives, origins x zones.
    """

    def __init__(self, problem: Problem, median_min: Floats, mean_min: Floats) -> None:
        per_hour, self._after_drive = problem.work()
        self._rate = per_hour / 60
        self._median_min = median_min
        self._mean_min = mean_min
        self._longest_min = problem.max_travel_min or np.inf
        self._queue = problem.queue

    def solve(self, homes: Ints, whereabouts: Whereabouts) -> Dispatches:
        """Find which vehicles answer each zone's calls. Those of one station get equal shares."""
        drive = whereabouts.average(self._median_min)
        service = whereabouts.average(self._mean_min) + self._after_drive[homes]
        rank = np.where(within(drive, self._longest_min) & np.isfinite(service), drive, np.inf)
        order = np.argsort(rank.T, axis=1, kind="stable").astype(np.uint16)
        if not np.isfinite(rank[:, self._rate > 0]).any():
            return Dispatches(np.zeros(order.shape), np.zeros(len(homes)), order, load=0.0, wait_rate=np.inf)

        _, first, station, units = np.unique(homes, return_index=True, return_inverse=True, return_counts=True)
        try:
            system = System(self._rate, rank[first], units, service[first], self._queue)
            solution = solve_system(system, "approximate")
        except (OverloadError, InputError):
            # Like `JarvisSolver`, treat a queue that some vehicle cannot serve as overloaded.
            least_load = float(self._rate @ np.nan_to_num(service.min(axis=0), posinf=0))
            load = max(least_load, len(homes))
            return Dispatches(np.zeros(order.shape), np.zeros(len(homes)), order, load, wait_rate=0)

        # A station's share of the queue, and the wait, are the same in all the zones of its part of the roads.
        own_zone = solution.delayed.argmax(axis=1)
        wait_rate = np.broadcast_to(solution.wait_rate, self._rate.shape)[own_zone]
        return Dispatches(
            direct=(solution.direct / units[:, None])[station].T,
            delayed=(solution.delayed.max(axis=1) / units)[station],
            order=order,
            load=_offered_load(system, solution),
            wait_rate=wait_rate[station] if self._queue else np.inf,
        )


def _offered_load(system: System, solution: Solution) -> float:
    """Give the vehicles that all calls would keep busy, at the mean service time of those that are answered."""
    answered = (solution.direct + solution.delayed) * system.rate
    return float(system.rate.sum() * (answered * system.finite_time).sum() / answered.sum())
