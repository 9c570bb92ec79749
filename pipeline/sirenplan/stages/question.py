"""Turn the config and stored arrays into the Problem that models and evaluators see."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.files.store import read_arrays
from sirenplan.model.problem import Period, Problem
from sirenplan.model.spread import Spread
from sirenplan.records.workspace import Workspace


def load_problem(city: City, workspace: Workspace) -> Problem:
    """Load the demand and the travel times, by zone."""
    return make_problem(city, workspace, read_arrays(workspace.folder("travel") / "problem.npz"))


def make_problem(city: City, workspace: Workspace, stored: dict[str, Any]) -> Problem:
    """Join arrays like those of the travel stage with the service's rules."""
    calls, settled = workspace.about("calls"), workspace.about("calibrate")
    minutes, travel = settled["service"], settled["travel"]
    periods = [
        Period(each["name"], each["hours_a_week"], rates)
        for each, rates in zip(calls["periods"], stored["rates"], strict=True)
    ]
    parts = (("return_min", 1 - city.service.transport_share), ("transport_min", city.service.transport_share))
    own_min = minutes["turnout_min"] + minutes["on_scene_min"]
    problem = Problem(
        travel_min=stored["travel_min"],
        demand=np.average(stored["rates"], axis=0, weights=[period.hours for period in periods]),
        periods=tuple(periods),
        schedule=calls["schedule"],
        period_pace=np.array([travel["slowdown_by_period"].get(period.name, 1.0) for period in periods]),
        standard_min=city.service.standard_min,
        site_names=tuple(stored["site_names"].tolist()),
        zone_names=tuple(stored["zone_names"].tolist()),
        existing=stored["existing"],
        site_cost=stored["cost"] if np.isfinite(stored["cost"]).all() else None,
        capacity=stored["capacity"],
        service_min=own_min + sum(share * stored[name] for name, share in parts if share),
        delay_min=minutes["delay_min"],
        delay_samples=minutes["delay_samples"],
        spread=Spread(travel["spread"], travel["spread_decay"], tuple(travel["spread_shape"])),
        count_waiting=city.service.clock != "travel",
        queue=city.service.queue == "infinite",
        max_travel_min=city.service.max_travel_min,
        patrol_share=city.service.patrol_share if stored["between_zones_min"].size else 0,
        between_zones_min=stored["between_zones_min"],
        transfer_min=stored["transfer_min"] if stored["transfer_min"].size else None,
        between_sites_min=stored["between_sites_min"],
    )
    if not stored["other_rates"].any():
        return problem
    other_min = calls["other_runs"]["besides_drive_min"]
    return replace(
        problem,
        other_demand=stored["other_rates"],
        other_service_min=(own_min if other_min is None else other_min) + stored["return_min"],
    )
