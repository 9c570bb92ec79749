"""A change to today's vehicles, as a chief would say it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sirenplan.demand.addresses import bearing_words
from sirenplan.model.arrays import Bools
from sirenplan.model.deployment import Deployment
from sirenplan.model.scenario import Scenario
from sirenplan.planning.step_search import Change


class SiteFacts(NamedTuple):
    """Each site's street, or nothing; and a mark on the stations whose ground the study area cuts off."""

    addresses: Sequence[str]
    cut_off: Bools


def change_words(scenario: Scenario, addresses: Sequence[str], change: Change, before: Deployment) -> str:
    """Describe a change that is made to some vehicles. `addresses` has each site's street, if it has one."""
    vehicle = scenario.vehicles[change.vehicle_type]
    one = f"one {vehicle.name}" if len(scenario.vehicles) > 1 else "a vehicle"
    held = before.counts.sum(axis=0).max(axis=0)
    origin, destination = change.origin, change.destination
    if vehicle.roams:
        if destination is None:
            return f"Give up {one} at all hours"
        return f"Add {one} at all hours, waiting at {_place(scenario, addresses, destination)}"

    if origin is not None and destination is not None and held[origin] == 1 and not held[destination]:
        places = (_place(scenario, addresses, site) for site in (origin, destination))
        return f"Relocate {' to '.join(places)}{_whereabouts(scenario, destination, origin)}"
    leaves = ""
    if origin is not None:
        leaves = _place(scenario, addresses, origin) + (", which closes," if held[origin] == 1 else "")
    if destination is None:
        return f"Give up {one} at {leaves.removesuffix(',')}"
    comes = _place(scenario, addresses, destination)
    if not held[destination]:
        comes = f"a new station at {comes}{_whereabouts(scenario, destination, origin)}"
    return f"Add {one} at {comes}" if origin is None else f"Move {one} from {leaves} to {comes}"


def _place(scenario: Scenario, addresses: Sequence[str], site: int) -> str:
    """Give a site's name with its street. A generated site's name may hold a part of that already."""
    name = scenario.sites.names[site]
    address = addresses[site]
    plain_name, _, street = name.removesuffix(")").partition(" (")
    if street and address.startswith(street):
        return f"{plain_name} ({address})"
    return f"{name} ({address})" if address and address not in name else name


def _whereabouts(scenario: Scenario, site: int, origin: int | None) -> str:
    """Say where a new station is: from the one that its vehicle leaves, or else from the nearest of today's."""
    xy = scenario.sites.xy
    if xy is None or scenario.today is None:
        return ""
    if origin is not None:
        return f", {bearing_words(xy[origin], xy[site])}"
    stations = np.flatnonzero(scenario.today.counts.any(axis=(0, 1)))
    nearest = stations[np.hypot(*(xy[stations] - xy[site]).T).argmin()]
    return f", {bearing_words(xy[nearest], xy[site])} of {scenario.sites.names[nearest]}"
