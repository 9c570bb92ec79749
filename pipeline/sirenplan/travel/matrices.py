"""Compute a city's matrices of minutes between its sites and zones, and remark on what they show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats
from sirenplan.model.travel import Legs
from sirenplan.notes import Note, listed, note
from sirenplan.travel.closed_roads import closure_notes
from sirenplan.travel.closures import RouterAround
from sirenplan.travel.points import RoadRouter
from sirenplan.travel.turning import NoTurn

_MOST_PATROLLED_ZONES = 1900
_LONG_WAY_ROUND_KM = 5.0
_STRETCHES_NAMED = 3


@dataclass(frozen=True, eq=False)
class Matrices:
    """The drives of calls at the zones, and those between sites. Those between zones are there only for patrols."""

    to_zones: Legs
    between_sites_min: Floats
    between_zones_min: Floats | None


def check_slowdowns(city: City, sites: pd.DataFrame) -> None:
    """Refuse a factor for a station that does not exist."""
    stations = set(sites["name"][sites["existing"]])
    if unknown := sorted(set(city.travel.slowdown_by_station) - stations):
        raise InputError(f"travel.slowdown_by_station: there is no existing station {listed(map(repr, unknown))}.")


def route_matrices(router: RoadRouter, *, patrols: bool) -> Matrices:
    """Route between all sites and zones."""
    roads = router.drives.router
    sites = router.drives.sites
    to_zones = router.legs_to(router.zones)
    between_zones_min = None
    if patrols:
        if len(router.zones) > _MOST_PATROLLED_ZONES:
            raise InputError(
                f"service.patrol_share: takes up to {_MOST_PATROLLED_ZONES:,} zones, not {len(router.zones):,}. Use "
                "larger ones."
            )
        between_zones_min = roads.minutes(router.zones, router.zones)
    between_sites_min = np.where(np.eye(len(sites)), 0, roads.minutes(sites, sites))
    return Matrices(to_zones, between_sites_min, between_zones_min)


def reach_notes(router: RoadRouter, legs: Legs, demand: Floats, *, queue: bool) -> list[Note]:
    """Say what closures cut off, and from where no hospital can be reached. `demand` weighs the zones."""
    notes = []
    if isinstance(router.drives.router, RouterAround):
        notes += closure_notes(router.drives.router, router.zones, demand, legs, queue=queue)
    if router.transport and legs.transfer_min is not None:
        stranded = np.isinf(legs.transfer_min) & np.isfinite(legs.out_min).any(axis=0)
        if share := np.average(stranded, weights=demand):
            text = (
                f"No road leads to a hospital from {share:.1%} of the demand. Patients there are handed over on the "
                "spot."
            )
            notes.append(note("assumed", text))
    return notes


def turning_notes(no_turn: list[NoTurn]) -> list[Note]:
    """Name the longest of a corridor's stretches with nowhere to turn round."""
    if not no_turn:
        return []
    longest = [
        f"{stretch['km']:g} km {stretch['direction']}, from km {stretch['from_km']:g} to {stretch['to_km']:g}"
        for stretch in no_turn[:_STRETCHES_NAMED]
    ]
    text = (
        f"The longest stretches with nowhere to turn round are {'; '.join(longest)}. See the layer no_turn. If "
        "vehicles can cross the median there, add area.corridor.crossovers."
    )
    return [note("warning" if no_turn[0]["km"] > _LONG_WAY_ROUND_KM else "info", text)]
