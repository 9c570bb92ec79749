"""Turn the config and what was estimated from the log into a scenario's types of vehicle and classes of call."""

from collections.abc import Sequence
from dataclasses import replace

from sirenplan.config.calibration import Estimates, FittedClass, FittedNeed, FittedRuns, FittedVehicle
from sirenplan.config.city import City
from sirenplan.config.classes import ClassSpec, VehicleSpec
from sirenplan.config.service import Service
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.service import ROUTINE_PACE, Setting, settle_dispatch, settle_runs
from sirenplan.model.service import CallClass, DispatchPolicy, Further, Need, VehicleType


def vehicle_types(city: City, known: Estimates) -> tuple[VehicleType, ...]:
    """Describe the types of vehicle."""
    types = []
    for name, patrol_share in zip(city.type_names, city.patrol_shares(), strict=True):
        fitted = known.vehicles.get(name, FittedVehicle())
        return_pace = given_return_pace(city, name)
        if return_pace is None:
            assumed = 1.0 if city.service.return_trip else ROUTINE_PACE
            return_pace = fitted.return_pace or assumed * fitted.quickest_pace
        roams = city.vehicles.get(name, VehicleSpec()).roams
        types.append(VehicleType(name=name, roams=roams, return_pace=return_pace, patrol_share=patrol_share))
    return tuple(types)


def given_return_pace(city: City, type_name: str) -> float | None:
    """Give the pace of a type's drive home, if the config sets it."""
    own = city.vehicles.get(type_name, VehicleSpec()).return_pace
    return city.service.return_pace if own is None else own


def call_classes(
    city: City, logged: Sequence[LoggedClass], known: Estimates, setting: Setting
) -> tuple[CallClass, ...]:
    """Describe the classes that are judged, and then those of the same vehicles' other work."""
    services = city.class_services()
    fitted = [known.classes.get(each.name, FittedClass()) for each in logged]
    classes = [
        _judged_class(city, each.name, services[each.name], own, setting)
        if each.judged
        else CallClass(name=each.name, needs=_needs(city, _logged_counts(city, own), None, own, setting))
        for each, own in zip(logged, fitted, strict=True)
    ]
    return _in_queue_order(city, classes, fitted)


def dispatch_policy(city: City) -> DispatchPolicy:
    """Describe which vehicle a call gets."""
    service = city.service
    all_back_at_once = all(given_return_pace(city, name) == 0 for name in city.type_names)
    return DispatchPolicy(
        queue=service.queue == "infinite",
        max_travel_min=service.max_travel_min,
        on_way_home=not (service.return_trip or all_back_at_once),
    )


def transports(classes: Sequence[CallClass]) -> bool:
    """Tell whether any run goes on to hospital."""
    needs = [need for each in classes for need in each.needs.values()]
    phases = [need.phases for need in needs] + [need.further.phases for need in needs if need.further]
    return any(each.transport_share for each in phases)


def fitted_need(fitted: FittedClass, type_name: str) -> FittedNeed:
    """Give what is known of a class's runs of one type. A type that is not known goes as the class's first does."""
    if type_name in fitted.needs:
        return fitted.needs[type_name]
    first = next(iter(fitted.needs.values()), FittedNeed())
    return first.model_copy(update={"sent_shares": []})


def _judged_class(city: City, name: str, service: Service, fitted: FittedClass, setting: Setting) -> CallClass:
    spec = city.classes.get(name, ClassSpec())
    counts = spec.needs or (_logged_counts(city, fitted) if city.classes else {})
    if not any(counts.values()):
        counts = {city.type_names[0]: 1}
    needs = _needs(city, counts, service, fitted, setting)
    if spec.pace is not None:
        needs = {key: replace(need, phases=replace(need.phases, pace=spec.pace)) for key, need in needs.items()}
    return CallClass(
        name=name,
        needs=needs,
        standard_min=service.standard_min,
        target_share=service.target_share,
        target_mean_min=service.target_mean_min,
        clock=service.clock,
        dispatch=settle_dispatch(service, fitted.dispatch, setting),
    )


def _logged_counts(city: City, fitted: FittedClass) -> dict[str, int]:
    counts = {name: need.vehicles for name, need in fitted.needs.items() if name in city.type_names}
    return counts or {city.type_names[0]: 1}


def _needs(
    city: City, counts: dict[str, int], service: Service | None, fitted: FittedClass, setting: Setting
) -> dict[str, Need]:
    """Describe a class's runs of each type. `service` is None if it is not judged."""
    needs = {}
    for name in city.type_names:
        known = fitted_need(fitted, name)
        vehicles = counts.get(name, 0)
        further = None
        shares = tuple(known.sent_shares[vehicles + 1 :])
        if city.calls.other_runs is not False and any(shares):
            runs = known.further or known
            further = Further(shares, settle_runs(_as_other_work(service or city.service, runs), runs, setting))
        if vehicles or further:
            phases = settle_runs(service or _as_other_work(city.service, known), known, setting)
            needs[name] = Need(phases, vehicles, further)
    return needs


def _as_other_work(service: Service, known: FittedRuns) -> Service:
    """Drop the settings that describe the judged runs' work, where the log shows that of these runs."""
    return service.model_copy(
        update={
            "on_scene_min": None if known.on_scene else service.on_scene_min,
            "transport_share": 0 if service.transport_share == 0 else None,
        }
    )


def _in_queue_order(city: City, classes: Sequence[CallClass], fitted: Sequence[FittedClass]) -> tuple[CallClass, ...]:
    """Give each class its priority: the config's order, or with one judged class the log's."""
    judged = city.class_priorities()
    by_the_log = len(judged) == 1 and all(each.priority is not None for each in fitted)
    ordered = []
    for index, (each, own) in enumerate(zip(classes, fitted, strict=True)):
        if by_the_log:
            shares = tuple(own.priority_shares) if any(own.priority_shares) else (1.0,)
            ordered.append(replace(each, priority=own.priority or 0, priority_shares=shares))
        else:
            ordered.append(replace(each, priority=judged[index] if index < len(judged) else len(judged)))
    return tuple(ordered)
