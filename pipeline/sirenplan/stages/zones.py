"""Gather the calls into zones with rates, and the sites beside them."""

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from sirenplan.config.city import City
from sirenplan.config.planning import MOST_ZONES
from sirenplan.demand.clusters import k_means
from sirenplan.demand.rates import unseen_share, zone_rates
from sirenplan.demand.zones import NO_ZONE, Clusters, Hexagons, Polygons, Squares, Stretches, Zoning
from sirenplan.errors import InputError
from sirenplan.files.store import read_frame, write_arrays, write_frame
from sirenplan.notes import Note, counted, note
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.problem import Floats, Ints, sums
from sirenplan.roads.network import Spots
from sirenplan.stages.sites import gather_sites
from sirenplan.stages.stored import Map, load_map
from sirenplan.stages.study import make_study
from sirenplan.stages.workspace import Workspace

_SIZES_M = (
    64000,
    32000,
    16000,
    11000,
    8000,
    5600,
    4000,
    2800,
    2000,
    1400,
    1000,
    700,
    500,
    350,
    250,
    175,
    125,
    90,
    60,
    30,
    10,
)
_MOST_AUTO_ZONES = 10_000


def run(city: City, workspace: Workspace) -> None:
    """Write the zones, their rates, the sites, and the error against the number of zones."""
    ground, folder, about = load_map(workspace), workspace.folder("zones"), workspace.about("calls")
    calls = read_frame(workspace.folder("calls") / "calls.parquet")[["x", "y", "link", "share", "weight", "period"]]
    _, first, position = np.unique(calls["x"] + 1j * calls["y"], return_index=True, return_inverse=True)
    positions = calls.iloc[first].assign(weight=sums(position, calls["weight"])).reset_index(drop=True)
    xy = positions[["x", "y"]].to_numpy()
    notes: list[Note] = []
    sites, hospitals = gather_sites(city, ground, positions, notes)
    study = make_study(city, workspace, ground.streets.network, sites, positions)

    settings = city.zones
    method = settings.method or (
        "polygons"
        if settings.file
        else "clusters"
        if settings.given("count")
        else "h3"
        if settings.resolution
        else "corridor"
        if ground.route
        else "grid"
    )
    fleet = _reference_fleet(study, ground, xy)
    if method == "auto":
        curve = _curve(city, study, ground, xy, fleet, None)
        zoning = _regular(ground, curve[-1]["size_m"])
        notes.append(_auto_note(city, curve[-1]))
    else:
        zoning = _zoning(city, method, ground, positions)
    keys, zone = np.unique(_keys(zoning, xy, study.weight, notes), return_inverse=True)
    _check_count(len(keys))
    points = study.calls[study.typical_calls(zone)]
    if method != "auto":
        curve = _curve(city, study, ground, xy, fleet, len(keys))
    used = {"zones": len(keys), **study.worst_errors(study.router.minutes(study.sites, points), zone, fleet)}

    prior, unseen = np.zeros(len(keys)), 0.0
    if not about["synthetic"] and settings.smoothing != 0:
        empty, spots, metres = _empty_zones(zoning, ground, keys, ground.streets.xy(points))
        _check_count(len(keys) + len(empty))
        if len(empty):
            unseen = settings.smoothing or unseen_share(sums(zone, study.weight), len(empty))
            keys, prior = np.r_[keys, empty], np.r_[prior, metres]
            points = Spots(np.r_[points.link, spots.link], np.r_[points.share, spots.share])
            notes.append(
                note(
                    "assumed",
                    f"{counted(len(empty), 'zone')} with streets had no call, and share {unseen:.1%} of the "
                    "demand (zones.smoothing).",
                )
            )
    counts = np.zeros((len(about["periods"]), len(keys)))
    np.add.at(counts, (calls["period"], zone[position]), calls["weight"])
    rates = zone_rates(counts, np.array([period["per_hour"] for period in about["periods"]]), prior, unseen)

    names, shapes = zoning.draw(keys)
    columns = {
        "zone": names,
        "calls": np.bincount(zone[position], minlength=len(keys)),
        "link": points.link,
        "share": points.share,
    }
    write_frame(folder / "zones.parquet", gpd.GeoDataFrame(columns, geometry=shapes, crs=ground.crs))
    index = {key: place for place, key in enumerate(keys.tolist())}
    sites["zone"] = [index.get(key, -1) for key in zoning.keys(sites[["x", "y"]].to_numpy()).tolist()]
    write_frame(folder / "sites.parquet", sites)
    write_frame(folder / "hospitals.parquet", hospitals)
    write_frame(folder / "positions.parquet", positions.assign(zone=zone, fine_zone=_finer(ground, xy, zone)))
    write_arrays(folder / "rates.npz", {"rates": rates})
    workspace.finish("zones", notes, count=len(keys), method=method, curve=curve, used=used, reference_fleet=fleet)


def _regular(ground: Map, size_m: float) -> Zoning:
    return Stretches(ground.route, size_m) if ground.route else Squares(size_m)


