"""The one description of the service, which every model and evaluator reads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.demand import Demand, PointSample
from sirenplan.model.deployment import Deployment
from sirenplan.model.features import Feature, Features, present
from sirenplan.model.phases import Phase, delay_min, delay_samples, on_the_clock
from sirenplan.model.places import Places, Sites
from sirenplan.model.problem import Period, Problem, hourly_factors
from sirenplan.model.queueing import ClassWork, DriveHome, Queueing, drive_home_of, queueing_of
from sirenplan.model.service import CallClass, DispatchPolicy, Need, RunPhases, VehicleType
from sirenplan.model.spread import Spread
from sirenplan.model.travel import Legs, TravelTimes
from sirenplan.notes import Note, listed, note

SECOND_TYPE = "second"
"""The name of the type that the models `team` and `fleet` add to a scenario."""


class Task(NamedTuple):
    """One class of calls as one type of vehicle serves it, by their positions in the scenario.

    A call takes the vehicles of each type that it needs, whatever the other types do. So each type is a queueing system
    of its own, and a `Problem` judges one class in it while the other classes keep its vehicles busy.
    """

    call_class: int = 0
    vehicle_type: int = 0


class _Runs(NamedTuple):
    """Some runs of one type: their class of calls, their number a call, and how they go."""

    call_class: int
    per_call: float
    phases: RunPhases


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Scenario:
    """A service: its places, its calls, its drives and its rules. `sirenplan.load` makes one from a city's config.

    Parameters
    ----------
    vehicles
        The types of vehicle.
    classes
        The classes of call. Headline figures describe the first.
    today
        Today's vehicles, if there are any.
    crs
        The CRS of the places' positions.
    notes
        What a reader of any result must know of the inputs, such as that the demand is synthetic.
    """

    sites: Sites
    demand: Demand
    travel: TravelTimes
    vehicles: tuple[VehicleType, ...]
    classes: tuple[CallClass, ...]
    dispatch: DispatchPolicy = field(default_factory=DispatchPolicy)
    hospitals: Places = field(default_factory=Places)
    today: Deployment | None = None
    crs: str | None = None
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        shape = (len(self.classes), len(self.demand.period_names), len(self.demand.zones))
        if self.demand.rates.shape != shape:
            raise InputError(f"The rates must be classes x periods x zones, {shape}, not {self.demand.rates.shape}.")
        for each in self.classes:
            if unknown := set(each.needs) - set(self.type_names):
                raise InputError(f"The class {each.name} needs a type that the scenario lacks: {listed(unknown)}.")
        if not self.classes[0].awaited_types:
            raise InputError("The first class of calls needs a standard, and at least one vehicle.")

    def __repr__(self) -> str:
        calls = self.demand.mean_rates(0).sum()
        kind = "synthetic calls" if self.demand.synthetic else "calls"
        return f"<Scenario: {len(self.sites):,} sites, {len(self.demand.zones):,} zones, {calls:.3g} {kind} an hour>"

    @property
    def type_names(self) -> list[str]:
        """The names of the types of vehicle."""
        return [each.name for each in self.vehicles]

    def tasks(self) -> list[Task]:
        """List the pairs of a class and a type that are judged."""
        return [
            Task(class_index, type_index)
            for class_index, call_class in enumerate(self.classes)
            for type_index, name in enumerate(self.type_names)
            if name in call_class.judged_types
        ]

    @property
    def lead(self) -> Task:
        """The first class, with the first type that it waits for. A model of one type plans for this."""
        return self.judged()[self.classes[0].name]

    def judged(self) -> dict[str, Task]:
        """Give each judged class by its name, with the first type that it waits for."""
        return {
            each.name: Task(index, min(map(self.type_names.index, each.awaited_types)))
            for index, each in enumerate(self.classes)
            if each.awaited_types
        }

    def standard_min(self, task: Task) -> float:
        """Give the minutes within which a judged task's vehicles are on time."""
        standard_min = self.need(task).own_standard_min or self.classes[task.call_class].standard_min
        assert standard_min is not None, "only judged classes have tasks"
        return standard_min

    def need(self, task: Task) -> Need:
        """Give what a task's calls need of its type."""
        return self.classes[task.call_class].needs[self.type_names[task.vehicle_type]]

    def other_classes(self, task: Task) -> list[int]:
        """List the other classes that keep a task's vehicles busy."""
        type_name = self.type_names[task.vehicle_type]
        return [
            index
            for index, each in enumerate(self.classes)
            if index != task.call_class and type_name in each.needs and self.demand.rates[index].any()
        ]

    def problem(self, task: Task | None = None, at: PointSample | None = None) -> Problem:
        """Give the matrix view that the location models and the hypercube take.

        Parameters
        ----------
        task
            The class that is judged, and the type of vehicle. Default: the `lead`.
        at
            Points to use in place of the zones, so that the side of a divided road, say, is not lost.
        """
        task = task or self.lead
        call_class = self.classes[task.call_class]
        vehicle = self.vehicles[task.vehicle_type]
        phases = self.need(task).phases
        legs = self.travel.to_zones
        rates = self.demand.rates
        zone_names = self.demand.zones.names
        left_out = self._beyond_matrices(task)
        patrol_share = vehicle.patrol_share
        drive_home = self._drive_home(task)
        if at is not None and self.travel.router:
            legs = self.travel.router.legs(at.points)
            rates = rates[:, :, at.zone] * at.share
            zone_names = tuple(zone_names[zone] for zone in at.zone)
            # Patrols would need the drives between all the points.
            left_out |= present({Feature.PATROLS: patrol_share})
            patrol_share = 0
            drive_home = drive_home and drive_home.only(zones=at.zone)
        hours = self.demand.period_hours.tolist()
        delays = on_the_clock(call_class.clock, call_class.dispatch, phases.turnout)
        others = self._other_runs(task)
        other_rates = np.array([each.per_call * rates[each.call_class] for each in others])
        others_min = [
            _service_min(each.phases, vehicle, legs) + self._longer_drive_min(each.phases, phases, legs)
            for each in others
        ]
        return Problem(
            travel_min=legs.out_min + phases.fixed_min if phases.fixed_min else legs.out_min,
            demand=np.average(rates[task.call_class], axis=0, weights=hours),
            periods=tuple(map(Period, self.demand.period_names, hours, rates[task.call_class])),
            schedule=self.demand.schedule,
            hourly=self._hourly([_Runs(task.call_class, 1, phases)]),
            other_hourly=self._hourly(others),
            period_pace=self.paces() * phases.pace,
            standard_min=self.standard_min(task),
            site_names=self.sites.names,
            zone_names=zone_names,
            existing=self._existing(task.vehicle_type),
            site_cost=self.sites.cost,
            capacity=self.sites.capacity,
            service_min=_service_min(phases, vehicle, legs),
            delay_min=delay_min(delays),
            delay_samples=delay_samples(delays),
            spread=self._spread(phases),
            count_waiting=call_class.counts_waiting,
            queue=self.dispatch.queue,
            max_travel_min=self.dispatch.max_travel_min and self.dispatch.max_travel_min + phases.fixed_min,
            patrol_share=patrol_share,
            between_zones_min=self.travel.between_zones_min if patrol_share else None,
            transfer_min=legs.transfer_min,
            between_sites_min=self.travel.between_sites_min,
            other_demand=other_rates.sum(axis=0) if others else None,
            other_service_min=_mean_by_calls(others_min, other_rates, hours),
            queueing=self._queueing(task),
            drive_home=drive_home,
            left_out=left_out,
        )

    def features(self, task: Task) -> Features:
        """Give the features that a task has, for an evaluator to honour or to ignore."""
        return self.problem(task).features()

    def paces(self) -> Floats:
        """Give each period's factor on the drives."""
        return np.ones(len(self.demand.period_names)) if self.travel.pace is None else self.travel.pace

    def _other_runs(self, task: Task) -> list[_Runs]:
        """List the runs of a task's type, but for that of the first vehicle to each of the task's own calls."""
        runs = []
        for index in (task.call_class, *self.other_classes(task)):
            need = self.need(Task(index, task.vehicle_type))
            needed = need.vehicles - 1 if index == task.call_class else need.vehicles
            if needed:
                runs.append(_Runs(index, needed, need.phases))
            if need.further:
                runs.append(_Runs(index, need.further.mean, need.further.phases))
        return runs

    def _hourly(self, runs: Sequence[_Runs]) -> Floats | None:
        """Give the factors by which some runs, taken together, rise and fall within their periods."""
        if self.demand.hourly is None or not runs:
            return None
        by_hour = np.sum([each.per_call * self.demand.by_hour(each.call_class) for each in runs], axis=0)
        return hourly_factors(by_hour, self.demand.schedule)

    def _longer_drive_min(self, other: RunPhases, own: RunPhases, legs: Legs) -> Floats | float:
        """Give how much longer another run's mean drive is than the judged calls', which a `Problem` gives all runs."""
        if (other.pace, other.fixed_min, other.spread) == (own.pace, own.fixed_min, own.spread):
            return 0.0
        route_min = np.nan_to_num(legs.out_min, posinf=0)
        pace = np.average(self.paces(), weights=self.demand.period_hours)
        other_min, own_min = (
            self._spread(each).mean(pace * each.pace * (route_min + each.fixed_min)) for each in (other, own)
        )
        return other_min - own_min

    def _spread(self, phases: RunPhases) -> Spread:
        return self.travel.spread if phases.spread is None else phases.spread

    def _work(self, task: Task) -> list[ClassWork]:
        """List what each class asks of a task's type, the task's own first."""
        return [
            ClassWork(self.classes[index], self.need(Task(index, task.vehicle_type)), self.demand.mean_rates(index))
            for index in (task.call_class, *self.other_classes(task))
        ]

    def _queueing(self, task: Task) -> Queueing:
        legs = self.travel.to_zones
        calls = self.demand.mean_rates(task.call_class) + 1e-200

        def typical(by_zone_min: Floats) -> float:
            return float(np.average(np.nan_to_num(by_zone_min, posinf=0), weights=calls))

        transfer_min = 0.0 if legs.transfer_min is None else typical(legs.transfer_min)
        return queueing_of(self._work(task), typical(legs.out_min.min(axis=0)), transfer_min)

    def _drive_home(self, task: Task) -> DriveHome | None:
        if not (self.dispatch.on_way_home and self.travel.router):
            return None
        zone_points = len(self.demand.points.zone) + np.arange(len(self.demand.zones))
        return_pace = self.vehicles[task.vehicle_type].return_pace
        return drive_home_of(self._work(task), self.travel.router, zone_points, return_pace)

    def _existing(self, vehicle_type: int) -> Ints:
        if self.today is None or vehicle_type >= len(self.today.counts):
            return np.zeros(len(self.sites), np.int64)
        return self.today.largest(vehicle_type)

    def _beyond_matrices(self, task: Task) -> Features:
        """Give the features of a task that a `Problem` has no field for."""
        call_class = self.classes[task.call_class]
        vehicle = self.vehicles[task.vehicle_type]
        indices = [task.call_class, *self.other_classes(task)]
        sharing = [self.classes[index] for index in indices]
        needs = [each.needs[vehicle.name] for each in sharing]
        several_of_the_type = any(need.vehicles > 1 or need.further for need in needs)
        return present(
            {
                Feature.PRIORITIES: len(call_class.priority_shares) > 1,
                Feature.SOONEST: self.dispatch.soonest,
                Feature.BREAKDOWNS: vehicle.availability < 1,
                Feature.SCENE_SHAPE: self.need(task).phases.on_scene.distribution != "exponential",
                Feature.REPLAY: self.demand.replay is not None,
                Feature.SEVERAL_VEHICLES: several_of_the_type or len(call_class.awaited_types) > 1,
                Feature.CLASS_ORDER: self.dispatch.queue and len({each.priority for each in sharing}) > 1,
                Feature.DRIVE_HOME: self.dispatch.on_way_home,
                Feature.ROAMING: vehicle.roams,
            }
        )

    def deploy(self, vehicles: Mapping[str, int] | Mapping[str, Mapping[str, int]]) -> Deployment:
        """Post vehicles at sites, by name: `{"Central": 2, "Harbour": 1}`.

        With several types, give each site's by type: `{"Central": {"engine": 2, "ladder": 1}}`.
        """
        if unknown := [name for name in vehicles if name not in self.sites.names]:
            raise InputError(
                f"There is no site {listed(map(repr, unknown))}. The sites are: {listed(self.sites.names)}."
            )
        counts = np.zeros((len(self.vehicles), 1, len(self.sites)))
        for site, given in vehicles.items():
            if not isinstance(given, Mapping) and len(self.vehicles) > 1:
                raise InputError(f"Give the vehicles at {site!r} by type. The types are: {listed(self.type_names)}.")
            by_type = given if isinstance(given, Mapping) else {self.type_names[0]: given}
            for name, count in by_type.items():
                counts[self.type_named(name), 0, self.sites.names.index(site)] = count
        return Deployment(counts)  # type: ignore[arg-type]  # which checks that they are whole

    def type_named(self, name: str) -> int:
        """Give the position of a type of vehicle."""
        if name not in self.type_names:
            raise InputError(f"There is no type of vehicle {name!r}. Choose from: {listed(self.type_names)}.")
        return self.type_names.index(name)

    def with_second_type(self, standard_min: float | None = None) -> "Scenario":
        """Add a type like the first, of which every call takes as many. It is timed on its own, to its own standard."""
        first = self.vehicles[0]
        classes = []
        for each in self.classes:
            needs = dict(each.needs)
            if first.name in needs:
                needs[SECOND_TYPE] = replace(needs[first.name], own_standard_min=standard_min or each.standard_min)
            classes.append(replace(each, needs=needs))
        return replace(self, vehicles=(*self.vehicles, replace(first, name=SECOND_TYPE)), classes=tuple(classes))

    def changed(
        self,
        *,
        demand_factor: float | None = None,
        drive_factor: float | None = None,
        standard_min: float | None = None,
        dispatch_min: float | None = None,
        turnout_min: float | None = None,
        on_scene_min: float | None = None,
    ) -> "Scenario":
        """Give the scenario with some values changed. For any other change, load the city with `overrides`.

        Parameters
        ----------
        demand_factor
            Multiplies all calls: 1.2 is 20% more.
        drive_factor
            Multiplies every drive to a call: 1.2 is 20% longer.
        standard_min, dispatch_min, turnout_min, on_scene_min
            As in a config's `service`, for the first class and all its vehicles.
        """
        above_zero = {"demand_factor": demand_factor, "drive_factor": drive_factor, "standard_min": standard_min}
        zero_or_more = {"dispatch_min": dispatch_min, "turnout_min": turnout_min, "on_scene_min": on_scene_min}
        given = {name: value for name, value in (above_zero | zero_or_more).items() if value is not None}
        for name, value in given.items():
            if not 0 <= value < math.inf or (name in above_zero and value == 0):
                wanted = "above zero" if name in above_zero else "zero or more"
                raise InputError(f"{name} must be {wanted}, not {value}.")
        if not given:
            return self

        demand = self.demand
        if demand_factor is not None:
            # A log has the calls that it has, so more or fewer must be drawn at random.
            demand = replace(demand, rates=demand.rates * demand_factor, replay=None)
        travel = self.travel
        if drive_factor is not None:
            travel = replace(travel, pace=self.paces() * drive_factor)
        calls = self.classes[0]
        if standard_min is not None:
            calls = replace(calls, standard_min=standard_min)
        if dispatch_min is not None:
            calls = replace(calls, dispatch=Phase(dispatch_min))
        needs = {name: _with_times(need, turnout_min, on_scene_min) for name, need in calls.needs.items()}
        calls = replace(calls, needs=needs)
        changes = ", ".join(f"{name} {value:g}" for name, value in given.items())
        return replace(
            self,
            demand=demand,
            travel=travel,
            classes=(calls, *self.classes[1:]),
            notes=(*self.notes, note("assumed", f"The scenario was changed: {changes}.")),
        )


