"""Say what the service's times rest on: the log, the config or the defaults."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from sirenplan.config.calibration import Estimates, FittedClass, FittedNeed
from sirenplan.config.city import City
from sirenplan.config.service import Service
from sirenplan.estimation.handling import shows_idle_times
from sirenplan.estimation.service_rules import fitted_need, given_return_pace
from sirenplan.estimation.whereabouts import went_to_hospital
from sirenplan.model.service import CallClass, RunPhases, VehicleType
from sirenplan.notes import Note, listed, note

_LEAST_TRANSPORT_SHARE = 0.05
"""Where fewer runs go to hospital, it hardly matters where they come free."""


def service_notes(
    city: City, classes: Sequence[CallClass], vehicles: Sequence[VehicleType], known: Estimates
) -> list[Note]:
    """Say where the times of each judged class, with its first type of vehicle, come from."""
    notes = []
    classes_assuming = defaultdict(list)
    for each, service in zip(classes, city.class_services().values(), strict=False):
        fitted = known.classes.get(each.name, FittedClass())
        type_name = each.awaited_types[0]
        need = fitted_need(fitted, type_name)
        phases = each.needs[type_name].phases
        if measured := _measured(service, fitted, need, phases):
            subject = f", for {each.name}" if city.classes else ""
            notes.append(note("info", f"From the log{subject}: {measured}"))
        for text in _assumed(service, fitted, need, each, phases):
            classes_assuming[text].append(each.name)
        if need.transport and service.on_scene_min is not None and not phases.transport_share:
            text = (
                f"on_scene_min is taken as the whole time until clear, so the log's transports "
                f"({need.transport.share:.0%} of {each.name}) are not added. To add them, set handover_min too: the "
                f"log's is {need.transport.handover.minutes:.0f}."
            )
            notes.append(note("assumed", text))

    everywhere = len(city.class_services())
    assumed = [
        text if len(names) == everywhere else f"{text} for {listed(names)}" for text, names in classes_assuming.items()
    ]
    assumed += _assumed_returns(city, vehicles, known)
    if assumed:
        notes.append(note("assumed", f"Service times are assumed: {', '.join(assumed)}."))
    return notes + _order_notes(city, classes, known)


def stamp_notes(city: City, runs: pd.DataFrame, known: Estimates, *, has_hospitals: bool) -> list[Note]:
    """Say what the log's stamps cannot show."""
    services = city.class_services()
    fitted = [(known.classes[name], service) for name, service in services.items()]
    notes = []
    uses_handling = any(each.dispatch and own.clock == "response" and own.dispatch_min is None for each, own in fitted)
    if uses_handling and not shows_idle_times(runs):
        text = (
            "Without units and cleared stamps, the log does not show which calls waited for a vehicle. Call handling "
            "is from its quieter half, and may still hold some of today's queue."
        )
        notes.append(note("assumed", text))

    uses_stays = any(own.on_scene_min is None and need.on_scene for each, own in fitted for need in each.needs.values())
    if uses_stays and runs["on_scene"].isna().all() and runs["station"].isna().all():
        text = (
            "The log has no arrivals, so its time on scene includes driving that is counted again, and vehicles look "
            "too busy: set service.on_scene_min."
        )
        notes.append(note("warning", text))

    shows_transports = went_to_hospital(runs).mean() >= _LEAST_TRANSPORT_SHARE
    cause = None
    if shows_transports and not has_hospitals:
        cause = "With sites.hospitals"
    elif shows_transports and any(service.transport_share == 0 for service in services.values()):
        cause = "Without `transport_share: 0`"
    elif has_hospitals and not shows_transports and not any(service.transport_share for service in services.values()):
        cause = "With a transport stamp in the log, or service.transport_share"
    if uses_stays and cause:
        text = (
            f"Any time at hospital counts as time on scene, so vehicles come free at the scene. {cause}, they would "
            "come free at hospitals, which places them better."
        )
        notes.append(note("assumed", text))
    return notes


