"""Set a city's calls and plans before the simulator."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.demand.rates import LONGEST_BUSY_MIN, split_week
from sirenplan.errors import InputError
from sirenplan.files.store import read_arrays, read_frame
from sirenplan.notes import Note, listed, note
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.problem import Floats, Ints, Plan, Problem, sums
from sirenplan.queueing.evaluate import system_of
from sirenplan.queueing.reach import reach_of
from sirenplan.roads.network import Spots
from sirenplan.simulation.world import Clock, Demand, Fleet
from sirenplan.stages.experiments import Subject
from sirenplan.stages.question import service_minutes
from sirenplan.stages.workspace import Workspace

_MOST_POSITIONS = 50_000
_MOST_PAIRS = 1e8
_A_MONDAY = np.datetime64("1970-01-05")


class SimulatedCity:
    """The calls that every plan meets. Points are call positions, and the points of zones that have none."""

    def __init__(self, city: City, workspace: Workspace, problem: Problem, study: ZoningStudy, positions: Any) -> None:
        self._city, self._problem, self._study = city, problem, study
        self._stored = read_arrays(workspace.folder("travel") / "problem.npz")
        about, settings = workspace.about("calls"), city.evaluation.simulation
        self._minutes = service_minutes(city, about)[0]
        log = None if about["synthetic"] else read_frame(workspace.folder("calls") / "calls.parquet")
        if log is None and (settings.arrivals == "log" or settings.priorities):
            raise InputError("evaluation.simulation: `arrivals: log` and `priorities` need calls.file.")
        zone, weight, kept = positions["zone"].to_numpy(), study.weight, np.arange(len(positions))
        if len(kept) > _MOST_POSITIONS and settings.arrivals != "log":
            draws = np.random.default_rng(city.seed).multinomial(_MOST_POSITIONS, weight / weight.sum())
            kept, weight = np.flatnonzero(draws), draws.astype(np.float64)
        self._zone_points = Spots.of(read_frame(workspace.folder("zones") / "zones.parquet"))
        bare = np.setdiff1d(np.arange(len(self._zone_points)), zone[kept])
        self._zone, weight = np.r_[zone[kept], bare], np.r_[weight[kept], np.ones(len(bare))]
        self._points = Spots(
            *(
                np.r_[own[kept], other[bare]]
                for own, other in zip(vars(study.calls).values(), vars(self._zone_points).values(), strict=True)
            )
        )

        self.notes: list[Note] = []
        samples = _scene_samples(log, about["service"].get("on_scene_min"))
        distribution = settings.service_time or (
            "resampled" if samples is not None and city.service.on_scene_min is None else "exponential"
        )
        if distribution == "resampled" and samples is None:
            raise InputError(
                "evaluation.simulation.service_time: `resampled` needs a log with times on scene and cleared."
            )
        priority = _priorities(log, settings.priorities) if settings.priorities else None
        self._demand = Demand(
            rates=np.array([period.demand[self._zone] / 60 for period in problem.periods])
            * weight
            / sums(self._zone, weight)[self._zone],
            schedule=np.zeros(168, np.int64) if log is None else split_week(city.calls.periods)[1],
            priority_shares=tuple(
                (settings.priority_shares or [1]) if priority is None else np.bincount(priority).tolist()
            ),
            transport_share=city.service.transport_share,
            distribution=distribution,
            cv=settings.cv,
            samples=samples,
        )
        if log is not None and settings.arrivals == "log":
            self._replay(log, positions, priority, 60 * about["hours_observed"])

    def _replay(self, log: Any, positions: Any, priority: Ints | None, observed_min: float) -> None:
        minutes = (log["time"].dt.tz_localize(None).to_numpy() - _A_MONDAY) / np.timedelta64(1, "m")
        minutes -= minutes.min() // 10_080 * 10_080
        point = np.searchsorted(
            (positions["x"] + 1j * positions["y"]).to_numpy(), (log["x"] + 1j * log["y"]).to_numpy()
        )
        if priority is None:
            shares = np.array(self._demand.priority_shares)
            priority = np.random.default_rng(self._city.seed).choice(len(shares), len(log), p=shares / shares.sum())
        order = np.argsort(minutes, kind="stable")
        self._demand = replace(
            self._demand, replay=(minutes[order], point[order], priority[order]), observed=observed_min
        )
        text = (
            "The simulation replays the log as it is, without growth or smoothing. Its intervals show only the luck "
            "of service times."
        )
        self.notes.append(note("info", text))

    def subject(self, plan: Plan, standard_min: float) -> Subject:
        """Set a plan up for the simulator and, with the week's mean demand, for the analyses."""
        problem, settings, router = self._problem, self._city.evaluation.simulation, self._study.router
        fleets = plan.vehicles[None] if plan.by_period is None else np.array(plan.by_period)
        used = np.flatnonzero(fleets.any(axis=0))
        by_zone = reach_of(problem, used)
        if len(by_zone.travel) * len(self._points) > _MOST_PAIRS:
            raise InputError(
                "evaluation.simulation: too many stations and call positions. Use `arrivals: poisson`, or fewer zones."
            )
        travel = router.minutes(self._study.sites[used], self._points)
        if by_zone.whereabouts is not None:
            travel = np.r_[travel, router.minutes(self._zone_points, self._points)]

        def fixed(name: str) -> Any:
            after = self._stored[name]
            return self._minutes["turnout_min"] + (after[used][:, self._zone] if np.ndim(after) else after)

        fleet = Fleet(
            units=fleets.max(axis=0)[used],
            rank=replace(by_zone, travel=travel).rank,
            scene=self._minutes["on_scene_min"],
            travel=travel,
            fixed=fixed("return_min"),
            fixed_if_transported=fixed("transport_min"),
            whereabouts=by_zone.whereabouts,
            posted=None if plan.by_period is None else fleets[:, used],
            queue=problem.queue,
            soonest=settings.dispatch == "soonest",
            availability=settings.availability,
            repair=settings.repair_min,
        )
        return Subject(
            system_of(problem, used, by_zone, plan.vehicles[used], problem.demand),
            self._demand,
            fleet,
            Clock(standard=standard_min, delay=problem.delay_min, count_waiting=problem.count_waiting),
            [problem.site_names[site] for site in np.flatnonzero(plan.vehicles)],
            list(problem.zone_names),
        )


def _scene_samples(log: Any, measured: dict[str, Any] | None) -> Floats | None:
    if log is None or measured is None:
        return None
    minutes = (log[measured["to"]] - log[measured["from"]]).dt.total_seconds().to_numpy() / 60
    return minutes[(minutes >= 0) & (minutes <= LONGEST_BUSY_MIN)]


def _priorities(log: Any, values: list[str]) -> Ints:
    present = log["priority"].str.casefold()
    if missing := [value for value in values if not (present == value.casefold()).any()]:
        raise InputError(
            f"evaluation.simulation.priorities: no call has the priority {listed(missing)}. The log has: "
            f"{listed(sorted(set(log['priority']) - {''})) or 'none'}."
        )
    rank = {value.casefold(): place for place, value in enumerate(values)}
    return np.array(present.map(rank).fillna(len(values)), dtype=np.int64)
