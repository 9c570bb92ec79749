"""Stations, candidate sites and hospitals: read, or generated."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from sirenplan.config.planning import Post
from sirenplan.demand.clusters import far_apart, k_means
from sirenplan.files.cells import filled
from sirenplan.files.formats import open_tables
from sirenplan.files.names import find_column
from sirenplan.files.tables import GEOMETRY, Rows, Table
from sirenplan.logs.coordinates import find_km_column, find_pairs
from sirenplan.logs.positions import Surroundings, read_positions
from sirenplan.logs.vocabulary import CAPACITY, COST, NAME, VEHICLES
from sirenplan.model.arrays import Bools, Floats
from sirenplan.notes import Note, listed, note
from sirenplan.roads.corridor import Route
from sirenplan.roads.crs import to_metric
from sirenplan.roads.network import Spots
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets
from sirenplan.roads.ways import OsmPlace

_SAME_PLACE_M = 100
_YES_OR_NO = (
    {"": np.nan} | dict.fromkeys(("yes", "y", "true", "1"), 1.0) | dict.fromkeys(("no", "n", "false", "0"), 0.0)
)


def places(names: Sequence[str], xy: Floats, vehicles: Any = 0) -> Any:
    """Make a table of places in the network's CRS."""
    table = pd.DataFrame({"name": pd.Series(names, dtype="str"), "x": xy[:, 0], "y": xy[:, 1]})
    return table.assign(vehicles=vehicles, cost=np.nan, capacity=np.inf, both_sides=np.nan)


def read_places(
    path: Path, around: Surroundings, crs: str, *, stations: bool, layer: str | None = None
) -> tuple[Any, list[Note]]:
    """Read a table or layer of places. Every row must be usable, since one lost station changes the answer."""
    table = open_tables(path, crs=around.crs, sheet=layer)[0]
    rows = table.whole()
    at = read_positions(table, rows, find_pairs(table, rows, {}), find_km_column(table, {}), around)
    table.check(rows, at.columns[0], at.known, "part of a position near the other rows'")
    notes = table.notes + at.notes
    name = find_column(table.header, NAME) or next(
        (c for c in table.header if c not in at.columns and np.isnan(table.numbers(rows, c)).all()), None
    )
    names = rows[name].to_pylist() if name else [""] * len(rows)
    names = [each or f"{path.stem} row {number}" for each, number in zip(names, rows.number, strict=True)]
    figures = site_figures(table, rows, stations=stations)
    if column := find_column(table.header, "bothsides"):
        figures["both_sides"] = _yes_or_no(table, rows, column)
    if stations and "vehicles" not in figures:
        notes.append(note("assumed", f"{path.name} has no column `vehicles`, so each station has one."))
    return places(names, to_metric(at.lon, at.lat, crs), int(stations)).assign(**figures), notes


def _yes_or_no(table: Table, rows: Rows, column: str) -> Floats:
    """Read a column as 1, 0, or NaN where it is empty."""
    cells = [cell.lower() for cell in rows[column].to_pylist()]
    table.check(rows, column, np.isin(cells, list(_YES_OR_NO)), "yes or no")
    return np.array([_YES_OR_NO[cell] for cell in cells])


def site_figures(table: Table, rows: Rows, *, stations: bool) -> dict[str, Any]:
    """Read those of the columns `vehicles`, `cost` and `capacity` that a table has.

    An empty capacity is no limit. A point drawn in a layer, with its vehicles left empty, has one.
    """
    figures = {}
    for key, names in {"vehicles": VEHICLES * stations, "cost": COST, "capacity": CAPACITY}.items():
        if column := find_column(table.header, names):
            values = table.numbers(rows, column)
            unlimited = ~filled(rows[column]) & (key == "capacity")
            if key == "vehicles" and GEOMETRY in table.header:
                values = np.where(filled(rows[column]), values, 1)
            sound = (values >= 0) & (
                np.isfinite(values) if key == "cost" else (values <= 1000) & (values == values.round())
            )
            table.check(rows, column, sound | unlimited, f"a {'' if key == 'cost' else 'whole '}number, zero or more")
            figures[key] = values.astype(np.int64) if key == "vehicles" else np.where(unlimited, np.inf, values)
    return figures


