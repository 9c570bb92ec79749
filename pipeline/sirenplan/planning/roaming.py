"""Describe vehicles that roam: how many are on duty today, where they wait, and how fast they drive."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sirenplan.errors import InputError
from sirenplan.estimation.roster import estimate_roster
from sirenplan.model.arrays import Floats
from sirenplan.model.demand import WEEK_HOURS
from sirenplan.model.deployment import Deployment
from sirenplan.model.scenario import Scenario
from sirenplan.notes import Note, note
from sirenplan.planning.posts import order_of_posts

_LEAST_NAMED_SHARE = 0.8
"""A roster is estimated only if this share of a type's runs name their unit."""
_USUAL_DRIVES_MIN = 10.0
"""What a run takes besides its time on scene, in a log that shows neither."""


@dataclass(frozen=True, kw_only=True)
class PostedRoster:
    """One type's vehicles on duty in each hour from Monday 00:00. With n on duty, the first n `posts` are staffed."""

    on_duty: list[int]
    posts: list[int]


def with_rosters(scenario: Scenario, rosters: dict[str, PostedRoster]) -> Scenario:
    """Give today's deployment a row for each hour of the week, in which the types named have their rosters."""
    if not rosters:
        return scenario
    sites = len(scenario.sites)
    counts = np.zeros((len(scenario.vehicles), WEEK_HOURS, sites), np.int64)
    if scenario.today is not None:
        counts[:] = scenario.today.counts
    for name, roster in rosters.items():
        by_hour = [np.bincount(roster.posts[:on_duty], minlength=sites) for on_duty in roster.on_duty]
        counts[scenario.type_named(name)] = by_hour
    return replace(scenario, today=Deployment(counts))


def todays_rosters(
    scenario: Scenario, runs: pd.DataFrame | None, spans_s: Floats, notes: list[Note]
) -> dict[str, PostedRoster]:
    """Estimate the roster of each type that roams. One that the log does not show keeps the stations file's vehicles.

    Parameters
    ----------
    runs, spans_s
        The log's runs, if there are any, and the stretches of time that it covers.
    """
    rosters = {}
    for index, vehicle in enumerate(scenario.vehicles):
        if not vehicle.roams:
            continue
        in_file = np.zeros(len(scenario.sites))
        if scenario.today is not None:
            in_file += scenario.today.largest(index)
        own = None if runs is None else runs[runs["vehicle_type"] == index]
        if own is not None and len(own) and (own["unit"] != "").mean() >= _LEAST_NAMED_SHARE:
            rosters[vehicle.name] = _posted_roster(
                scenario, vehicle.name, own[own["unit"] != ""], spans_s, in_file, notes
            )
            continue
        cause = (
            "the demand is synthetic" if scenario.demand.synthetic else "the log does not name the units of this type"
        )
        if not in_file.any():
            raise InputError(
                f"vehicles.{vehicle.name}.roams: today's number on duty comes from the log's units, but {cause}. Give "
                "a log with units (calls.columns.unit), or today's posts in sites.existing, with a column "
                f"{vehicle.name}."
            )
        text = f"The type {vehicle.name} roams among the posts in sites.existing, all staffed all week, since {cause}."
        notes.append(note("assumed", text))
    return rosters


def _posted_roster(
    scenario: Scenario, name: str, runs: pd.DataFrame, spans_s: Floats, in_file: Floats, notes: list[Note]
) -> PostedRoster:
    classes = [index for index, each in enumerate(scenario.classes) if name in each.needs] or [0]
    scene_min = next((each.needs[name].phases.on_scene.mean_min for each in scenario.classes if name in each.needs), 0)
    on_duty, busy_share = estimate_roster(runs, spans_s, usual_busy_min=scene_min + _USUAL_DRIVES_MIN)

    room = np.full(len(scenario.sites), np.inf) if scenario.sites.capacity is None else scenario.sites.capacity
    demand = np.sum([scenario.demand.mean_rates(index) for index in classes], axis=0)
    travel_min = scenario.travel.to_zones.out_min
    # Vehicles clear in the busy areas and fill the posts there first, so the posts must lean towards the quiet ones.
    posts = order_of_posts(
        travel_min, np.sqrt(demand), in_file if in_file.any() else room, busy_share, int(on_duty.max())
    )

    number = f"{on_duty.min()} to {on_duty.max()}" if np.ptp(on_duty) else f"{on_duty[0]}"
    text = (
        f"Today's roster of the type {name} is estimated from the runs of its {runs['unit'].nunique():,} units: "
        f"{number} on duty, {on_duty.sum():,} vehicle-hours a week, {busy_share:.0%} of them busy. A log shows no "
        "shifts, so compare that with your own roster."
    )
    notes.append(note("info", text))
    where = (
        "those of sites.existing, and with fewer on duty the most useful of them"
        if in_file.any()
        else f"sites that keep drives short. To give the real ones, add a column {name} to sites.existing"
    )
    text = (
        f"Today's posts of the type {name} are assumed: {where}. A vehicle that clears drives to the nearest vacant "
        "one. A gain from other posts alone is a gain over these."
    )
    notes.append(note("assumed", text))
    return PostedRoster(on_duty=on_duty.tolist(), posts=posts)
