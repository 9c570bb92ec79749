"""Turn tagged ways into a network, and account for what is left out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sirenplan.config.area import Corridor, Roads
from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.carriageways import add_crossovers, trace_route, turning_roads
from sirenplan.roads.clip import cut_pieces
from sirenplan.roads.corridor import Route
from sirenplan.roads.crs import in_metres
from sirenplan.roads.geometry import Geometries
from sirenplan.roads.junctions import Faults, find_faults, make_junctions
from sirenplan.roads.last_resort import admit_last_resorts
from sirenplan.roads.links import chain_links
from sirenplan.roads.network import FERRY, MAIN_PART, Network
from sirenplan.roads.route_search import find_route, unconnected_notes
from sirenplan.roads.rules import Road, apply_rules
from sirenplan.roads.segments import Segments, without_empty_pieces
from sirenplan.roads.snap import Streets
from sirenplan.roads.tags import NOT_IN_CLASSES
from sirenplan.roads.ways import Ways

_MUCH_CUT_OFF = 0.05
"""If more than this share of the road is cut off from the main part, the note is a warning."""


@dataclass(frozen=True)
class Built:
    """A network, and what was found on the way to it."""

    network: Network
    ways_left_out: dict[str, int]
    """By reason."""
    one_way_traps: Geometries
    """The lines that cannot be both reached and left, and so are in no part of the network."""
    cut_off_km: float
    """The length of those, and of the parts besides the main one."""
    faults: Faults | None
    """In a drawn layer, the places where lines may have been meant to meet."""
    route: Route | None
    notes: list[Note]


def build_network(
    ways: Ways,
    settings: Roads,
    area: BaseGeometry | None = None,
    source: Path | str = "roads",
    corridor: Corridor | None = None,
) -> Built:
    """Apply the tag rules, clip to the area, and join what can be joined.

    Parameters
    ----------
    area
        The study area in degrees. Roads within `roads.margin_m` of it are kept. None keeps them all.
    source
        What to call the roads in an error.
    corridor
        The long road whose route is to be found, if the study is of one.
    """
    draft = _Draft(ways, settings, area, source, corridor)
    if ways.drawn:
        draft.join_drawn_lines()
    if corridor and (draft.other_class.any() or corridor.crossovers):
        draft.keep_turning_roads(corridor)
    if ways.drawn:
        draft.look_for_faults()
    if corridor and corridor.crossovers:
        draft.add_crossovers(corridor.crossovers)
    return draft.finish()


class _Draft:
    """A network in the making: its straight pieces, and what the steps so far have found."""

    def __init__(
        self, ways: Ways, settings: Roads, area: BaseGeometry | None, source: Path | str, corridor: Corridor | None
    ) -> None:
        """Apply the rules, and cut the ways near the area into pieces."""
        self.settings = settings
        self.source = source
        self.corridor = corridor

        ruled = apply_rules(ways, settings, on_corridor=bool(corridor))
        self.roads = ruled.roads
        self.other_class = ruled.other_class
        self.left_out = ruled.left_out
        kmh = ruled.kmh()
        grade = ruled.grade()
        self.layer = _layers(ways, grade)
        self.barriers = _count_barriers(ways, kmh)

        self.pieces, self.crs, clip_notes = cut_pieces(ways, kmh, grade == FERRY, area, settings.margin_m, source)
        self.area = None if area is None else in_metres(area, self.crs)
        self.faults: Faults | None = None
        self.route: Route | None = None
        self.notes = [*ways.notes, *_unused_speed_notes(self.roads, settings), *clip_notes]

    def join_drawn_lines(self) -> None:
        """Make the junctions of lines that meet only by their coordinates."""
        self.pieces, notes = make_junctions(self.pieces, self.layer, self.settings)
        self.notes += notes

    def keep_turning_roads(self, corridor: Corridor) -> None:
        """Trace the route on `roads.classes`. Of the other roads, keep only those that connect its carriageways."""
        in_classes = ~self.other_class[self.pieces.way]
        if not in_classes.any():
            raise InputError(f"{self.source}: has no road of roads.classes in the corridor. Check both.")
        self.route, notes = trace_route(self.pieces.take(in_classes), self.roads, corridor, self.area, self.crs)
        self.notes += notes

        turning = turning_roads(self.pieces, in_classes, self.route)
        turning_ways = np.unique(self.pieces.way[turning])
        self.left_out[NOT_IN_CLASSES] += int(self.other_class.sum()) - len(turning_ways)
        self.notes += _turning_notes(self.pieces.map_length_m()[turning].sum() / 1000)
        self.pieces = self.pieces.take(in_classes | turning)

    def look_for_faults(self) -> None:
        """Find where drawn lines may have been meant to meet."""
        self.faults, notes = find_faults(self.pieces, self.layer, self.settings)
        self.notes += notes

    def add_crossovers(self, posts_km: list[float]) -> None:
        """Join the carriageways of the traced route at the planner's posts."""
        assert self.route
        self.pieces, self.roads, added = add_crossovers(self.pieces, self.roads, self.route, posts_km, self.crs)
        self.notes.append(added)

    def finish(self) -> Built:
        """Admit the last resorts, number the parts, and chain what lies in them into links."""
        last_resort = np.array([road.rule.last_resort for road in self.roads])
        ferry = np.array([road.rule.grade == FERRY for road in self.roads])
        pieces = admit_last_resorts(without_empty_pieces(self.pieces), last_resort, ferry)
        ordinary = ~last_resort[pieces.way]
        part, inside = _numbered_parts(pieces, ordinary, self.area)
        if not inside.any():
            fix = "Add area.corridor.crossovers." if self.corridor else "Check the one-way column."
            raise InputError(f"{self.source}: no road leads back to where it started. {fix}")
        network = chain_links(pieces.take(inside), part[inside], self.roads, self.crs)

        in_main_part = inside & (part == MAIN_PART)
        cut_off_km = float(pieces.map_length_m()[ordinary & ~in_main_part].sum() / 1000)
        route, route_notes = self._route_on(network)
        return Built(
            network=network,
            ways_left_out={reason: count for reason, count in self.left_out.items() if count},
            one_way_traps=pieces.take(~inside).lines,
            cut_off_km=cut_off_km,
            faults=self.faults,
            route=route,
            notes=[
                *self.notes,
                *route_notes,
                *_cut_off_notes(cut_off_km, network, on_corridor=bool(self.corridor)),
                *_last_resort_notes(network, self.settings),
                *_barrier_notes(self.barriers),
            ],
        )

    def _route_on(self, network: Network) -> tuple[Route | None, list[Note]]:
        """Find a corridor's route on the finished network; or check it, if an earlier step had to trace it."""
        if self.route:
            return self.route, unconnected_notes(Streets(network), self.route)
        if self.corridor:
            return find_route(Streets(network), self.corridor, self.area)
        return None, []


