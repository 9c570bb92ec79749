"""Choose a city's zones, and measure how their error falls as they get smaller."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.demand.aggregation import WorstErrors
from sirenplan.demand.sides import Sides, number_zones
from sirenplan.demand.study_area import StudyArea
from sirenplan.demand.zone_set import ZoneSet, check_zone_count
from sirenplan.demand.zones import NO_ZONE, Polygons, Zoning
from sirenplan.demand.zonings import Zonings, zone_count
from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.notes import Note, note
from sirenplan.planning.zoning import ZoningStudy

_MOST_AUTO_ZONES = 12_000
_ZONES_TO_SIZE_FLEET = 300
_CURVE_FACTOR = 4
_CURVE_ENDS = (1000, 5000)
"""The error curve runs to `_CURVE_FACTOR` times the zones used, but ends between these numbers."""
_MOST_OUTSIDE_POLYGONS = 0.5
"""With a larger share of the calls in none of its polygons, `zones.file` is taken to be the wrong file."""


@dataclass(frozen=True)
class ZoningChoice:
    """The chosen zones, and the evidence for them.

    Parameters
    ----------
    fine_zone
        Each position's zone in a finer zoning.
    method
        The value of `zones.method`, or the one that the other settings imply.
    curve, used
        The errors of ever finer zonings, and of the chosen one.
    reference_fleet
        The number of stations in the plans on which those errors were measured.
    """

    zones: ZoneSet
    fine_zone: Ints
    method: str
    curve: list[WorstErrors]
    used: WorstErrors
    reference_fleet: int


def choose_zones(
    city: City,
    area: StudyArea,
    study: ZoningStudy,
    sites: pd.DataFrame,
    positions: pd.DataFrame,
    notes: list[Note],
    *,
    with_streets: bool,
) -> ZoningChoice:
    """Gather the calls into zones, as the config's `zones` says.

    Parameters
    ----------
    study
        Measures errors on the `positions`, with the sites that are open to plans.
    sites
        All sites. Calls that none of them reaches get zones of their own.
    positions
        The distinct positions of the calls.
    with_streets
        Whether to add zones that have streets but no call.
    """
    part = study.router.network.part
    sides = Sides(area.streets, area.route, served=np.isin(part, part[sites["link"].to_numpy()]))
    zonings = Zonings(city, area, positions[["x", "y"]].to_numpy(), study.weight, sides.of(study.calls))
    sampled_study, sampled = study.sample()
    trials = _Trials(zonings if sampled_study is study else zonings.of_some(sampled), sampled_study)

    if zonings.method == "auto":
        zoning, curve = trials.first_within_budget(notes, with_streets=with_streets)
    else:
        zoning = zonings.named()
    ids, zone = number_zones(_keys_of_calls(zoning, zonings.xy, zonings.weight, notes), zonings.side)
    check_zone_count(len(ids))

    if zonings.method == "auto":
        used = curve[-1]
    else:
        # The sample may miss some zones, so its own are numbered anew.
        _, sampled_zone = np.unique(zone[sampled], return_inverse=True)
        used = replace(trials.errors(sampled_zone), zones=len(ids))
        curve = trials.curve_past(len(ids))

    points = study.calls[study.typical_calls(zone)]
    zones = ZoneSet(zoning, sides, ids, points, street_m=np.zeros(len(ids)), of_position=zone)
    if with_streets:
        zones = zones.with_empty_zones(area.street_sample)
    return ZoningChoice(zones, zonings.finer(zone), zonings.method, curve, used, trials.fleet)


@dataclass(frozen=True)
class _Trials:
    """Measures zonings with a study of the same positions."""

    zonings: Zonings
    study: ZoningStudy

    @cached_property
    def fleet(self) -> int:
        """The size of the reference plans, which is the same for all zonings."""
        zone = self.zonings.regular_beyond(_ZONES_TO_SIZE_FLEET)
        return self.study.fleet_size(self.study.zone_minutes(zone), sums(zone, self.study.weight))

    def errors(self, zone: Ints) -> WorstErrors:
        return self.study.worst_errors(self.study.zone_minutes(zone), zone, self.fleet)

    def first_within_budget(self, notes: list[Note], *, with_streets: bool) -> tuple[Zoning, list[WorstErrors]]:
        """Try ever more zones until the errors are within the budget. Gives that zoning, and all the errors."""
        budget = self.zonings.city.zones
        on_corridor = self.zonings.area.route is not None
        candidates = self.zonings.regular() if on_corridor else self.zonings.clusters(with_streets=with_streets)
        curve: list[WorstErrors] = []
        for zoning, zone in candidates:
            if curve and zone_count(zone) > _MOST_AUTO_ZONES:
                break
            finest = zoning
            errors = self.errors(zone)
            curve.append(errors)
            if errors.mean_error <= budget.max_mean_error and errors.coverage_error <= budget.max_coverage_error:
                text = f"{errors.zones:,} zones with calls are the fewest tried that meet the error budget."
                notes.append(note("info", text))
                return zoning, curve
        text = f"No zoning meets the error budget. The finest tried is used: {curve[-1].zones:,} zones."
        notes.append(note("warning", text))
        return finest, curve

    def curve_past(self, used_count: int) -> list[WorstErrors]:
        """Measure regular zones of ever smaller sizes, until there are well more than are used."""
        most = np.clip(_CURVE_FACTOR * used_count, *_CURVE_ENDS)
        curve: list[WorstErrors] = []
        for _, zone in self.zonings.regular():
            if curve and zone_count(zone) > most:
                break
            curve.append(self.errors(zone))
        return curve


def _keys_of_calls(zoning: Zoning, xy: Floats, weight: Floats, notes: list[Note]) -> Ints:
    """Give each position its cell's key. One outside all of the planner's polygons counts in the nearest."""
    keys = zoning.keys(xy)
    outside = keys == NO_ZONE
    if not isinstance(zoning, Polygons) or not outside.any():
        return keys
    share = np.average(outside, weights=weight)
    if share > _MOST_OUTSIDE_POLYGONS:
        raise InputError(
            f"zones.file: {share:.0%} of the calls lie in none of its polygons. Check the layer, or use it "
            "as area.file too."
        )
    keys[outside] = zoning.nearest(xy[outside])
    notes.append(
        note("warning", f"{share:.1%} of the calls lie in no polygon of zones.file, and count in the nearest.")
    )
    return keys
