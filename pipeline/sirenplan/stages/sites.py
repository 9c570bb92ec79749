"""The sites and hospitals of the zones stage."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.config.planning import MOST_SITES
from sirenplan.demand import sites
from sirenplan.errors import InputError
from sirenplan.export.geopackage.edits import refuse_unedited_output
from sirenplan.files.names import unique_labels
from sirenplan.model.arrays import sums
from sirenplan.notes import Note, counted, listed, note
from sirenplan.records.roads import Map
from sirenplan.roads.network import MAIN_PART, Spots
from sirenplan.roads.snap import off_road_min

_SAME_SITE_M = 1.0
_INTERVALS_KM = (0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 1e4)
_WORTH_A_SITE = 0.05
"""An unconnected part with this share of the calls gets candidates. A smaller one is more often a slip of the map."""


def gather_sites(city: City, ground: Map, calls: Any, notes: list[Note]) -> tuple[Any, Any]:
    """Give the sites, today's stations first, and the hospitals, all placed on the network."""
    settings = city.sites
    existing = given_places(city, ground, "existing", notes).fillna({"cost": 0})
    found = _candidates(city, ground, calls, existing, notes)
    found = found.fillna({"cost": np.nan if settings.new_site_cost is None else settings.new_site_cost})
    table = pd.concat([existing.assign(existing=True), found.assign(existing=False, vehicles=0)], ignore_index=True)
    # A candidates file often lists today's stations again.
    table = table[table["existing"] | ~table.duplicated(["link", "share", "name"])].reset_index(drop=True)
    table = _with_layouts(city, ground, table, notes)
    if not 0 < len(table) <= MOST_SITES:
        raise InputError(
            f"sites: there are {len(table):,} sites; 1 to {MOST_SITES:,} are allowed. Change sites.candidates."
        )
    if settings.both_sides and not ground.route:
        notes.append(note("warning", "sites.both_sides was not used: it needs area.corridor."))
    return table.assign(name=unique_labels(table["name"])), given_places(city, ground, "hospitals", notes)


def _candidates(city: City, ground: Map, calls: Any, existing: Any, notes: list[Note]) -> Any:
    """Give the planner's own candidates, or generate some."""
    settings, route, count = city.sites, ground.route, city.sites.candidates
    if not isinstance(count, int) or not (count or (route and settings.every_km)):
        return given_places(city, ground, "candidates", notes)
    if route:
        every_km = settings.every_km or next(km for km in _INTERVALS_KM if route.km / km < count)
        found, spots = sites.along_corridor(ground.streets, route, every_km, both_sides=settings.both_sides)
    else:
        part = ground.streets.network.part
        share = sums(part[calls["link"]], calls["weight"]) / calls["weight"].sum()
        wanted = np.isin(part, [MAIN_PART, *part[existing["link"]], *np.flatnonzero(share >= _WORTH_A_SITE)])
        near = calls[wanted[calls["link"]]] if wanted[calls["link"]].any() else calls
        xy, weight, rng = near[["x", "y"]].to_numpy(), near["weight"].to_numpy(), np.random.default_rng(city.seed)
        found, spots = sites.generate(ground.streets, ground.area, xy, weight, count, rng, wanted)
    text = (
        f"The {len(found):,} candidate sites are points on the road. Whether a vehicle can be posted there is not "
        "checked."
    )
    notes.append(note("assumed", text))
    return _at(found, spots).assign(road_m=0.0)


def _at(table: Any, spots: Spots) -> Any:
    """Give every table of places the same columns, whether or not some open onto both carriageways."""
    second = spots.entrances()[-1]
    return table.assign(**spots.columns() | {"opposite_link": second.link, "opposite_share": second.share})


