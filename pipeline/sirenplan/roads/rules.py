"""Apply the tag rules to all the ways of a source."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from sirenplan.config.area import Roads
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.roads.crs import ELLIPSOID
from sirenplan.roads.network import FERRY
from sirenplan.roads.speeds import duration_min
from sirenplan.roads.tags import NOT_IN_CLASSES, Rule, read_tags
from sirenplan.roads.ways import Ways

_CLOSED = Rule("", 0, 0, speed_assumed=False)
_NAME_KEYS = ("name", "ref")


class Road(NamedTuple):
    """How a way may be driven, and what it is called."""

    rule: Rule
    name: str


@dataclass(frozen=True)
class RuledWays:
    """What the rules make of each way."""

    roads: list[Road]
    """One for each way. A way that is left out is closed in both directions."""
    other_class: Bools
    """Which ways are outside `roads.classes`, but stay open for now, since vehicles may turn round on them."""
    left_out: Counter[str]
    """The number of ways that are left out, by reason."""

    def kmh(self) -> Floats:
        """Give a row for each way, with its forward and its backward speed."""
        speeds = [(road.rule.forward_kmh, road.rule.backward_kmh) for road in self.roads]
        return np.array(speeds, float).reshape(-1, 2)

    def grade(self) -> Ints:
        """Give each way's grade, as in the Network."""
        return np.array([road.rule.grade for road in self.roads], np.int64)


class _Ruling(NamedTuple):
    rule: Rule | str
    """The rule, or the reason why the way is left out."""
    other_class: bool = False


def apply_rules(ways: Ways, settings: Roads, *, on_corridor: bool) -> RuledWays:
    """Give each way its rule. On a corridor, ways outside `roads.classes` get one too, and are marked."""

    @cache
    def ruling_for(*pairs: tuple[str, str]) -> _Ruling:
        tags = dict(pairs)
        rule = read_tags(tags, classes=settings.classes, speeds_kmh=settings.speeds_kmh)
        if on_corridor and rule == NOT_IN_CLASSES:
            in_any_class = read_tags(tags, speeds_kmh=settings.speeds_kmh)
            if isinstance(in_any_class, Rule):
                return _Ruling(in_any_class, other_class=True)
        return _Ruling(rule)

    # But for their names, most ways have the same tags as many others, so the cache spares most of the work.
    rulings = [ruling_for(*(pair for pair in tags.items() if pair[0] not in _NAME_KEYS)) for tags in ways.tags]
    return RuledWays(
        roads=[_road(ways, way, ruling.rule, settings) for way, ruling in enumerate(rulings)],
        other_class=np.array([ruling.other_class for ruling in rulings], dtype=bool),
        left_out=Counter(ruling.rule for ruling in rulings if isinstance(ruling.rule, str)),
    )


def _road(ways: Ways, way: int, rule: Rule | str, settings: Roads) -> Road:
    if isinstance(rule, str):
        rule = _CLOSED
    elif rule.grade == FERRY:
        kmh = _ferry_kmh(ways, way, rule.forward_kmh, settings.ferry_wait_min)
        rule = rule._replace(forward_kmh=kmh, backward_kmh=kmh)
    tags = ways.tags[way]
    return Road(rule, tags.get("name") or tags.get("ref", ""))


def _ferry_kmh(ways: Ways, way: int, sailing_kmh: float, wait_min: float) -> float:
    """Give the speed at which a ferry route takes as long as its crossing and the wait for it."""
    entries = slice(ways.start[way], ways.start[way + 1])
    lon, lat = ways.lon[entries], ways.lat[entries]
    placed = np.isfinite(lon)
    km = ELLIPSOID.line_length(lon[placed].tolist(), lat[placed].tolist()) / 1000
    if not km:
        return 0.0
    crossing_min = duration_min(ways.tags[way].get("duration", "")) or 60 * km / sailing_kmh
    return 60 * km / (crossing_min + wait_min)