def _with_times(need: Need, turnout_min: float | None, on_scene_min: float | None) -> Need:
    phases = need.phases
    if turnout_min is not None:
        phases = replace(phases, turnout=Phase(turnout_min), turnout_away=None)
    if on_scene_min is not None:
        phases = replace(phases, on_scene=replace(phases.on_scene, mean_min=on_scene_min))
    return replace(need, phases=phases)


def _service_min(phases: RunPhases, vehicle: VehicleType, legs: Legs) -> Floats | float:
    """Give the mean minutes for which a run ties up a vehicle, besides the drive to the call."""
    return phases.turnout.mean_min + phases.on_scene.mean_min + legs.after_scene_min(phases, vehicle.return_pace)


def _mean_by_calls(minutes: Sequence[Floats | float], rates: Floats, hours: Sequence[int]) -> Floats | float:
    """Average some classes' minutes in each zone, by their calls there. `rates` is classes x periods x zones."""
    if len(minutes) <= 1:
        return minutes[0] if minutes else 0.0
    # The trace gives a zone without calls the plain mean.
    calls = np.average(rates, axis=1, weights=hours) + 1e-200
    shares = calls / calls.sum(axis=0)
    return np.sum(np.broadcast_arrays(*(share * each for share, each in zip(shares, minutes, strict=True))), axis=0)
