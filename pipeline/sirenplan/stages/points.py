"""Travel arrays to any points, and the Problem whose demand lies at the calls' own positions."""

from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.files.store import read_arrays, read_frame
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.problem import Problem
from sirenplan.records.routing import load_drives, load_served_streets
from sirenplan.records.workspace import Workspace
from sirenplan.roads.network import Spots
from sirenplan.stages.question import make_problem
from sirenplan.travel.drives import Drives

_MOST_POINTS, _MOST_PAIRS = 10_000, 4_000_000


def times_to(city: City, drives: Drives, points: Spots, hospitals: Spots) -> dict[str, Any]:
    """Give the minutes, sites x points, of the drive out, and from the scene until free, without or with a patient."""
    router, back = drives.router, city.service.return_trip
    minutes: dict[str, Any] = {
        "travel_min": drives.minutes(slice(None), points),
        "return_min": router.minutes(drives.sites, points, inbound=True) if back else 0.0,
        "transport_min": 0.0,
        "transfer_min": np.zeros(0),
    }
    if len(hospitals):
        to_hospital = router.minutes(hospitals, points, inbound=True)
        minutes["transfer_min"] = to_hospital.min(axis=0)
    if city.service.transport_share:
        if not len(hospitals):
            raise InputError(
                "service.transport_share: no hospital lies near the roads. Name a file in sites.hospitals."
            )
        nearest = to_hospital.argmin(axis=0)
        home = router.minutes(hospitals, drives.sites)[nearest].T if back else 0
        # From where no hospital can be reached, the patient is handed over to a boat or a helicopter on the spot.
        by_road = np.where(np.isfinite(minutes["transfer_min"]), minutes["transfer_min"] + home, minutes["return_min"])
        minutes["transport_min"] = np.broadcast_to(by_road, minutes["travel_min"].shape)
    return minutes


def sample_points(positions: Any, zones: Any, most: int | None, seed: int) -> tuple[Spots, Ints, Floats]:
    """Give up to `most` call positions, and the points of the zones that have none: their zones, and shares of them."""
    zone, weight, kept = positions["zone"].to_numpy(), positions["weight"].to_numpy(), np.arange(len(positions))
    if most is not None and len(kept) > most:
        # Systematic sampling within zones: far less noise than independent draws.
        order = np.lexsort((np.random.default_rng(seed).random(len(zone)), zone))
        draws = np.diff(np.floor(np.cumsum(weight[order]) / weight.sum() * most + 0.5), prepend=0)
        weight = sums(order, draws)
        kept = np.flatnonzero(weight)
    bare = np.setdiff1d(np.arange(len(zones)), zone[kept])
    spots = Spots.of(positions)[kept].followed_by(Spots.of(zones)[bare])
    zone, weight = np.r_[zone[kept], bare], np.r_[weight[kept], np.ones(len(bare))]
    return spots, zone, weight / sums(zone, weight)[zone]


def problem_on_points(city: City, workspace: Workspace) -> Problem:
    """Spread each zone's demand over its calls, so that the side of a divided road, say, is not lost."""
    folder, stored = workspace.folder("zones"), read_arrays(workspace.folder("travel") / "problem.npz")
    positions, zones, hospitals = (
        read_frame(folder / f"{name}.parquet") for name in ("positions", "zones", "hospitals")
    )
    drives = load_drives(workspace, load_served_streets(workspace))
    spots, zone, share = sample_points(positions, zones, min(_MOST_POINTS, _MOST_PAIRS // len(drives.sites)), city.seed)
    stored |= times_to(city, drives, spots, Spots.of(hospitals))
    stored |= {name: stored[name][:, zone] * share for name in ("rates", "other_rates")}
    return make_problem(
        city, workspace, stored | {"zone_names": stored["zone_names"][zone], "between_zones_min": np.zeros(0)}
    )
