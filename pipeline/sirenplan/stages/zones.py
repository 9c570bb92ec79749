"""Gather the calls into zones with rates, and the sites beside them."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from sirenplan.config.city import City
from sirenplan.config.planning import MOST_ZONES
from sirenplan.demand.sides import UNREACHED, Sides, number_zones
from sirenplan.demand.zones import NO_ZONE, Polygons, Zoning
from sirenplan.errors import InputError
from sirenplan.estimation.rates import unseen_share, zone_rates
from sirenplan.estimation.runs import FIRST
from sirenplan.files.store import read_frame, write_arrays, write_frame
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.notes import Note, counted, note
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.records.calibration import CalibrationRecord
from sirenplan.records.roads import load_map
from sirenplan.records.routing import as_served
from sirenplan.records.workspace import Workspace
from sirenplan.records.zones import ZonesRecord
from sirenplan.roads.corridor import BOTH, DIRECTIONS, INBOUND, OUTBOUND, Route
from sirenplan.roads.network import Spots
from sirenplan.stages.sites import gather_sites
from sirenplan.stages.zoning import Chooser


def run(city: City, workspace: Workspace) -> None:
    """Write the zones, their rates, the sites, and the error against the number of zones."""
    ground, folder, about = load_map(workspace), workspace.folder("zones"), workspace.about("calls")
    calls = read_frame(workspace.folder("calls") / "calls.parquet")
    calls = calls[["x", "y", "weight", "period"]].assign(**Spots.of(calls).columns())
    _, first, position = np.unique(calls["x"] + 1j * calls["y"], return_index=True, return_inverse=True)
    positions = calls.iloc[first].assign(weight=sums(position, calls["weight"])).reset_index(drop=True)
    notes: list[Note] = []
    sites, hospitals = gather_sites(city, ground, positions, notes)
    network = as_served(ground.streets, sites).network
    if network is not ground.streets.network:
        text = "A ferry joins shores that each have a station. It is not used: each shore has its own vehicles."
        notes.append(note("assumed", text))
    open_to_plans = sites["existing"] | (sites["capacity"] > 0) | (sites.index == 0)
    calibration = workspace.read(CalibrationRecord)
    limit_min = city.service.standard_min - calibration.service.delay_min
    study = ZoningStudy.of(network, calibration.travel, sites[open_to_plans], positions, limit_min)
    sides = Sides(ground.streets, ground.route, np.isin(network.part, network.part[sites["link"]]))

    chooser = Chooser(city, ground, study, positions[["x", "y"]].to_numpy(), sides.of(study.calls))
    smooth = not about["synthetic"] and city.zones.smoothing != 0
    few, kept = study.sample()
    trials = chooser if few is study else Chooser(city, ground, few, chooser.xy[kept], chooser.side[kept])
    zoning, curve = trials.auto(notes, with_streets=smooth) if chooser.method == "auto" else (chooser.named(), [])
    keys, zone = number_zones(_keys(zoning, chooser.xy, study.weight, notes), chooser.side)
    _check_count(len(keys))
    used = (
        curve[-1] if curve else replace(trials.errors(np.unique(zone[kept], return_inverse=True)[1]), zones=len(keys))
    )
    curve = curve or trials.curve(len(keys))
    points = study.calls[study.typical_calls(zone)]

    prior, unseen = np.zeros(len(keys)), 0.0
    if smooth:
        empty, spots, metres = _empty_zones(zoning, chooser, sides, keys, ground.streets.xy(points))
        _check_count(len(keys) + len(empty))
        if len(empty):
            unseen = city.zones.smoothing or unseen_share(sums(zone, study.weight), len(empty))
            keys, prior = np.r_[keys, empty], np.r_[prior, metres]
            points = points.followed_by(spots)
            text = f"{unseen:.1%} of the demand is moved to {counted(len(empty), 'zone')} with streets but no call"
            notes.append(note("assumed", f"{text} (zones.smoothing)."))
    counts = np.zeros((len(about["periods"]), len(keys)))
    np.add.at(counts, (calls["period"], zone[position]), calls["weight"])
    rates = zone_rates(counts, np.array([period["per_hour"] for period in about["periods"]]), prior, unseen)

    names, shapes = sides.draw(zoning, keys)
    columns = {"zone": names, "calls": np.bincount(zone[position], minlength=len(keys)), **points.columns()}
    if ground.route:
        columns |= _along_the_road(ground.route, shapes, keys[:, 1])
    write_frame(folder / "zones.parquet", gpd.GeoDataFrame(columns, geometry=shapes, crs=ground.crs))
    index = {(key, side): place for place, (key, side) in enumerate(keys.tolist())}
    site_keys = zip(zoning.keys(sites[["x", "y"]].to_numpy()).tolist(), sides.of(Spots.of(sites)).tolist(), strict=True)
    sites["zone"] = [index.get(key, -1) for key in site_keys]
    write_frame(folder / "sites.parquet", sites)
    write_frame(folder / "hospitals.parquet", hospitals)
    write_frame(folder / "positions.parquet", positions.assign(zone=zone, fine_zone=chooser.finer(zone)))
    write_arrays(folder / "rates.npz", {"rates": rates, "other_rates": _other_rates(workspace, positions, zone, rates)})
    workspace.write(
        ZonesRecord(
            notes=notes, count=len(keys), method=chooser.method, curve=curve, used=used, reference_fleet=trials.fleet
        )
    )


def _along_the_road(route: Route, shapes: Any, sides: Ints) -> dict[str, Any]:
    """Give each zone's post and direction. The post is its middle's, since its point is a single call's."""
    direction = np.where((sides == OUTBOUND) | (sides == INBOUND), sides, BOTH)
    post_km = route.km_at(shapely.get_coordinates(shapely.centroid(shapes))).round(2)
    return {"post_km": post_km, "direction": np.array(DIRECTIONS)[direction]}