def _measured(service: Service, fitted: FittedClass, need: FittedNeed, phases: RunPhases) -> str:
    """Describe the phases that this log showed and that are used. Those of an earlier fit count no runs."""
    parts = []
    left_out = 0
    if service.clock == "response" and service.dispatch_min is None and fitted.dispatch and fitted.dispatch.runs:
        parts.append(f"call handling takes {fitted.dispatch.minutes:.1f} min when a vehicle is free")
        left_out = fitted.dispatch.left_out
    if service.turnout_min is None and need.turnout and need.turnout.runs:
        away = f" ({phases.turnout_away.minutes:.1f} away from the station)" if phases.turnout_away else ""
        parts.append(f"turnout takes {need.turnout.minutes:.1f} min{away}")
        left_out = max(left_out, need.turnout.left_out)
    if service.on_scene_min is None and need.on_scene and need.on_scene.runs:
        parts.append(f"the time on scene is {phases.on_scene.mean_min:.1f} min, from {need.on_scene.runs:,} runs")
        left_out = max(left_out, need.on_scene.left_out)
        if (transport := need.transport) and phases.transport_share:
            parts.append(f"{transport.share:.0%} go to hospital (handover {transport.handover.minutes:.1f} min)")
    if not parts:
        return ""
    if need.pace != 1 and phases.pace == need.pace:
        parts.append(f"drives take {need.pace:.2f} times the usual")
    ending = f" Up to {left_out:,} runs with missing or impossible stamps are left out of each." if left_out else ""
    return f"{'; '.join(parts)}.{ending}"


def _assumed(
    service: Service, fitted: FittedClass, need: FittedNeed, call_class: CallClass, phases: RunPhases
) -> list[str]:
    """List the times that the config or the defaults give."""
    settled = {
        "dispatch_min": (call_class.dispatch.minutes, fitted.dispatch),
        "turnout_min": (phases.turnout.minutes, need.turnout),
        "on_scene_min": (phases.on_scene.mean_min, need.on_scene),
    }
    # Dispatch holds no vehicle, so it matters only where the clock counts it.
    if service.clock != "response":
        del settled["dispatch_min"]
    assumed = []
    for key, (minutes, known) in settled.items():
        if getattr(service, key) is not None:
            assumed.append(f"{key} {minutes:g} (from the config)")
        elif known is None:
            assumed.append(f"{key} {minutes:g} (the default)")
    for key in ("turnout_away_min", "transport_share", "handover_min"):
        if value := getattr(service, key):
            assumed.append(f"{key} {value:g} (from the config)")
    return assumed


def _assumed_returns(city: City, vehicles: Sequence[VehicleType], known: Estimates) -> list[str]:
    assumed = []
    for each in vehicles:
        if given_return_pace(city, each.name) is not None:
            assumed.append(f"return_pace {each.return_pace:g} (from the config)")
        elif each.name not in known.vehicles or known.vehicles[each.name].return_pace is None:
            assumed.append(f"return_pace {each.return_pace:.3g} (the default)")
    return list(dict.fromkeys(assumed))


def _order_notes(city: City, classes: Sequence[CallClass], known: Estimates) -> list[Note]:
    """Give the order of the queue, unless the config does."""
    first = classes[0]
    is_split = len(first.priority_shares) > 1
    if city.service.queue == "none" or not (is_split or (len(classes) > 1 and not city.classes)):
        return []
    names_at = defaultdict(list)
    if is_split:
        for label, place in known.classes[first.name].priority_labels.items():
            names_at[first.priority + place].append(f"{first.name}, priority {label or 'none'}")
    for each in classes[is_split:]:
        names_at[each.priority].append(each.name)
    order = "; then ".join(" and ".join(names_at[place]) for place in sorted(names_at))
    text = (
        f"Unless evaluation.simulation.priorities says otherwise, waiting calls are served in this order: {order}. It "
        "follows who overtook whom in the log, or else the quicker drives, or else puts other work last."
    )
    return [note("info", text)]