def osm_places(found: Sequence[OsmPlace], kinds: Sequence[str], crs: str) -> tuple[Any, list[Note]]:
    """Take places of some kinds from OpenStreetMap. One mapped both as a point and a building counts once."""
    found = sorted((place for place in found if place.kind in kinds), key=lambda p: (not p.name, p.name, p.lon))
    names = [place.name or f"unnamed ({place.kind})" for place in found]
    xy = to_metric([p.lon for p in found], [p.lat for p in found], crs)
    refusing = {index for index, place in enumerate(found) if not place.takes_emergencies}
    pairs = [pair for pair in KDTree(xy).query_pairs(_SAME_PLACE_M) if refusing.isdisjoint(pair)]
    twins = {later for first, later in pairs if found[first].kind == found[later].kind}
    kept = [index for index in range(len(found)) if index not in twins | refusing]
    text = f"Hospitals tagged as taking no emergencies are left out: {listed(names[i] for i in sorted(refusing))}."
    return places([names[index] for index in kept], xy[kept], 1), [note("info", text)] if refusing else []


def at_posts(posts: Sequence[Post], streets: Streets, route: Route, setting: str) -> Any:
    """Place named kilometre posts on their carriageways."""
    for post in posts:
        route.check(post.km, setting)
    outbound = np.array([post.direction == "outbound" for post in posts])
    xy = route.on_carriageway(streets, np.array([post.km for post in posts]), outbound)
    table = places([post.name for post in posts], xy, [post.vehicles for post in posts])
    return table.assign(both_sides=np.array([post.both_sides for post in posts], dtype=float))


def onto_both_sides(
    streets: Streets, route: Route, xy: Floats, spots: Spots, away_m: Floats, wanted: Bools
) -> tuple[Spots, Floats]:
    """Open the wanted places onto both carriageways, if they stand beside the corridor. Gives all places' spots."""
    km = route.km_at(xy)
    outbound, inbound = (route.spots(streets, km, way) for way in (True, False))
    beside_m = np.min([np.hypot(*(streets.xy(side) - xy).T) for side in (outbound, inbound)], axis=0)
    opened = wanted & (beside_m <= OTHER_CARRIAGEWAY_M)

    def where_opened(side: Spots) -> Spots:
        return Spots(np.where(opened, side.link, spots.link), np.where(opened, side.share, spots.share))

    return replace(where_opened(outbound), opposite=where_opened(inbound)), np.where(opened, beside_m, away_m)


def along_corridor(streets: Streets, route: Route, every_km: float, *, both_sides: bool = False) -> tuple[Any, Spots]:
    """Put a candidate at every interval. A divided road gets one on each carriageway, unless one serves both."""
    km = np.arange(0, route.km + 1e-6, every_km)
    out, back = (route.spots(streets, km, outbound) for outbound in (True, False))
    if both_sides:
        return places([f"km {post:g}" for post in km], streets.xy(out)), replace(out, opposite=back)
    divided = out.link != back.link
    divided &= np.hypot(*(streets.xy(out) - streets.xy(back)).T) > 1
    names = [f"km {post:g}{' outbound' * two}" for post, two in zip(km, divided.tolist(), strict=True)]
    names += [f"km {post:g} inbound" for post in km[divided]]
    spots = out.followed_by(back[divided])
    return places(names, streets.xy(spots)), spots


def generate(
    streets: Streets, area: Any, calls_xy: Floats, weight: Floats, count: int, rng: np.random.Generator, among: Bools
) -> tuple[Any, Spots]:
    """Pick junctions on some links as candidates: two thirds where the calls are, the rest in the gaps that leaves."""
    network = streets.network
    degree = np.bincount(np.r_[network.tail, network.head])
    usable = among & network.settled
    usable = usable & ~network.no_stopping if (usable & ~network.no_stopping).any() else usable
    through = usable & ~network.of_class("service", "living_street", "track")
    links = np.flatnonzero(through & (degree[network.tail] > 2))
    links = links[np.unique(network.tail[links], return_index=True)[1]]
    along, _ = streets.sample(area, max(network.length_m.sum() / (50 * count), 20))
    # Where junctions are scarce, as on a country road, places between them serve too.
    scarce = len(links) < 3 * count
    along = along[usable[along.link] & (scarce | (network.length_m[along.link] > 1000))]
    pool = Spots(links, np.zeros(len(links))).followed_by(along)
    pool = pool[shapely.intersects_xy(area, *streets.xy(pool).T)]
    if not len(pool):
        pool = streets.snap(calls_xy[:1000], usable)[0]
    xy = streets.xy(pool)
    centres = k_means(calls_xy, weight, max(1, 2 * count // 3), rng)
    chosen = list(dict.fromkeys(KDTree(xy).query(centres)[1].tolist()))
    chosen += far_apart(xy, xy[chosen], count - len(chosen), 1)
    spots = pool[np.array(chosen)[np.lexsort((xy[chosen, 0], -xy[chosen, 1]))]]
    streets_named = network.labels[network.label[spots.link], 1]
    names = [f"site {number}{f' ({street})' if street else ''}" for number, street in enumerate(streets_named, 1)]
    return places(names, streets.xy(spots)), spots
