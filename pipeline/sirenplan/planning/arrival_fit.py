"""Fit a log that shows when vehicles arrived, but not when or where they set off.

1. A regression gives the shape of the routes: how the classes of road compare (`estimation.route_shape`).
2. The log's calls are played on today's stations, which gives each run its likely routes and waits (`log_replay`).
3. The pace, the delay before the drive and their spreads are fitted to those (`estimation.arrival_model`), and then
   the districts' and the periods' slowdowns.
4. Unless the log or the config gives it, the time on scene is fitted (`estimation.busy_time`).
5. Steps 2 to 4 depend on each other, and are repeated. The last round matches the shares on time.

The simulation makes its own waits and its own runs from farther stations, so none of those is in the fitted values.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sirenplan.config.calibration import Estimates, Lengths
from sirenplan.config.city import City
from sirenplan.config.travel import Driving
from sirenplan.estimation import arrival_model as model
from sirenplan.estimation.arrival_values import ArrivalValues, TaskValues
from sirenplan.estimation.busy_time import matching_stay_min, recent_calls
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.drive_sample import LEAST_RUNS, CannotFit, Stations
from sirenplan.estimation.paces import Paces
from sirenplan.estimation.robust import shrunk_effects
from sirenplan.estimation.service import Setting
from sirenplan.estimation.service_rules import call_classes, fitted_need, vehicle_types
from sirenplan.files.names import unique_labels
from sirenplan.model.arrays import Floats
from sirenplan.model.phases import Phase
from sirenplan.model.scenario import Scenario, Task
from sirenplan.model.spread import Spread
from sirenplan.planning.log_replay import LogReplay, Sent
from sirenplan.planning.timed_runs import TimedRuns, timed_runs

_ROUNDS = 3
_CALLS_FOR_TIMES = 250_000
_CALLS_FOR_STAY = 60_000
_LEAST_REPLICATIONS = 12
_MOST_REPLICATIONS = 40
_CLIP_SDS = 5.0
"""Slowdowns follow the means, since callers do wait out the slow runs. Only the wildest times are held back."""
_SPEEDS = ("speed_factor", "acceleration_m_s2")
"""The first class's pace ends up in these, so it cannot be fitted if the config sets either."""
_PHASES_ON = {"travel": (), "alert": ("turnout",), "response": ("dispatch", "turnout")}


@dataclass(frozen=True, kw_only=True)
class SparseLog:
    """What the fit starts from.

    Parameters
    ----------
    runs
        As `marked_runs` gives them.
    periods, known_to_s
        The names of the week's periods; and as in `Log`.
    routes
        The driving values that give the routes their shape.
    measure
        Gives what the log's stamps show of the service, with some paces on those routes.
    """

    runs: pd.DataFrame
    stations: Stations
    classes: Sequence[LoggedClass]
    periods: Sequence[str]
    known_to_s: float
    routes: Driving
    measure: Callable[[Paces], Estimates]


def fit_arrivals(city: City, log: SparseLog) -> tuple[ArrivalValues, dict[Task, TimedRuns]]:
    """Give the fitted values, and the runs that they rest on; or raise `CannotFit`."""
    fit = _Fit(city, log)
    for _ in range(_ROUNDS):
        fit.refit_times(fit.play())
        fit.refit_stays()
    fit.refit_times(fit.play(), match_shares=True)
    return fit.values, fit.timed


