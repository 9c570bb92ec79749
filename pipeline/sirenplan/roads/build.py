"""Turn tagged ways into a strongly connected network, and account for what is left out."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import shapely

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.crs import ELLIPSOID, metric_crs, to_degrees, to_metric, widen
from sirenplan.roads.network import Network
from sirenplan.roads.segments import Segments, join_crossings, join_loose_ends, largest_strong_part, merge_twins
from sirenplan.roads.tags import Rule, read_tags
from sirenplan.roads.ways import Ways


@dataclass(frozen=True)
class Built:
    """A network, the ways left out of it by reason, and the lines that are not connected to it."""

    network: Network
    ways_left_out: dict[str, int]
    cut_off: Any
    cut_off_km: float
    notes: list[Note]


def build_network(ways: Ways, settings: Roads, area: Any = None, source: object = "roads") -> Built:
    """Apply the tag rules, clip to the area (in degrees) with its margin, and keep the largest strong part."""

    @cache
    def rule_for(*tags: tuple[str, str]) -> Rule | str:
        return read_tags(dict(tags), classes=settings.classes, speeds_kmh=settings.speeds_kmh)

    rules = [rule_for(*(tag for tag in tags.items() if tag[0] not in ("name", "ref"))) for tags in ways.tags]
    left_out = Counter(rule for rule in rules if isinstance(rule, str))
    notes = list(ways.notes)
    if unused := set(settings.speeds_kmh) - {rule.road_class for rule in rules if isinstance(rule, Rule)}:
        notes.append(note("warning", f"No road has the class {listed(sorted(unused))} of roads.speeds_kmh."))
    pieces, crs = _cut(ways, rules, settings, area, source, notes)
    if ways.drawn:
        pieces = _join(pieces, settings.join_crossings, notes)
    kept = largest_strong_part(pieces)
    if not kept.any():
        raise InputError(f"{source}: no road leads back to where it started. Check the one-way column.")
    network = _link(pieces.take(kept), rules, ways, crs)
    cut_off_km = float(pieces.map_length_m()[~kept].sum() / 1000)
    share = cut_off_km / (cut_off_km + network.km)
    if cut_off_km:
        text = f"{cut_off_km:,.1f} km of road ({share:.1%}) cannot be both reached and left, and is not used."
        advice = " See the layer roads_cut_off: calls there are moved to the nearest connected road."
        notes.append(note("warning", text + advice) if share > 0.05 else note("info", text))
    return Built(network, dict(left_out), pieces.take(~kept).lines(), cut_off_km, notes)


def _cut(
    ways: Ways, rules: list[Rule | str], settings: Roads, area: Any, source: object, notes: list[Note]
) -> tuple[Segments, str]:
    """Cut the usable ways near the area into straight pieces, in a metric CRS."""
    kmh = np.array([rule[1:3] if isinstance(rule, Rule) else (0, 0) for rule in rules], float).reshape(-1, 2)
    way = np.repeat(np.arange(len(rules)), np.diff(ways.start))
    at = np.flatnonzero((way[:-1] == way[1:]) & kmh[way[:-1]].any(axis=1) & (np.diff(ways.node) != 0))
    placed = np.isfinite(ways.lon[at] + ways.lon[at + 1])
    if not placed.all():
        broken = counted(len(np.unique(way[at[~placed]])), "road")
        notes.append(note("warning", f"{broken} run through nodes that the file lacks, and stop there."))
    at = at[placed]
    if not len(at):
        raise InputError(f"{source}: holds no road that a vehicle may use. Check the file, and roads.classes.")
    points = np.stack([ways.lon, ways.lat], axis=1)
    centre = (points[at].min(axis=0) + points[at].max(axis=0)) / 2
    if area is not None:
        extent = [*points[at].min(axis=0).round(3).tolist(), *points[at].max(axis=0).round(3).tolist()]
        lines = shapely.linestrings(np.stack([points[at], points[at + 1]], axis=1))
        around = widen(area, settings.margin_m)
        shapely.prepare([area, around])
        near = shapely.intersects(around, lines)
        if not shapely.intersects(area, lines[near]).any():
            raise InputError(
                f"{source}: has no road in the area {[round(v, 3) for v in area.bounds]}. Its roads lie in "
                f"{extent}. Check that area is [west, south, east, north], and that this is the right file."
            )
        at, centre = at[near], area.centroid.coords[0]
    crs = metric_crs(*centre)
    _, first, vertex = np.unique(ways.node[np.r_[at, at + 1]], return_index=True, return_inverse=True)
    xy = to_metric(ways.lon[np.r_[at, at + 1][first]], ways.lat[np.r_[at, at + 1][first]], crs)
    if not np.isfinite(xy).all() or np.ptp(xy, axis=0).max() > 2e6:
        raise InputError(f"{source}: its roads span more than the limit of 2,000 km. Give a smaller area.")
    return merge_twins(Segments(xy, vertex[: len(at)], vertex[len(at) :], way[at], kmh[way[at]])), crs


def _join(pieces: Segments, crossings: bool | None, notes: list[Note]) -> Segments:
    def connected(candidate: Segments) -> float:
        return float(np.average(largest_strong_part(candidate), weights=candidate.map_length_m()))

    pieces = join_loose_ends(pieces)
    if crossings:
        return join_crossings(pieces)
    if crossings is None and (before := connected(pieces)) < 0.8:
        joined = join_crossings(pieces)
        if connected(joined) > before + 0.1:
            text = "The road lines cross without junctions, so every crossing, even a bridge, became one."
            notes.append(note("assumed", f"{text} To forbid that, set roads.join_crossings: false."))
            return joined
    return pieces


def _link(pieces: Segments, rules: list[Any], ways: Ways, crs: str) -> Network:
    """Chain pieces into links that run from junction to junction within one way."""
    continues = (
        (pieces.way[1:] == pieces.way[:-1])
        & (pieces.tail[1:] == pieces.head[:-1])
        & (pieces.degree()[pieces.tail[1:]] == 2)
        & (pieces.kmh[1:] == pieces.kmh[:-1]).all(axis=1)
    )
    first = np.flatnonzero(np.r_[True, ~continues])
    end = np.r_[first[1:], len(pieces.tail)]
    _, node = np.unique(np.r_[pieces.tail[first], pieces.head[end - 1]], return_inverse=True)
    lon, lat = to_degrees(pieces.xy, crs)
    ends: Any = [v[i].tolist() for i in (pieces.tail, pieces.head) for v in (lon, lat)]
    length_m = ELLIPSOID.inv(*ends)[2]
    drawn = pieces.xy[np.insert(pieces.tail, end, pieces.head[end - 1])]
    labels: dict[tuple[str, str], int] = {}
    way = pieces.way[first].tolist()
    names = (ways.tags[i].get("name") or ways.tags[i].get("ref", "") for i in way)
    label = [
        labels.setdefault((rules[i].road_class, name[:80]), len(labels)) for i, name in zip(way, names, strict=True)
    ]
    return Network(
        crs=crs,
        tail=node[: len(first)],
        head=node[len(first) :],
        length_m=np.add.reduceat(length_m, first),
        forward_kmh=pieces.kmh[first, 0],
        backward_kmh=pieces.kmh[first, 1],
        speed_assumed=np.array([rules[i].speed_assumed for i in way]),
        no_stopping=np.array([rules[i].no_stopping for i in way]),
        label=np.array(label),
        labels=np.array(list(labels)),
        x=drawn[:, 0].copy(),
        y=drawn[:, 1].copy(),
        start=np.r_[first, len(pieces.tail)] + np.arange(len(first) + 1),
    )