def _other_rates(workspace: Workspace, positions: Any, zone: Ints, rates: Floats) -> Floats:
    """Put each other run in the zone of the nearest call. Those without a place in the area follow the calls."""
    if not (other := workspace.about("calls").get("other_runs")):
        return np.zeros_like(rates)
    runs = read_frame(workspace.folder("calls") / "runs.parquet")
    runs = runs[runs["kind"] != FIRST]
    placed = runs[runs["link"] >= 0]
    counts = np.outer(
        np.bincount(runs["period"][runs["link"] < 0], minlength=len(rates)), rates.sum(axis=0) / rates.sum()
    )
    nearest = KDTree(positions[["x", "y"]].to_numpy()).query(placed[["x", "y"]].to_numpy())[1]
    np.add.at(counts, (placed["period"], zone[nearest]), 1)
    return zone_rates(counts.astype(np.float64), np.array(other["per_hour"]), np.zeros(rates.shape[1]), 0)


def _keys(zoning: Zoning, xy: Floats, weight: Floats, notes: list[Note]) -> Ints:
    keys = zoning.keys(xy)
    if isinstance(zoning, Polygons) and (outside := keys == NO_ZONE).any():
        share = np.average(outside, weights=weight)
        if share > 0.5:
            raise InputError(
                f"zones.file: {share:.0%} of the calls lie in none of its polygons. Check the layer, or use it "
                "as area.file too."
            )
        keys[outside] = zoning.nearest(xy[outside])
        notes.append(
            note("warning", f"{share:.1%} of the calls lie in no polygon of zones.file, and count in the nearest.")
        )
    return keys


def _check_count(count: int) -> None:
    if count > MOST_ZONES:
        raise InputError(
            f"zones: {count:,} zones are past the limit of {MOST_ZONES:,}. Raise zones.size_m, or give a smaller area."
        )


def _empty_zones(
    zoning: Zoning, chooser: Chooser, sides: Sides, keys: Ints, busy_xy: Floats
) -> tuple[Ints, Spots, Floats]:
    """Find the zones with streets that a site reaches but no call: their keys, a central spot, and a weight.

    The weight is the length of street, less the farther it is from a zone with calls.
    """
    spots, xy, metres = chooser.streets
    key, side = zoning.keys(xy), sides.of(spots)
    # Numbered together with the zones that have calls, to see which streets lie in those.
    together = number_zones(np.r_[keys[:, 0], key], np.r_[keys[:, 1], side])[1]
    empty = (key != NO_ZONE) & (side != UNREACHED) & ~np.isin(together[len(keys) :], together[: len(keys)])
    spots, metres, xy = spots[empty], metres[empty], xy[empty]
    found, zone = number_zones(key[empty], side[empty])
    length_m = sums(zone, metres)
    centre = np.stack([sums(zone, metres * axis) / length_m for axis in xy.T], axis=1)
    no_stopping = chooser.ground.streets.network.no_stopping[spots.link]
    order = np.lexsort((np.hypot(*(xy - centre[zone]).T), no_stopping, zone))
    away_km = KDTree(busy_xy).query(centre)[0] / 1000
    return found, spots[order[np.searchsorted(zone[order], np.arange(len(found)))]], length_m / (1 + away_km) ** 2