class _Fit:
    """The state of the fit: the `timed` runs of each task, and the `values` so far."""

    def __init__(self, city: City, log: SparseLog) -> None:
        self._city = city
        self._log = log
        self._replay = LogReplay(city, log.runs, log.stations, log.routes, len(log.classes))
        station_names = unique_labels(log.stations.table["name"])
        self.values = ArrivalValues(
            shape=(len(log.classes), len(city.type_names)),
            by_station=np.array([city.travel.slowdown_by_station.get(name, 1.0) for name in station_names]),
            by_period=np.array([city.travel.slowdown_by_period.get(name, 1.0) for name in log.periods]),
        )
        self._measured = log.measure(self.values.paces())
        scenario = self._scenario(self.values)
        tasks = [task for task in scenario.tasks() if self._replay.counts[task.vehicle_type].any()]
        self.timed = {task: found for task in tasks if (found := timed_runs(scenario, self._replay, log.runs, task))}
        if not self.timed:
            raise CannotFit(f"no class has {LEAST_RUNS} runs with a sound time to the scene")

        calls = self._replay.calls
        minutes = calls["minutes"].to_numpy()
        if step_min := log.known_to_s / 60:
            # The replay takes the made-up moments for true, and the log does not. Other ones are as false to both.
            minutes = step_min * (minutes // step_min + np.random.default_rng(city.seed).random(len(minutes)))
        self._recent = recent_calls(minutes, calls["district"].to_numpy())

    def play(self) -> dict[Task, Sent]:
        """Replay the log with the values so far."""
        # Only the replay can say who answered, unless the log does.
        least = 1 if all(each.shows_stations for each in self.timed.values()) else _LEAST_REPLICATIONS
        replications = max(self._replications(_CALLS_FOR_TIMES), least)
        return self._replay.play(self._scenario(self.values), list(self.timed), replications)

    def _replications(self, calls: int) -> int:
        """Count the replications that hold about so many calls."""
        return int(np.clip(calls // len(self._replay.calls), 1, _MOST_REPLICATIONS))

    def refit_times(self, sent: dict[Task, Sent], *, match_shares: bool = False) -> None:
        """Fit each task's times to its likely ways. Unless this is the last round, fit the slowdowns after them."""
        calls = self._replay.calls
        slowdown = self.values.by_station[calls["district"]] * self.values.by_period[calls["period"]]
        fitted: dict[Task, TaskValues] = {}
        residuals = []
        for task, timed in self.timed.items():
            known, unknown = self._phases(task, fitted)
            arrivals = timed.arrivals(sent[task], self._replay.route_min, slowdown, known, len(unknown))
            start = self.values.tasks[task].parameters.copy() if self.values.tasks else _first_guess(arrivals)
            if fitted:
                start[model.FIXED] = next(iter(fitted.values())).parameters[model.FIXED]
            elif self._city.travel.given(*_SPEEDS):
                start[model.PACE] = 0
            if match_shares:
                start[model.UNLOGGED] = 0
            free = self._free(timed, is_lead=not fitted, has_delay=bool(unknown), match_shares=match_shares)
            parameters = model.ArrivalModel(arrivals).fit(start, free, match_shares=match_shares)
            fitted[task] = TaskValues(parameters, unknown)
            drive_min = model.mean_drives_min(parameters, arrivals.simulated.route_min)
            residuals.append(timed.excess(arrivals.simulated, drive_min, calls["district"].to_numpy()))

        self.values = replace(self.values, tasks=fitted)
        if not match_shares:
            self._refit_slowdowns(np.concatenate(residuals))
            self._measured = self._log.measure(self.values.paces())

    def refit_stays(self) -> None:
        """Fit the time on scene of each type for which neither the log nor the config gives it."""
        for task, timed in self.timed.items():
            is_first_of_type = task == next(each for each in self.timed if each.vehicle_type == task.vehicle_type)
            if is_first_of_type and self._given(task, "on_scene") is None:
                self.values = self.values.with_stay(task.vehicle_type, self._matching_stay_min(task, timed))

    def _matching_stay_min(self, task: Task, timed: TimedRuns) -> float | None:
        pace = self.values.tasks[task].pace
        delay_min = float(np.median(timed.minutes - pace * timed.nearest_min[timed.call]))

        def simulated(stay_min: float) -> float:
            scenario = self._scenario(self.values.with_stay(task.vehicle_type, stay_min))
            sent = self._replay.play(scenario, [task], self._replications(_CALLS_FOR_STAY))[task]
            return timed.simulated_moment(sent, self._recent, pace, delay_min)

        start_min = self.values.stay_min.get(task.vehicle_type)
        return matching_stay_min(timed.logged_moment(self._recent, pace), simulated, start_min)

    def _refit_slowdowns(self, residuals: Floats) -> None:
        calls = self._replay.calls.iloc[np.concatenate([timed.call for timed in self.timed.values()])]

        def refitted(factors: Floats, group: str, key: str) -> Floats:
            if self._city.travel.given(key):
                return factors
            index = calls[group].to_numpy(np.int64)
            return np.exp(shrunk_effects(residuals + np.log(factors)[index], index, len(factors), _CLIP_SDS))

        self.values = replace(
            self.values,
            by_station=refitted(self.values.by_station, "district", "slowdown_by_station"),
            by_period=refitted(self.values.by_period, "period", "slowdown_by_period"),
        )

    def _free(self, timed: TimedRuns, *, is_lead: bool, has_delay: bool, match_shares: bool) -> list[int]:
        """List the parameters to fit."""
        travel = self._city.travel
        free = [model.DECAY, *model.DRIVE_SLOPES]
        has_fixed = is_lead and not has_delay and not travel.given("start_min")
        if has_delay:
            free += [model.DELAY, *model.DELAY_SLOPES]
        if has_fixed:
            free.append(model.FIXED)
        # The pace decides what a change of stations brings, so it is not traded for a closer match of today's shares.
        pace_is_held = match_shares and has_delay
        if not (pace_is_held or (is_lead and travel.given(*_SPEEDS))):
            free.append(model.PACE)
        if not (match_shares or timed.shows_stations):
            free.append(model.UNLOGGED)
        return free

    def _phases(self, task: Task, fitted: dict[Task, TaskValues]) -> tuple[list[Phase], tuple[str, ...]]:
        """Split the phases on a task's clock into those that are known, and the names of those to fit."""
        known = []
        unknown = []
        # All the types that a class needs share its handling.
        handled = [own for other, own in fitted.items() if other.call_class == task.call_class]
        for name in _PHASES_ON[self.timed[task].clock]:
            lengths = self._given(task, name)
            if lengths is None and name == "dispatch":
                lengths = next((own.lengths() for own in handled if name in own.phases), None)
            if lengths is None:
                unknown.append(name)
            else:
                known.append(Phase(lengths.minutes, tuple(lengths.shape)))
        return known, tuple(unknown)

    def _given(self, task: Task, phase: str) -> Lengths | None:
        """Give a phase as the config sets it, or else as the log's stamps show it."""
        name = self._log.classes[task.call_class].name
        set_min = getattr(self._city.class_services()[name], f"{phase}_min")
        if set_min is not None:
            return Lengths(minutes=set_min)
        measured = self._measured.classes[name]
        need = fitted_need(measured, self._city.type_names[task.vehicle_type])
        return {"dispatch": measured.dispatch, "turnout": need.turnout, "on_scene": need.on_scene}[phase]

    def _scenario(self, values: ArrivalValues) -> Scenario:
        estimates = values.filled_in(self._measured, self._city.type_names)
        setting = Setting(Spread(1), has_hospitals=len(self._log.stations.hospitals) > 0)
        classes = call_classes(self._city, self._log.classes, estimates, setting)
        return self._replay.scenario(vehicle_types(self._city, estimates), classes)


def _first_guess(arrivals: model.Arrivals) -> Floats:
    """Start from a delay that is most of the quickest times, and the pace that explains the rest of the median."""
    known_min = sum(phase.minutes for phase in arrivals.known_phases)
    quickest_min, usual_min = np.quantile(arrivals.minutes, [0.02, 0.5]) - known_min
    delay_min = max(0.7 * quickest_min, 0.2) if arrivals.unknown_phases else 0
    guess = model.USUAL.copy()
    guess[model.PACE] = np.log(max(usual_min - delay_min, 0.2) / max(np.median(arrivals.likely.route_min), 0.2))
    if arrivals.unknown_phases:
        guess[model.DELAY] = np.log(delay_min / arrivals.unknown_phases)
    return guess