def _with_layouts(city: City, ground: Map, table: Any, notes: list[Note]) -> Any:
    """Give each of the planner's layouts a column of vehicles. A station at no site becomes one for it alone."""
    for name, layout in city.sites.layouts.items():
        refuse_unedited_output(layout.file, layout.layer, f"sites.layouts.{name}")
        drawn, column = given_places(city, ground, f"layouts.{name}", notes), f"layout {name}"
        if not drawn["vehicles"].any():
            raise InputError(f"{layout.file}: holds no vehicle. Fill in the column `vehicles`.")
        table[column] = 0
        for _, station in drawn.iterrows():
            away_m = np.hypot(table["x"] - station["x"], table["y"] - station["y"])
            if len(table) and away_m.min() < _SAME_SITE_M:
                table.loc[away_m.idxmin(), column] += station["vehicles"]
            else:
                label = f"{station['name']} ({name})" if station["name"] in set(table["name"]) else station["name"]
                own = {"name": label, "existing": False, "vehicles": 0, "capacity": 0.0, column: station["vehicles"]}
                new = {**dict.fromkeys(table, 0), **station, "cost": city.sites.new_site_cost or 0.0, **own}
                table = pd.concat([table, pd.DataFrame([new])], ignore_index=True)
    return table


def given_places(city: City, ground: Map, key: str, notes: list[Note]) -> Any:
    """Read one of the `sites` keys, put its places on the roads, and report those that sit badly there."""
    layout = city.sites.layouts.get(key.partition(".")[2])
    value, setting = layout.file if layout else getattr(city.sites, key), f"sites.{key}"
    if isinstance(value, Path):
        around, stations = ground.surroundings(city, "sites"), key == "existing" or bool(layout)
        layer = layout.layer if layout else None
        table, found = sites.read_places(value, around, ground.crs, stations=stations, layer=layer)
        notes += found
    elif isinstance(value, list) and ground.route:
        table = sites.at_posts(value, ground.streets, ground.route, setting)
    else:
        table, found = sites.osm_places(ground.record.places, city.sites.osm_kinds(key), ground.crs)
        notes += found

    table = _on_the_roads(city, ground, table, at_posts=isinstance(value, list))
    off = table["road_m"] > city.roads.max_snap_m
    if off.all() and isinstance(value, Path):
        raise InputError(f"{value}: none of its places lies near the roads. Check its coordinates, and sites.crs.")
    notes += _placing_notes(city, ground, table, setting)
    table = table[~off]
    if isinstance(value, str) and table.empty:
        notes.append(note("warning", f"{setting}: the road source holds none from OpenStreetMap. Name a file of them."))
    elif isinstance(value, str) and key == "existing":
        text = f"Today's {len(table)} stations are OpenStreetMap's, with one vehicle each. Check them."
        notes.append(note("assumed", text))
    return table


def _on_the_roads(city: City, ground: Map, table: Any, *, at_posts: bool) -> Any:
    xy, streets = table[["x", "y"]].to_numpy(), ground.streets
    # A kilometre post is on its carriageway, and not on the street beside it.
    spots, away_m = streets.snap(xy, streets.network.settled) if at_posts else streets.snap_buildings(xy)
    both_sides = table["both_sides"].fillna(float(city.sites.both_sides)).to_numpy() > 0
    if ground.route and both_sides.any():
        spots, away_m = sites.onto_both_sides(streets, ground.route, xy, spots, away_m, both_sides)
    return _at(table, spots).assign(off_road_min=off_road_min(away_m, city.roads.off_road_kmh), road_m=away_m)


def _placing_notes(city: City, ground: Map, table: Any, setting: str) -> list[Note]:
    away_m = table["road_m"].to_numpy()
    off = away_m > city.roads.max_snap_m
    apart = ground.streets.network.part[table["link"]] != MAIN_PART
    fates = {
        "left out, being far from any road": off,
        f"far from the road, with the stretch between taken at {city.roads.off_road_kmh:g} km/h": (
            ~off & (away_m > city.roads.far_m)
        ),
        "on roads that do not connect with the main network, and so of use only there": ~off & apart,
    }
    notes = []
    for fate, chosen in fates.items():
        if chosen.any():
            pairs = zip(table["name"][chosen], away_m[chosen], strict=True)
            names = listed(f"{name} ({metres:,.0f} m)" for name, metres in pairs)
            notes.append(note("warning", f"{setting}: {counted(chosen.sum(), 'place')} {fate}: {names}."))
    return notes
