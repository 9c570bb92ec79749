"""Turn the config and stored arrays into the Problem that models and evaluators see."""

from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.files.store import read_arrays
from sirenplan.notes import Note, note
from sirenplan.problem import Period, Problem
from sirenplan.stages.workspace import Workspace

_DEFAULT_MIN = {"dispatch_min": 1.0, "turnout_min": 1.0, "on_scene_min": 30.0}


def service_minutes(city: City, calls: dict[str, Any]) -> tuple[dict[str, float], list[Note]]:
    """Take each part of a call's time from the config, else from the log, else from the defaults."""
    minutes, notes, assumed = {}, [], []
    for key, default in _DEFAULT_MIN.items():
        given, logged = getattr(city.service, key), calls["service"].get(key)
        minutes[key] = given if given is not None else logged["min"] if logged else default
        if key == "dispatch_min" and city.service.clock == "travel":
            continue
        if given is not None or not logged:
            assumed.append(f"{key} {minutes[key]:g} ({'the default' if given is None else 'from the config'})")
            continue
        text = (
            f"{key} is {logged['min']:.1f}, from {logged['calls']:,} calls in the log; {logged['left_out']:,} more had "
            "missing or impossible stamps."
        )
        doubled = key == "on_scene_min" and (logged["from"] != "on_scene" or city.service.transport_share)
        notes.append(
            note(
                "warning",
                f"{text} It includes driving that is counted again, so vehicles look too busy: set "
                "service.on_scene_min.",
            )
            if doubled
            else note("info", text)
        )
    if assumed:
        notes.append(note("assumed", f"Service times are assumed: {', '.join(assumed)}."))
    return minutes, notes


def delay_min(city: City, calls: dict[str, Any]) -> float:
    """Give the minutes on the clock before a free vehicle moves."""
    minutes = service_minutes(city, calls)[0]
    delay = minutes["dispatch_min"] + minutes["turnout_min"] if city.service.clock == "response" else 0.0
    if delay >= city.service.standard_min:
        raise InputError(
            f"service.standard_min: dispatch and turnout alone take {delay:.1f} minutes, so no call can be on "
            "time. Raise it, or set clock: travel."
        )
    return delay


def load_problem(city: City, workspace: Workspace) -> Problem:
    """Load the week's mean demand and the travel times."""
    calls, stored = workspace.about("calls"), read_arrays(workspace.folder("travel") / "problem.npz")
    minutes = service_minutes(city, calls)[0]
    periods = [
        Period(each["name"], each["hours_a_week"], rates)
        for each, rates in zip(calls["periods"], stored["rates"], strict=True)
    ]
    transported = city.service.transport_share
    after_scene_min = (1 - transported) * stored["return_min"] + transported * stored["transport_min"]
    return Problem(
        travel_min=stored["travel_min"],
        demand=np.average(stored["rates"], axis=0, weights=[period.hours for period in periods]),
        periods=tuple(periods),
        standard_min=city.service.standard_min,
        site_names=tuple(stored["site_names"].tolist()),
        zone_names=tuple(stored["zone_names"].tolist()),
        existing=stored["existing"],
        site_cost=stored["cost"] if np.isfinite(stored["cost"]).all() else None,
        capacity=stored["capacity"],
        service_min=minutes["turnout_min"] + minutes["on_scene_min"] + after_scene_min,
        delay_min=delay_min(city, calls),
        count_waiting=city.service.clock == "response",
        queue=city.service.queue == "infinite",
        max_travel_min=city.service.max_travel_min,
        patrol_share=city.service.patrol_share,
        between_zones_min=stored["between_zones_min"],
    )
