"""Generate candidate sites: at junctions in a city, or at even intervals along a corridor."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from sirenplan.config.city import City
from sirenplan.demand.clusters import distances_m, far_apart, k_means
from sirenplan.demand.placing import given_places, with_spots
from sirenplan.demand.sites import places
from sirenplan.demand.study_area import StudyArea
from sirenplan.model.arrays import Bools, Floats, sums
from sirenplan.notes import Note, note
from sirenplan.roads.corridor import Route
from sirenplan.roads.network import MAIN_PART, Network, Spots
from sirenplan.roads.snap import Streets

_ROUND_INTERVALS_KM = (0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 1e4)
_WORTH_A_SITE = 0.05
"""An unconnected part with this share of the calls gets candidates. A smaller one is more often a slip of the map."""
_SAME_SPOT_M = 1
_ENOUGH_JUNCTIONS = 3
"""Junctions are scarce if there are fewer than this for each candidate."""
_LONG_LINK_M = 1000
"""A longer link offers spots between its junctions, however many of those the city has."""
_SPOTS_A_CANDIDATE = 50
_SHORTEST_STEP_M = 20
_MOST_FALLBACK_SPOTS = 1000


def candidate_sites(
    city: City, area: StudyArea, positions: pd.DataFrame, stations: pd.DataFrame, notes: list[Note]
) -> pd.DataFrame:
    """Give the planner's own candidates, or generate some for the calls' `positions` and today's `stations`."""
    settings = city.sites
    count = settings.candidates
    at_intervals = area.route is not None and settings.every_km is not None
    if not isinstance(count, int) or (count == 0 and not at_intervals):
        return given_places(city, area, "candidates", notes)

    if area.route:
        every_km = settings.every_km or next(km for km in _ROUND_INTERVALS_KM if area.route.km / km < count)
        table, spots = along_corridor(area.streets, area.route, every_km, both_sides=settings.both_sides)
    else:
        among = _links_worth_a_site(area.streets.network, positions, stations)
        on_those = among[positions["link"].to_numpy()]
        calls = positions[on_those] if on_those.any() else positions
        table, spots = _at_junctions(area, calls, count, np.random.default_rng(city.seed), among)
    text = (
        f"The {len(table):,} candidate sites are points on the road. Whether a vehicle can be posted there is not "
        "checked."
    )
    notes.append(note("assumed", text))
    return with_spots(table, spots).assign(road_m=0.0)


def along_corridor(
    streets: Streets, route: Route, every_km: float, *, both_sides: bool = False
) -> tuple[pd.DataFrame, Spots]:
    """Put a candidate at every interval. A divided road gets one on each carriageway, unless one serves both."""
    km = np.arange(0, route.km + 1e-6, every_km)  # the end is included, whatever rounding did
    outbound = route.spots(streets, km, True)
    inbound = route.spots(streets, km, False)
    if both_sides:
        return places([f"km {post:g}" for post in km], streets.xy(outbound)), replace(outbound, opposite=inbound)

    apart_m = distances_m(streets.xy(outbound), streets.xy(inbound))
    divided = (outbound.link != inbound.link) & (apart_m > _SAME_SPOT_M)
    names = [
        f"km {post:g} outbound" if is_divided else f"km {post:g}" for post, is_divided in zip(km, divided, strict=True)
    ]
    names += [f"km {post:g} inbound" for post in km[divided]]
    spots = outbound.followed_by(inbound[divided])
    return places(names, streets.xy(spots)), spots


def _links_worth_a_site(network: Network, positions: pd.DataFrame, stations: pd.DataFrame) -> Bools:
    """Mark the links of the main part, and of the parts that have a station or enough of the calls."""
    share = sums(network.part[positions["link"].to_numpy()], positions["weight"]) / positions["weight"].sum()
    with_station = network.part[stations["link"].to_numpy()]
    return np.isin(network.part, [MAIN_PART, *with_station, *np.flatnonzero(share >= _WORTH_A_SITE)])


def _at_junctions(
    area: StudyArea, calls: pd.DataFrame, count: int, rng: np.random.Generator, among: Bools
) -> tuple[pd.DataFrame, Spots]:
    """Pick candidates `among` some links: two thirds where the calls are, and the rest in the gaps that leaves."""
    streets, network = area.streets, area.streets.network
    calls_xy = calls[["x", "y"]].to_numpy()
    pool = _eligible_spots(area, among, count, calls_xy)
    xy = streets.xy(pool)

    centres = k_means(calls_xy, calls["weight"].to_numpy(), max(1, 2 * count // 3), rng)
    _, nearest = KDTree(xy).query(centres)
    chosen = list(dict.fromkeys(np.asarray(nearest).tolist()))
    chosen += far_apart(xy, xy[chosen], count - len(chosen), _SAME_SPOT_M)

    # Sites are numbered as a page is read: from north to south, and then from west to east.
    x, y = xy[chosen].T
    spots = pool[np.array(chosen)[np.lexsort((x, -y))]]
    street_names = network.labels[network.label[spots.link], 1]
    names = [
        f"site {number} ({street})" if street else f"site {number}" for number, street in enumerate(street_names, 1)
    ]
    return places(names, streets.xy(spots)), spots


def _eligible_spots(area: StudyArea, among: Bools, count: int, calls_xy: Floats) -> Spots:
    """Find the spots in the study area from which `count` candidates are picked."""
    streets, network = area.streets, area.streets.network
    usable = among & network.settled
    if (usable & ~network.no_stopping).any():
        usable = usable & ~network.no_stopping
    junctions = _junctions(network, usable & ~network.of_class("service", "living_street", "track"))

    # Where junctions are scarce, as on a country road, places between them serve too.
    step_m = max(network.length_m.sum() / (_SPOTS_A_CANDIDATE * count), _SHORTEST_STEP_M)
    between, _ = streets.sample(area.outline, step_m)
    scarce = len(junctions) < _ENOUGH_JUNCTIONS * count
    between = between[usable[between.link] & (scarce | (network.length_m[between.link] > _LONG_LINK_M))]

    pool = junctions.followed_by(between)
    x, y = streets.xy(pool).T
    pool = pool[shapely.intersects_xy(area.outline, x, y)]
    if not len(pool):
        pool, _ = streets.snap(calls_xy[:_MOST_FALLBACK_SPOTS], usable)
    return pool


def _junctions(network: Network, among: Bools) -> Spots:
    """Give one spot at each node where three or more links meet and one of these links starts."""
    degree = np.bincount(np.r_[network.tail, network.head])
    links = np.flatnonzero(among & (degree[network.tail] > 2))
    _, one_at_each_node = np.unique(network.tail[links], return_index=True)
    return Spots(links[one_at_each_node], np.zeros(len(one_at_each_node)))