def _zoning(city: City, method: str, ground: Map, positions: Any) -> Zoning:
    settings = city.zones
    if method == "polygons":
        return Polygons.read(settings, ground.crs, city.sites.crs or city.calls.crs)
    if method == "h3":
        return (
            Hexagons(settings.resolution, ground.crs)
            if settings.resolution
            else Hexagons.like_squares(settings.size_m, ground.crs)
        )
    if method == "clusters":
        xy = positions[["x", "y"]].to_numpy()
        centres = k_means(xy, positions["weight"].to_numpy(), settings.count, np.random.default_rng(city.seed))
        outline = shapely.multipoints(np.r_[xy[:: len(xy) // 100_000 + 1], centres]).convex_hull.buffer(
            city.roads.far_m
        )
        return Clusters(centres, outline.intersection(ground.area.buffer(city.roads.max_snap_m)))
    return _regular(ground, settings.size_m) if method == "corridor" else Squares(settings.size_m)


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


def _ladder(ground: Map, xy: Floats) -> Iterator[tuple[float, Ints]]:
    """Yield ever finer regular zonings, each with clearly more zones than the last."""
    along_m = ground.route.km_at(xy) * 1000 if ground.route else None
    count = 0
    for size_m in _SIZES_M:
        if along_m is None or ground.route is None:
            keys = Squares(size_m).keys(xy)
        else:
            keys = np.minimum(along_m, ground.route.km * 1000 - 1e-3).astype(np.int64) // size_m
        zone = np.unique(keys, return_inverse=True)[1]
        if zone.max() + 1 >= max(1.15 * count, min(8, len(xy))) or (size_m == _SIZES_M[-1] and zone.max() >= count):
            count = zone.max() + 1
            yield size_m, zone


def _finer(ground: Map, xy: Floats, zone: Ints) -> Ints:
    """Find zones about four times as many, on which to see how much better a plan could be."""
    for _, fine in _ladder(ground, xy):
        if fine.max() >= min(max(4 * zone.max(), 500), 2 * MOST_ZONES):
            break
    return fine if len(xy) > 2000 else np.arange(len(xy))


def _reference_fleet(study: ZoningStudy, ground: Map, xy: Floats) -> int:
    for _, zone in _ladder(ground, xy):
        if zone.max() >= 300:
            break
    zone_min = study.router.minutes(study.sites, study.calls[study.typical_calls(zone)])
    return study.fleet_size(zone_min, sums(zone, study.weight))


def _curve(
    city: City, study: ZoningStudy, ground: Map, xy: Floats, fleet: int, used: int | None
) -> list[dict[str, float]]:
    """Measure ever finer zonings: until one meets the budget, or until well past the `used` number of zones."""
    curve: list[dict[str, float]] = []
    for size_m, zone in _ladder(ground, xy):
        count = int(zone.max()) + 1
        if curve and count > (_MOST_AUTO_ZONES if used is None else min(max(4 * used, 1000), 5000)):
            break
        zone_min = study.router.minutes(study.sites, study.calls[study.typical_calls(zone)])
        curve.append({"size_m": size_m, "zones": count, **study.worst_errors(zone_min, zone, fleet)})
        if used is None and _within_budget(city, curve[-1]):
            break
    return curve


def _within_budget(city: City, errors: dict[str, float]) -> bool:
    return (
        errors["mean_error"] <= city.zones.max_mean_error and errors["coverage_error"] <= city.zones.max_coverage_error
    )


def _auto_note(city: City, chosen: dict[str, float]) -> Note:
    size = f"{chosen['zones']:,} zones of {chosen['size_m']:,} m"
    if _within_budget(city, chosen):
        return note("info", f"{size} are the fewest tried that meet the error budget.")
    return note("warning", f"No zoning meets the error budget. The finest tried is used: {size}.")


def _empty_zones(zoning: Zoning, ground: Map, keys: Ints, busy_xy: Floats) -> tuple[Ints, Spots, Floats]:
    """Find the zones with streets but no call: their keys, a central spot, and a weight.

    The weight is the length of street, less the farther it is from a zone with calls.
    """
    from scipy.spatial import KDTree

    if ground.route:
        km = np.arange(0.005, ground.route.km, 0.01)
        spots, metres = ground.route.spots(ground.streets, km, True), np.full(len(km), 10.0)
    else:
        spots, metres = ground.streets.sample(ground.area, 50)
    xy = ground.streets.xy(spots)
    key = zoning.keys(xy)
    empty = (key != NO_ZONE) & ~np.isin(key, keys)
    spots, metres, xy = spots[empty], metres[empty], xy[empty]
    found, zone = np.unique(key[empty], return_inverse=True)
    length_m = sums(zone, metres)
    centre = np.stack([sums(zone, metres * axis) / length_m for axis in xy.T], axis=1)
    order = np.lexsort((np.hypot(*(xy - centre[zone]).T), ground.streets.network.no_stopping[spots.link], zone))
    away_km = KDTree(busy_xy).query(centre)[0] / 1000
    return (found, spots[order[np.searchsorted(zone[order], np.arange(len(found)))]], length_m / (1 + away_km) ** 2)
