"""Turn tagged ways into a network, and account for what is left out."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import shapely

from sirenplan.config.area import Corridor, Roads
from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.carriageways import add_crossovers, trace_route, turning_roads
from sirenplan.roads.clip import cut_pieces
from sirenplan.roads.corridor import Route, find_route, unconnected_notes
from sirenplan.roads.crs import ELLIPSOID, in_metres
from sirenplan.roads.junctions import Doubts, find_doubts, make_junctions
from sirenplan.roads.last_resort import admit_last_resorts
from sirenplan.roads.links import Road, chain_links
from sirenplan.roads.network import FERRY, MAIN_PART, Network
from sirenplan.roads.segments import Segments, without_empty_pieces
from sirenplan.roads.snap import Streets
from sirenplan.roads.speeds import duration_min
from sirenplan.roads.tags import NOT_IN_CLASSES, Rule, read_tags
from sirenplan.roads.ways import Ways

_UNUSED = Rule("", 0, 0, speed_assumed=False)
_MUCH_CUT_OFF = 0.05


@dataclass(frozen=True)
class Built:
    """A network, and what was found on the way to it."""

    network: Network
    ways_left_out: dict[str, int]
    """By reason."""
    one_way_traps: Any
    """The lines that cannot be both reached and left, and so are in no part of the network."""
    cut_off_km: float
    """The length of those, and of the parts besides the main one."""
    doubts: Doubts | None
    """In a drawn layer, the places where lines may have been meant to meet."""
    route: Route | None
    notes: list[Note]


def build_network(
    ways: Ways, settings: Roads, area: Any = None, source: object = "roads", corridor: Corridor | None = None
) -> Built:
    """Apply the tag rules, clip to the area (in degrees) with its margin, and join what can be joined."""
    rules, other_class = _rules(ways, settings, on_corridor=bool(corridor))
    left_out = Counter(rule for rule in rules if isinstance(rule, str))
    roads = [_road(ways, way, rule, settings) for way, rule in enumerate(rules)]
    kmh = np.array([(road.rule.forward_kmh, road.rule.backward_kmh) for road in roads], float).reshape(-1, 2)
    grade = np.array([road.rule.grade for road in roads], np.int64)
    layer = grade.astype(float) if ways.layer is None else np.where(ways.layer == 0, grade, ways.layer)

    pieces, crs, notes = cut_pieces(ways, kmh, grade == FERRY, area, settings.margin_m, source)
    notes = [*ways.notes, *_unused_speed_notes(roads, settings), *notes]
    outline, doubts, route = None if area is None else in_metres(area, crs), None, None
    if ways.drawn:
        pieces, found = make_junctions(pieces, layer, settings)
        notes += found
    if corridor and (other_class.any() or corridor.crossovers):
        chosen = ~other_class[pieces.way]
        if not chosen.any():
            raise InputError(f"{source}: has no road of roads.classes in the corridor. Check both.")
        route, found = trace_route(pieces.take(chosen), roads, corridor, outline, crs)
        turning = turning_roads(pieces, chosen, route)
        left_out[NOT_IN_CLASSES] += int(other_class.sum()) - len(np.unique(pieces.way[turning]))
        notes += found + _turning_notes(pieces.map_length_m()[turning].sum() / 1000)
        pieces = pieces.take(chosen | turning)
    if ways.drawn:
        doubts, found = find_doubts(pieces, layer, settings)
        notes += found
    if corridor and route and corridor.crossovers:
        pieces, roads, added = add_crossovers(pieces, roads, route, corridor.crossovers, crs)
        notes.append(added)

    network, traps, cut_off_km = _connect(pieces, roads, outline, crs)
    if network is None:
        fix = "Add area.corridor.crossovers." if corridor else "Check the one-way column."
        raise InputError(f"{source}: no road leads back to where it started. {fix}")
    if corridor and route is None:
        route, found = find_route(Streets(network), corridor, outline)
        notes += found
    elif route:
        notes += unconnected_notes(Streets(network), route)
    notes += _cut_off_notes(cut_off_km, network, on_corridor=bool(corridor))
    notes += _last_resort_notes(network, settings) + _barrier_notes(ways, kmh)
    return Built(network, dict(+left_out), traps, cut_off_km, doubts, route, notes)


def _rules(ways: Ways, settings: Roads, *, on_corridor: bool) -> tuple[list[Rule | str], Bools]:
    """Give each way's rule. On a corridor, those outside `roads.classes` get one too, and are marked.

    They may be where vehicles turn round.
    """

    @cache
    def rule_for(*pairs: tuple[str, str]) -> tuple[Rule | str, bool]:
        rule = read_tags(dict(pairs), classes=settings.classes, speeds_kmh=settings.speeds_kmh)
        if on_corridor and rule == NOT_IN_CLASSES:
            in_any_class = read_tags(dict(pairs), speeds_kmh=settings.speeds_kmh)
            return (in_any_class, True) if isinstance(in_any_class, Rule) else (rule, False)
        return rule, False

    found = [rule_for(*(pair for pair in tags.items() if pair[0] not in ("name", "ref"))) for tags in ways.tags]
    return [rule for rule, _ in found], np.array([marked for _, marked in found], dtype=bool)


def _road(ways: Ways, way: int, rule: Rule | str, settings: Roads) -> Road:
    """Name a way. A ferry gets the speed at which its length takes the crossing, and the wait for it."""
    tags = ways.tags[way]
    if isinstance(rule, str):
        rule = _UNUSED
    elif rule.grade == FERRY:
        entries = slice(ways.start[way], ways.start[way + 1])
        placed = np.isfinite(ways.lon[entries])
        km = ELLIPSOID.line_length(ways.lon[entries][placed].tolist(), ways.lat[entries][placed].tolist()) / 1000
        crossing_min = duration_min(tags.get("duration", "")) or 60 * km / rule.forward_kmh
        kmh = 60 * km / (crossing_min + settings.ferry_wait_min) if km else 0.0
        rule = rule._replace(forward_kmh=kmh, backward_kmh=kmh)
    return Road(rule, tags.get("name") or tags.get("ref", ""))


def _connect(pieces: Segments, roads: list[Road], outline: Any, crs: str) -> tuple[Network | None, Any, float]:
    """Give the network, if any road is connected; the one-way traps; and the kilometres outside the main part."""
    last_resort = np.array([road.rule.last_resort for road in roads])
    ferry = np.array([road.rule.grade == FERRY for road in roads])
    pieces = admit_last_resorts(without_empty_pieces(pieces), last_resort, ferry)
    part, inside = _numbered_parts(pieces, last_resort, outline)
    cut_off = (~inside | (part != MAIN_PART)) & ~last_resort[pieces.way]
    network = chain_links(pieces.take(inside), part[inside], roads, crs) if inside.any() else None
    return network, pieces.take(~inside).lines, float(pieces.map_length_m()[cut_off].sum() / 1000)


def _numbered_parts(pieces: Segments, last_resort: Bools, outline: Any) -> tuple[Ints, Bools]:
    """Give each piece its part, and whether it lies inside one. The main part has the most road in the area."""
    part, inside = pieces.strong_parts()
    part, length_m = part[pieces.tail], pieces.map_length_m() * inside
    counts = ~last_resort[pieces.way]
    if outline is not None:
        shapely.prepare(outline)
        counts &= shapely.intersects_xy(outline, *pieces.xy[pieces.tail].T)
    largest_first = np.lexsort((-sums(part, length_m), -sums(part, length_m * counts)))
    return np.argsort(largest_first)[part], inside


def _unused_speed_notes(roads: list[Road], settings: Roads) -> list[Note]:
    unused = set(settings.speeds_kmh) - {road.rule.road_class for road in roads}
    return [note("warning", f"No road has the class {listed(sorted(unused))} of roads.speeds_kmh.")] if unused else []


def _turning_notes(km: float) -> list[Note]:
    text = f"Besides roads.classes, {km:,.1f} km of other roads are kept, since they connect the carriageways."
    return [note("info", text)] if km else []


def _barrier_notes(ways: Ways, kmh: Floats) -> list[Note]:
    on_a_road = ways.node[np.repeat(kmh.any(axis=1), np.diff(ways.start))]
    count = int(np.isin(list(ways.barriers), on_a_road).sum())
    return [note("info", f"No vehicle passes {counted(count, 'barrier')} on the roads.")] if count else []


def _cut_off_notes(cut_off_km: float, network: Network, *, on_corridor: bool) -> list[Note]:
    if not cut_off_km:
        return []
    share = cut_off_km / (cut_off_km + network.km)
    text = (
        f"{cut_off_km:,.1f} km of road ({share:.1%}) cannot be both reached and left from the main network. Vehicles "
        "serve such roads only from a station among them. The rest are in the layer roads_cut_off."
    )
    # A corridor's narrow area cuts through every road that crosses it, and only the route itself matters.
    return [note("warning" if share > _MUCH_CUT_OFF and not on_corridor else "info", text)]


def _last_resort_notes(network: Network, settings: Roads) -> list[Note]:
    in_use, afloat = network.last_resort & (network.part == MAIN_PART), network.grade == FERRY
    kinds = {
        f"ferry route, with a wait of {settings.ferry_wait_min:g} min (roads.ferry_wait_min)": afloat,
        "reversible road, with no wait": ~afloat & ~network.track,
        "track": network.track,
    }
    lengths = [
        f"{km:,.1f} km of {kind}"
        for kind, links in kinds.items()
        if (km := network.length_m[in_use & links].sum() / 1000)
    ]
    return [note("assumed", f"Only where nothing else leads, vehicles use {'; '.join(lengths)}.")] if lengths else []
