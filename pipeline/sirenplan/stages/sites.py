"""The sites and hospitals of the zones stage."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.config.planning import MOST_SITES
from sirenplan.demand import sites
from sirenplan.errors import InputError
from sirenplan.export.edits import refuse_unedited_output
from sirenplan.files.names import unique_labels
from sirenplan.notes import Note, listed, note
from sirenplan.stages.stored import Map

_OSM_KINDS = {"osm": ["fire", "ambulance"], "osm_fire": ["fire"], "osm_ambulance": ["ambulance"]}
_SAME_SITE_M = 1.0


def gather_sites(city: City, ground: Map, calls: Any, notes: list[Note]) -> tuple[Any, Any]:
    """Give the sites, today's stations first, and the hospitals, all placed on the network."""
    existing = given_places(city, ground, "existing", notes)
    settings = city.sites
    if settings.every_km and ground.route and not isinstance(settings.candidates, Path | list):
        found, spots = sites.along_corridor(ground.streets, ground.route, settings.every_km)
    elif isinstance(settings.candidates, int) and settings.candidates:
        if ground.route:
            every_km = next(
                km for km in (0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 1e4) if ground.route.km / km < settings.candidates
            )
            found, spots = sites.along_corridor(ground.streets, ground.route, every_km)
        else:
            xy, rng = calls[["x", "y"]].to_numpy(), np.random.default_rng(city.seed)
            found, spots = sites.generate(
                ground.streets, ground.area, xy, calls["weight"].to_numpy(), settings.candidates, rng
            )
    else:
        found, spots = given_places(city, ground, "candidates", notes), None
    if spots is not None:
        found = found.assign(link=spots.link, share=spots.share, road_m=0.0)
        notes.append(
            note(
                "assumed",
                f"The {len(found):,} candidate sites are points on the road. Whether a vehicle can be posted "
                "there is not checked.",
            )
        )
    existing, found = (
        existing.fillna({"cost": 0}),
        found.fillna({"cost": np.nan if settings.new_site_cost is None else settings.new_site_cost}),
    )
    table = pd.concat([existing.assign(existing=True), found.assign(existing=False, vehicles=0)], ignore_index=True)
    # A candidates file often lists today's stations again.
    table = table[table["existing"] | ~table.duplicated(["link", "share", "name"])].reset_index(drop=True)
    table = _with_layouts(city, ground, table, notes)
    if not 0 < len(table) <= MOST_SITES:
        raise InputError(
            f"sites: there are {len(table):,} sites; 1 to {MOST_SITES:,} are allowed. Change sites.candidates."
        )
    return table.assign(name=unique_labels(table["name"])), given_places(city, ground, "hospitals", notes)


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
    """Read one of the `sites` keys, and report places far from a road."""
    layout = city.sites.layouts.get(key.partition(".")[2])
    value, setting = layout.file if layout else getattr(city.sites, key), f"sites.{key}"
    if isinstance(value, Path):
        table, found = sites.read_places(
            value,
            ground.surroundings(city, "sites"),
            ground.crs,
            stations=key == "existing" or bool(layout),
            layer=layout.layer if layout else None,
        )
        notes += found
    elif isinstance(value, list) and ground.route:
        table = sites.at_posts(value, ground.route, setting)
    else:
        kinds = [] if not isinstance(value, str) else ["hospital"] if key == "hospitals" else _OSM_KINDS[value]
        table = sites.osm_places(ground.about["places"], kinds, ground.crs)
    spots, away_m = ground.streets.snap_buildings(table[["x", "y"]].to_numpy())
    table = table.assign(link=spots.link, share=spots.share, road_m=away_m)
    off = away_m > city.roads.max_snap_m
    if off.all() and isinstance(value, Path):
        raise InputError(f"{value}: none of its places lies near the roads. Check its coordinates, and sites.crs.")
    for chosen, fate in ((off, "left out, being"), (~off & (away_m > city.roads.far_m), "moved to the road, which is")):
        if chosen.any():
            names = listed(
                f"{name} ({metres:,.0f} m)" for name, metres in zip(table["name"][chosen], away_m[chosen], strict=True)
            )
            notes.append(
                note(
                    "warning",
                    f"{setting}: {chosen.sum():,} {fate} far {'from any road' if chosen is off else 'away'}: {names}.",
                )
            )
    table = table[~off]
    if isinstance(value, str) and table.empty:
        notes.append(note("warning", f"{setting}: the road source holds none from OpenStreetMap. Name a file of them."))
    elif isinstance(value, str) and key == "existing":
        notes.append(
            note("assumed", f"Today's {len(table)} stations are OpenStreetMap's, with one vehicle each. Check them.")
        )
    return table