def _layers(ways: Ways, grade: Ints) -> Floats:
    """Give each way's place in the stack of roads. Where the source gives none, its grade stands for that."""
    if ways.layer is None:
        return grade.astype(float)
    return np.where(ways.layer == 0, grade, ways.layer)


def _count_barriers(ways: Ways, kmh: Floats) -> int:
    """Count the barriers that stand on roads that are otherwise open."""
    on_open_road = np.repeat(kmh.any(axis=1), np.diff(ways.start))
    return int(np.isin(list(ways.barriers), ways.node[on_open_road]).sum())


def _numbered_parts(pieces: Segments, ordinary: Bools, area: BaseGeometry | None) -> tuple[Ints, Bools]:
    """Give each piece its strongly connected part, and whether it lies inside one.

    Parts are ranked by their ordinary road in the area, and then by all their road. So the main part is 0.
    """
    vertex_part, inside = pieces.strong_parts()
    part = vertex_part[pieces.tail]
    counts = ordinary
    if area is not None:
        shapely.prepare(area)
        x, y = pieces.xy[pieces.tail].T
        counts = ordinary & shapely.intersects_xy(area, x, y)
    length_m = np.where(inside, pieces.map_length_m(), 0)
    whole_m = sums(part, length_m)
    counted_m = sums(part, np.where(counts, length_m, 0))
    largest_first = np.lexsort((-whole_m, -counted_m))
    rank = np.argsort(largest_first)
    return rank[part], inside


def _unused_speed_notes(roads: list[Road], settings: Roads) -> list[Note]:
    unused = set(settings.speeds_kmh) - {road.rule.road_class for road in roads}
    if not unused:
        return []
    return [note("warning", f"No road has the class {listed(sorted(unused))} of roads.speeds_kmh.")]


def _turning_notes(km: float) -> list[Note]:
    if not km:
        return []
    text = f"Besides roads.classes, {km:,.1f} km of other roads are kept, since they connect the carriageways."
    return [note("info", text)]


def _barrier_notes(count: int) -> list[Note]:
    if not count:
        return []
    return [note("info", f"No vehicle passes {counted(count, 'barrier')} on the roads.")]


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
    in_use = network.last_resort & (network.part == MAIN_PART)
    afloat = network.grade == FERRY
    kinds = {
        f"ferry route, with a wait of {settings.ferry_wait_min:g} min (roads.ferry_wait_min)": afloat,
        "reversible road, with no wait": ~afloat & ~network.track,
        "track": network.track,
    }
    used = []
    for kind, links in kinds.items():
        km = network.length_m[in_use & links].sum() / 1000
        if km:
            used.append(f"{km:,.1f} km of {kind}")
    if not used:
        return []
    return [note("assumed", f"Only where nothing else leads, vehicles use {'; '.join(used)}.")]
