"""Find the whole areas that a plan leaves far beyond the standard, and name them as a local would."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sirenplan.demand.addresses import compass_point
from sirenplan.export.palette import MAIN_ROADS
from sirenplan.model.arrays import Bools, Floats
from sirenplan.model.districts import Districts
from sirenplan.notes import listed, percent
from sirenplan.roads.snap import Streets

FAR_BEYOND = 1.5
"""A zone is far beyond the standard if its mean time is this many times as long: the darkest class of the maps."""
_JOINED_WITHIN_M = 1500
"""Such zones are one area if they are this near, since the zones between them may have no calls."""
_LEAST_SHARE = 0.01
"""An area with a smaller share of the calls is not named."""
_MOST_NAMED = 3
_CENTRAL = 0.4
"""An area is central if its calls are nearer to the middle than this share of all calls' mean distance."""
_LEAST_ONE_SIDEDNESS = 0.6
"""An area lies on one side if the mean of its calls' bearings, as unit vectors, is this long."""
_MAIN_ROAD_WEIGHT = 5
"""In choosing the street by which an area is known, a main road counts this many times."""
_LEAST_SHARE_OF_AREA = 0.2
"""A district is named if it has this share of an area's calls."""


@dataclass(frozen=True, kw_only=True)
class NeglectedArea:
    """Neighbouring zones that are all far beyond the standard.

    Parameters
    ----------
    where
        Such as "the south", or on a corridor "the road from km 20 to 45".
    street, districts
        Its chief street, if any has a name; and the districts with most of its calls.
    share_of_calls
        Of the class's calls in the whole study area.
    mean_min
        None if none of its calls is answered.
    """

    where: str
    street: str | None
    districts: list[str]
    share_of_calls: float
    on_time: float
    mean_min: float | None

    def words(self) -> str:
        """Name the area, with its calls and its time."""
        landmarks = [f"in {listed(self.districts)}"] if self.districts else []
        landmarks += [f"around {self.street}"] if self.street else []
        place = f"{self.where} ({'; '.join(landmarks)})" if landmarks else self.where
        time = "none is answered" if self.mean_min is None else f"the mean time is {self.mean_min:.1f} minutes"
        return f"{place}, which has {percent(self.share_of_calls)} of the calls, and where {time}"


@dataclass(frozen=True, kw_only=True)
class Neglect:
    """The `share_of_calls` in zones whose mean time is `beyond_min`, and the largest `areas` that those form."""

    beyond_min: float
    share_of_calls: float
    areas: list[NeglectedArea]

    def sentences(self, subject: str, calls: str = "calls") -> list[str]:
        """Say what the `subject`, a plan, neglects; or nothing, if that is too little to speak of."""
        if self.share_of_calls < _LEAST_SHARE:
            return []
        sentences = [
            f"{subject} leaves {percent(self.share_of_calls)} of {calls} far beyond the standard, in places with a "
            f"mean time over {self.beyond_min:.3g} minutes."
        ]
        if not self.areas:
            return [*sentences, "They are scattered, and form no large area."]
        first, *others = self.areas
        return [*sentences, f"The largest such area is {first.words()}.", *(f"Another is {a.words()}." for a in others)]


@dataclass(frozen=True)
class Gazetteer:
    """Finds and names areas. `zones` is as `load_zones` gives it."""

    zones: gpd.GeoDataFrame
    streets: Streets
    districts: Districts | None

    def neglect(self, demand: Floats, on_time: Floats, mean_min: Floats, standard_min: float) -> Neglect:
        """Gather the zones that are far beyond a standard into areas. The arrays are by zone."""
        beyond_min = FAR_BEYOND * standard_min
        shares = demand / demand.sum()
        # A zone whose calls are all unanswered has an infinite mean, or from a simulation none.
        is_far = (shares > 0) & ((mean_min > beyond_min) | (np.isnan(mean_min) & (on_time == 0)))
        large = [area for area in self._joined(is_far) if shares[area].sum() >= _LEAST_SHARE]
        areas = []
        for area in sorted(large, key=lambda area: -shares[area].sum())[:_MOST_NAMED]:
            answered = area & np.isfinite(mean_min)
            found = NeglectedArea(
                where=self._where(area, shares),
                street=self._street(shares * area),
                districts=self._districts(shares * area),
                share_of_calls=float(shares[area].sum()),
                on_time=float(np.average(on_time[area], weights=shares[area])),
                mean_min=float(np.average(mean_min[answered], weights=shares[answered])) if answered.any() else None,
            )
            areas.append(found)
        return Neglect(beyond_min=beyond_min, share_of_calls=float(shares[is_far].sum()), areas=areas)

    def _joined(self, marked: Bools) -> list[Bools]:
        """Split some zones into groups of neighbours."""
        chosen = np.flatnonzero(marked)
        if not len(chosen):
            return []
        shapes = self.zones.geometry.to_numpy()[chosen]
        one, other = shapely.STRtree(shapes).query(shapes, "dwithin", _JOINED_WITHIN_M)
        neighbours = coo_array((np.ones(len(one)), (one, other)), shape=(len(chosen), len(chosen)))
        count, group_of_chosen = connected_components(neighbours, directed=False)
        group = np.full(len(marked), -1)
        group[chosen] = group_of_chosen
        return [group == each for each in range(count)]

    def _where(self, area: Bools, shares: Floats) -> str:
        """Place an area by its posts, or by its bearing from the middle of all calls."""
        if "post_km" in self.zones:
            posts = self.zones["post_km"][area]
            return f"the road from km {posts.min():.0f} to {posts.max():.0f}"
        xy = self.zones.geometry.centroid.get_coordinates().to_numpy()
        offsets = xy - shares @ xy
        distance = np.hypot(*offsets.T).clip(1e-9)
        weights = shares[area] / shares[area].sum()
        if weights @ distance[area] < _CENTRAL * (shares @ distance):
            return "the centre"
        east, north = weights @ (offsets / distance[:, None])[area]
        if np.hypot(east, north) < _LEAST_ONE_SIDEDNESS:
            return "most of the study area" if shares[area].sum() > 1 / 2 else "the outskirts on several sides"
        return f"the {compass_point(east, north)}"

    @cached_property
    def _street_index(self) -> shapely.STRtree:
        return shapely.STRtree(self.streets.lines)

    def _street(self, calls: Floats) -> str | None:
        """Find the named street that passes most of some `calls`, which are by zone."""
        with_calls = np.flatnonzero(calls)
        zone, link = self._street_index.query(self.zones.geometry.to_numpy()[with_calls], "intersects")
        network = self.streets.network
        passed: Counter[str] = Counter()
        for at, label in sorted(set(zip(with_calls[zone].tolist(), network.label[link].tolist(), strict=True))):
            road_class, name = map(str, network.labels[label])
            if name:
                passed[name] += calls[at] * (_MAIN_ROAD_WEIGHT if road_class in MAIN_ROADS.split("|") else 1)
        return max(passed, key=passed.__getitem__, default=None)

    def _districts(self, calls: Floats) -> list[str]:
        if self.districts is None:
            return []
        own = self.districts.total(calls)[:-1] / calls.sum()
        return [self.districts.names[at] for at in np.argsort(-own, kind="stable") if own[at] >= _LEAST_SHARE_OF_AREA]
