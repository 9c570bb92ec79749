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
from sirenplan.model.problem import Period, Problem
from sirenplan.model.service import CallClass, DispatchPolicy, Need, VehicleType
from sirenplan.model.travel import Legs, TravelTimes
from sirenplan.notes import Note, listed, note

SECOND_TYPE = "second"
"""The name of the type that the models `team` and `fleet` add to a scenario."""


class Task(NamedTuple):
    """One class of calls as one type of vehicle serves it, by their positions in the scenario.

    A call takes a vehicle of each type that it needs, whatever the others do. So each type is a queueing system of its
    own, in which one class is judged at a time while the other classes keep its vehicles busy.
    """

    call_class: int = 0
    vehicle_type: int = 0


FIRST_TASK = Task()


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Scenario:
    """A service: its places, its calls, its drives and its rules. `sirenplan.load` makes one from a city's config.

    Parameters
    ----------
    vehicles
        The types of vehicle.
    classes
        The classes of call, most urgent first. Headline figures describe the first class and the first type.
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
        if FIRST_TASK not in self.tasks():
            raise InputError("The first class of calls needs the first type of vehicle, with a standard.")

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

    def problem(self, task: Task = FIRST_TASK, at: PointSample | None = None) -> Problem:
        """Give the matrix view that the location models and the hypercube take.

        Parameters
        ----------
        task
            The class that is judged, and the type of vehicle.
        at
            Points to use in place of the zones, so that the side of a divided road, say, is not lost.
        """
        call_class = self.classes[task.call_class]
        vehicle = self.vehicles[task.vehicle_type]
        legs = self.travel.to_zones
        rates = self.demand.rates
        zone_names = self.demand.zones.names
        left_out = self._beyond_matrices(task)
        patrol_share = vehicle.patrol_share
        if at is not None and self.travel.router:
            legs = self.travel.router.legs(at.points)
            rates = rates[:, :, at.zone] * at.share
            zone_names = tuple(zone_names[zone] for zone in at.zone)
            # Patrols would need the drives between all the points.
            left_out |= present({Feature.PATROLS: patrol_share})
            patrol_share = 0
        hours = self.demand.period_hours.tolist()
        delays = on_the_clock(call_class.clock, call_class.dispatch, vehicle.turnout)
        others = self.other_classes(task)
        others_min = [_service_min(self.classes[index], vehicle, legs) for index in others]
        return Problem(
            travel_min=legs.out_min,
            demand=np.average(rates[task.call_class], axis=0, weights=hours),
            periods=tuple(map(Period, self.demand.period_names, hours, rates[task.call_class])),
            schedule=self.demand.schedule,
            period_pace=self.travel.pace,
            standard_min=self.need(task).standard_min,
            site_names=self.sites.names,
            zone_names=zone_names,
            existing=self._existing(task.vehicle_type),
            site_cost=self.sites.cost,
            capacity=self.sites.capacity,
            service_min=_service_min(call_class, vehicle, legs),
            delay_min=delay_min(delays),
            delay_samples=delay_samples(delays),
            spread=self.travel.spread,
            count_waiting=call_class.clock != "travel",
            queue=self.dispatch.queue,
            max_travel_min=self.dispatch.max_travel_min,
            patrol_share=patrol_share,
            between_zones_min=self.travel.between_zones_min if patrol_share else None,
            transfer_min=legs.transfer_min,
            between_sites_min=self.travel.between_sites_min,
            other_demand=rates[others].sum(axis=0) if others else None,
            other_service_min=mean_by_calls(others_min, rates[others], hours),
            left_out=left_out,
        )

    def _existing(self, vehicle_type: int) -> Ints:
        if self.today is None or vehicle_type >= len(self.today.counts):
            return np.zeros(len(self.sites), np.int64)
        return self.today.largest(vehicle_type)

    def _beyond_matrices(self, task: Task) -> Features:
        """Give the features of a task that a `Problem` has no field for."""
        call_class = self.classes[task.call_class]
        vehicle = self.vehicles[task.vehicle_type]
        others = [self.classes[index] for index in self.other_classes(task)]
        return present(
            {
                Feature.PRIORITIES: len(call_class.priority_shares) > 1,
                Feature.SOONEST: self.dispatch.soonest,
                Feature.BREAKDOWNS: vehicle.availability < 1,
                Feature.SCENE_SHAPE: call_class.on_scene.distribution != "exponential",
                Feature.REPLAY: self.demand.replay is not None and task.call_class == 0,
                Feature.SEVERAL_VEHICLES: any(each.needs[vehicle.name].vehicles > 1 for each in (call_class, *others)),
                Feature.CLASS_ORDER: any(vehicle.name in each.judged_types for each in others),
            }
        )

    def deploy(self, vehicles: Mapping[str, int]) -> Deployment:
        """Post vehicles of the first type at sites, by name: `{"Central": 2, "Harbour": 1}`."""
        if unknown := [name for name in vehicles if name not in self.sites.names]:
            raise InputError(
                f"There is no site {listed(map(repr, unknown))}. The sites are: {listed(self.sites.names)}."
            )
        return Deployment(np.array([vehicles.get(name, 0) for name in self.sites.names]))

    def with_second_type(self, standard_min: float | None = None) -> "Scenario":
        """Add a type like the first, of which every call takes one as well. It may have a standard of its own."""
        first = self.vehicles[0]
        classes = []
        for each in self.classes:
            needs = dict(each.needs)
            if first.name in needs:
                judged = first.name in each.judged_types
                needs[SECOND_TYPE] = Need(standard_min if judged and standard_min else needs[first.name].standard_min)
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
            As in a config's `service`, for the first class and the first type.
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
            pace = np.ones(len(demand.period_names)) if travel.pace is None else travel.pace
            travel = replace(travel, pace=pace * drive_factor)
        vehicle = self.vehicles[0]
        if turnout_min is not None:
            vehicle = replace(vehicle, turnout=Phase(turnout_min))
        calls = self.classes[0]
        if standard_min is not None:
            need = replace(calls.needs[vehicle.name], standard_min=standard_min)
            calls = replace(calls, needs={**calls.needs, vehicle.name: need})
        if dispatch_min is not None:
            calls = replace(calls, dispatch=Phase(dispatch_min))
        if on_scene_min is not None:
            calls = replace(calls, on_scene=replace(calls.on_scene, mean_min=on_scene_min))
        changes = ", ".join(f"{name} {value:g}" for name, value in given.items())
        return replace(
            self,
            demand=demand,
            travel=travel,
            vehicles=(vehicle, *self.vehicles[1:]),
            classes=(calls, *self.classes[1:]),
            notes=(*self.notes, note("assumed", f"The scenario was changed: {changes}.")),
        )


def _service_min(call_class: CallClass, vehicle: VehicleType, legs: Legs) -> Floats | float:
    """Give the mean minutes for which a call ties up a vehicle, besides the drive to it."""
    return vehicle.turnout.minutes + call_class.on_scene.mean_min + legs.after_scene_min(call_class.transport_share)


def mean_by_calls(minutes: Sequence[Floats | float], rates: Floats, hours: Sequence[int]) -> Floats | float:
    """Average some classes' minutes in each zone, by their calls there. `rates` is classes x periods x zones."""
    if len(minutes) <= 1:
        return minutes[0] if minutes else 0.0
    # The trace gives a zone without calls the plain mean.
    calls = np.average(rates, axis=1, weights=hours) + 1e-200
    shares = calls / calls.sum(axis=0)
    return np.sum(np.broadcast_arrays(*(share * each for share, each in zip(shares, minutes, strict=True))), axis=0)
