"""Set a city's calls and plans before the simulator."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.estimation.rates import LONGEST_BUSY_MIN, plausible
from sirenplan.evaluation.hypercube.evaluate import system_of
from sirenplan.evaluation.reach import reach_of
from sirenplan.evaluation.simulation.setup import clock_of, demand_of
from sirenplan.evaluation.simulation.world import Fleet
from sirenplan.files.store import read_arrays, read_frame
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.plan import Plan
from sirenplan.model.policy import Policy
from sirenplan.model.problem import Problem
from sirenplan.notes import Note, listed, note
from sirenplan.records.workspace import Workspace
from sirenplan.roads.network import Spots
from sirenplan.stages.experiments import Subject
from sirenplan.stages.points import sample_points
from sirenplan.travel.drives import Drives

_MOST_POSITIONS, _MOST_PAIRS = 50_000, 1e8
_A_MONDAY = np.datetime64("1970-01-05")
_WEEK_MIN = 10_080


class SimulatedCity:
    """The calls that every plan meets. Points are call positions, and the points of zones that have none."""

    def __init__(self, city: City, workspace: Workspace, problem: Problem, drives: Drives, positions: Any) -> None:
        self._city, self._problem, self._drives = city, problem, drives
        self._stored = read_arrays(workspace.folder("travel") / "problem.npz")
        about, settings = workspace.about("calls"), city.evaluation.simulation
        self._minutes = workspace.about("calibrate")["service"]
        log = None if about["synthetic"] else read_frame(workspace.folder("calls") / "calls.parquet")
        if log is None and (settings.arrivals == "log" or settings.priorities):
            raise InputError("evaluation.simulation: `arrivals: log` and `priorities` need calls.file.")
        zones = read_frame(workspace.folder("zones") / "zones.parquet")
        most = None if settings.arrivals == "log" else _MOST_POSITIONS
        self._zone_points, self.notes = Spots.of(zones), list[Note]()
        self._points, self._zone, share = sample_points(positions, zones, most, city.seed)
        samples = _scene_samples(log, about["service"].get("on_scene_min"))
        distribution = settings.service_time or (
            "resampled" if samples is not None and city.service.on_scene_min is None else "exponential"
        )
        if distribution == "resampled" and samples is None:
            raise InputError(
                "evaluation.simulation.service_time: `resampled` needs a log with times on scene and cleared."
            )
        priority = _priorities(log, settings.priorities) if settings.priorities else None
        by_zone = demand_of(problem)
        self._demand = replace(
            by_zone,
            rates=by_zone.rates[:, self._zone] * share,
            other_rates=None if by_zone.other_rates is None else by_zone.other_rates[:, self._zone] * share,
            priority_shares=tuple(
                (settings.priority_shares or [1]) if priority is None else np.bincount(priority).tolist()
            ),
            transport_share=city.service.transport_share,
            distribution=distribution,
            cv=settings.cv,
            samples=samples,
        )
        if log is not None and settings.arrivals == "log":
            minutes = (log["time"].dt.tz_localize(None).to_numpy() - _A_MONDAY) / np.timedelta64(1, "m")
            point = np.searchsorted(*((each["x"] + 1j * each["y"]).to_numpy() for each in (positions, log)))
            self._replay(minutes, point, priority, 60 * about["hours_observed"])
            text = (
                "The simulation replays the log as it is, without growth or smoothing. Its intervals show only the "
                "luck of service times."
            )
            self.notes.append(note("info", text))

    def _replay(self, minutes: Floats, point: Ints, priority: Ints | None, observed_min: float | None) -> None:
        """Play calls at these minutes from some Monday."""
        if priority is None:
            shares = np.array(self._demand.priority_shares)
            priority = np.random.default_rng(self._city.seed).choice(len(shares), len(point), p=shares / shares.sum())
        order, minutes = np.argsort(minutes, kind="stable"), minutes - minutes.min() // _WEEK_MIN * _WEEK_MIN
        self._demand = replace(
            self._demand, replay=(minutes[order], point[order], priority[order]), observed=observed_min
        )

    def replaying(self, calls: Any, zone: Ints) -> "SimulatedCity":
        """Give the same city with other calls: a table of spots and `local_s`. They are the first points."""
        other, count = copy(self), len(calls)
        other._points = Spots.of(calls).followed_by(self._zone_points)
        other._zone, by_zone = np.r_[zone, np.arange(len(self._zone_points))], demand_of(self._problem)
        other._demand = replace(
            self._demand,
            rates=np.pad(by_zone.rates, ((0, 0), (count, 0))),
            other_rates=None if by_zone.other_rates is None else np.pad(by_zone.other_rates, ((0, 0), (count, 0))),
        )
        other._replay(calls["local_s"].to_numpy() / 60 + 3 * 1440, np.arange(count), None, None)
        return other

    def subject(self, plan: Plan, standard_min: float, policy: Policy | None = None) -> Subject:
        """Set a plan up for the simulator and, with the week's mean demand, for the analyses."""
        problem, settings = self._problem, self._city.evaluation.simulation
        if policy and (problem.patrol_share or settings.dispatch == "soonest"):
            raise InputError("ddsm cannot be simulated with patrols, or with `dispatch: soonest`. Leave one out.")
        fleets = plan.vehicles[None] if plan.by_period is None else np.array(plan.by_period)
        used = np.flatnonzero(fleets.any(axis=0) | bool(policy))
        by_zone = reach_of(problem, used)
        if len(by_zone.travel) * len(self._points) > _MOST_PAIRS:
            raise InputError(
                "evaluation.simulation: too many stations and call positions. Use `arrivals: poisson`, or fewer zones."
            )
        travel = self._drives.minutes(used, self._points)
        if by_zone.whereabouts is not None:
            travel = np.r_[travel, self._drives.router.minutes(self._zone_points, self._points)]

        def at_points(minutes: Any) -> Any:
            if not np.ndim(minutes):
                return minutes
            # A held-out call, or one behind a closure, may count in a zone whose point lies in another part.
            elsewhere = np.isinf(problem.travel_min[used][:, self._zone])
            return np.where(elsewhere, travel[: len(used)], minutes[used][:, self._zone])

        back, transport = (at_points(self._stored[name]) for name in ("return_min", "transport_min"))
        turnout_min, other_min = (
            self._minutes["turnout_min"],
            np.min(problem.other_service_min - np.nan_to_num(self._stored["return_min"])),
        )
        fleet = Fleet(
            units=fleets.max(axis=0)[used],
            rank=np.where(np.isfinite(back + transport), replace(by_zone, travel=travel).rank, np.inf),
            scene=self._minutes["on_scene_min"],
            other_scene=max(other_min - turnout_min, 0),
            travel=travel,
            fixed=turnout_min + back,
            fixed_if_transported=turnout_min + transport,
            whereabouts=by_zone.whereabouts,
            posted=None if plan.by_period is None else fleets[:, used],
            queue=problem.queue,
            soonest=settings.dispatch == "soonest",
            availability=settings.availability,
            repair=settings.repair_min,
            policy=policy,
        )
        return Subject(
            system_of(problem, used, by_zone, plan.vehicles[used]),
            self._demand,
            fleet,
            replace(clock_of(problem), standard=standard_min),
            [problem.site_names[site] for site in np.flatnonzero(plan.vehicles)],
            list(problem.zone_names),
        )


def _scene_samples(log: Any, measured: dict[str, Any] | None) -> Floats | None:
    if log is None or measured is None:
        return None
    minutes = (log[measured["to"]] - log[measured["from"]]).dt.total_seconds().to_numpy() / 60
    return plausible(minutes, LONGEST_BUSY_MIN)


def _priorities(log: Any, values: list[str]) -> Ints:
    present = log["priority"].str.casefold()
    if missing := [value for value in values if not (present == value.casefold()).any()]:
        raise InputError(
            f"evaluation.simulation.priorities: no call has the priority {listed(missing)}. The log has: "
            f"{listed(sorted(set(log['priority']) - {''})) or 'none'}."
        )
    rank = {value.casefold(): place for place, value in enumerate(values)}
    return np.array(present.map(rank).fillna(len(values)), dtype=np.int64)
