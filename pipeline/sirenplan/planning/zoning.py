"""Measure what a zoning costs, on reference plans that do not depend on the planner's own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sirenplan.config.travel import Driving
from sirenplan.demand.aggregation import Errors, OptimalityErrors, WorstErrors, aggregation_errors
from sirenplan.location.accelerators.heuristics import coverage_cost, good_sites, greedy, substitute, weighted_cost
from sirenplan.model.arrays import Floats, Ints, sums, within
from sirenplan.roads.network import Network, Spots
from sirenplan.travel.drives import open_router
from sirenplan.travel.routing import Router

_MOST_PROBES = 64
_MOST_REFERENCE_STATIONS = 40
_CACHE_BYTES = 2**29
_MOST_TRIED = 150_000


class ZoningStudy:
    """Sites and distinct call positions on one network. A zoning is each position's zone, counted from 0."""

    def __init__(
        self, router: Router, sites: Spots, existing: Ints, calls: Spots, weight: Floats, limit_min: float
    ) -> None:
        self.router, self.sites, self.existing = router, sites, existing
        self.calls, self.weight, self.limit_min = calls, weight, limit_min
        self._rows: dict[int, Floats] = {}

    @classmethod
    def of(
        cls, network: Network, driving: Driving, sites: pd.DataFrame, positions: pd.DataFrame, limit_min: float
    ) -> "ZoningStudy":
        """Set the study up on open roads, from tables with spots: sites with `vehicles`, positions with `weight`."""
        return cls(
            open_router(network, driving),
            Spots.of(sites),
            np.array(sites["vehicles"]),
            Spots.of(positions),
            np.array(positions["weight"]),
            limit_min,
        )

    def sample(self) -> tuple["ZoningStudy", Ints]:
        """Give the same study on few enough positions to try many zonings, and which those are."""
        if len(self.calls) <= _MOST_TRIED:
            return self, np.arange(len(self.calls))
        kept = np.sort(np.random.default_rng(0).choice(len(self.calls), _MOST_TRIED, replace=False))
        return ZoningStudy(
            self.router, self.sites, self.existing, self.calls[kept], self.weight[kept], self.limit_min
        ), kept

    def rows(self, sites: Ints) -> Iterator[Floats]:
        """Yield each site's minutes to every call. The latest are kept, as far as memory allows."""
        for batch in np.array_split(sites, -(-len(sites) // 8)):
            missing = [site for site in batch.tolist() if site not in self._rows]
            self._rows.update(
                zip(missing, self.router.rows(self.sites[missing], self.calls), strict=True) if missing else ()
            )
            for site in batch.tolist():
                self._rows[site] = self._rows.pop(site)
                yield self._rows[site]
            for site in list(self._rows)[: -max(_CACHE_BYTES // (8 * len(self.calls)), 1)]:
                del self._rows[site]

    def typical_calls(self, zone: Ints) -> Ints:
        """Pick in each zone the call whose travel times are most like the zone's mean times.

        The call nearest the centre may lie on a motorway or a one-way loop, and is nearer to everywhere than
        the average call is. Times from nearby sites count most, since those will serve the zone. In a large log,
        a sample of each zone's calls stands for them all.
        """
        one_in_each_part = np.unique(self.router.network.part[self.sites.link], return_index=True)[1]
        probes = np.union1d(np.linspace(0, len(self.sites) - 1, _MOST_PROBES).astype(np.int64), one_in_each_part)
        kept, rows = np.arange(len(zone)), self.rows(probes)
        if len(zone) > _MOST_TRIED:
            order = np.lexsort((np.random.default_rng(0).random(len(zone)), zone))
            place = np.arange(len(zone)) - np.searchsorted(zone[order], zone[order])
            kept = np.sort(order[place < max(2 * _MOST_TRIED // (zone.max() + 1), 20)])
            rows = self.router.rows(self.sites[probes], self.calls[kept])
        zone, weight = zone[kept], self.weight[kept]
        total, misfit = sums(zone, weight), np.zeros(len(zone))
        for row in rows:
            # A site reaches all of a zone's calls or none. In the second case it has no say.
            minutes = np.where(np.isfinite(row), row, 0)
            mean = sums(zone, weight * minutes) / total
            misfit += ((minutes - mean[zone]) / (mean + self.limit_min / 2 + 0.1)[zone]) ** 2
        order = np.lexsort((misfit, zone))
        return kept[order[np.searchsorted(zone[order], np.arange(len(total)))]]

    def fleet_size(self, zone_min: Floats, demand: Floats) -> int:
        """Size the reference plans: as today, or else to cover 90% of what can be covered."""
        if self.existing.any():
            return int(np.count_nonzero(self.existing))
        covers = within(zone_min, self.limit_min)
        cost = coverage_cost(covers, zone_min, demand)
        sites = greedy(cost, min(_MOST_REFERENCE_STATIONS, len(cost)), self.existing, self.existing + 1)
        covered = np.logical_or.accumulate(covers[sites]) @ demand
        return min(max(int(np.argmax(covered >= 0.9 * covered[-1])) + 1, 3), len(sites))

    def reference_plans(self, zone_min: Floats, demand: Floats, fleet: int) -> dict[str, Ints]:
        """Make, on these zones, the plans that the error is measured on. The first is the main one."""
        median, cover = self._costs(zone_min, demand)
        plans = {
            "today": np.flatnonzero(self.existing),
            "median": good_sites(median, fleet),
            "cover": good_sites(cover, fleet),
            # Short drives magnify the error, and a fleet for busy hours is larger than one that just covers.
            "dense": good_sites(median, min((2 if self.existing.any() else 3) * fleet, len(median))),
        }
        return {name: sites for name, sites in plans.items() if len(sites)}

    def errors(self, sites: Ints, zone_min: Floats, zone: Ints, site_zone: Ints, limit_min: float) -> Errors:
        """Score some stations on zones and on single calls.

        Parameters
        ----------
        sites
            The stations, as indices of the study's sites.
        zone_min
            Minutes from each of these stations to each zone's point.
        zone
            Each position's zone.
        site_zone
            The zone of each of the study's sites, or -1.
        limit_min
            The longest drive that is on time.
        """
        return aggregation_errors(zone_min, self.rows(sites), zone, self.weight, site_zone[sites], limit_min)

    def worst_errors(self, zone_min: Floats, zone: Ints, fleet: int) -> WorstErrors:
        """Give the largest errors in mean time and in coverage among the reference plans of `fleet` stations."""
        demand = sums(zone, self.weight, zone_min.shape[1])
        # Where a station stands only splits the error into sources A and B, which is not needed here.
        in_no_zone = np.full(len(self.sites), -1)
        found = [
            self.errors(sites, zone_min[sites], zone, in_no_zone, self.limit_min).overall()
            for sites in self.reference_plans(zone_min, demand, fleet).values()
        ]
        return WorstErrors(
            zones=int(zone.max()) + 1,
            mean_error=max(abs(errors.mean_error) for errors in found),
            coverage_error=max(abs(errors.coverage_error) for errors in found),
        )

    def optimality_errors(self, plans: dict[str, Ints], fine_zone: Ints) -> OptimalityErrors:
        """Improve the median and covering plans on finer zones, and measure the gain on single calls."""
        fine_min = self.router.minutes(self.sites, self.calls[self.typical_calls(fine_zone)])
        median_cost, cover_cost = self._costs(fine_min, sums(fine_zone, self.weight))
        median, cover = plans["median"], plans["cover"]
        gain_min = self._mean_drive_min(median) - self._mean_drive_min(_improved(median, median_cost))
        gain_share = self._late_share(cover) - self._late_share(_improved(cover, cover_cost))
        return OptimalityErrors(optimality_min=max(gain_min, 0.0), optimality_coverage=max(gain_share, 0.0))

    def _nearest_min(self, sites: Ints) -> Floats:
        nearest = np.full(len(self.calls), np.inf)
        for minutes in self.rows(sites):
            np.minimum(nearest, minutes, out=nearest)
        return nearest

    def _mean_drive_min(self, sites: Ints) -> float:
        nearest = self._nearest_min(sites)
        return float(np.average(np.where(np.isfinite(nearest), nearest, 0), weights=self.weight))

    def _late_share(self, sites: Ints) -> float:
        return float(np.average(~within(self._nearest_min(sites), self.limit_min), weights=self.weight))

    def bound_min(self, points: Spots, zone: Ints) -> Floats:
        """Bound each zone's error for any plan: the mean drive between its calls and its point."""
        total = sums(zone, self.weight, len(points))
        reached = np.isin(self.router.network.part[points.link], self.router.network.part[self.sites.link])
        reached &= np.isfinite(points.off_road_min)
        drives = sums(zone, self.weight * self.router.within_groups(points, self.calls, zone), len(points))
        return np.divide(drives, total, out=np.full(len(total), np.nan), where=(total > 0) & reached)

    def _costs(self, zone_min: Floats, demand: Floats) -> tuple[Floats, Floats]:
        return weighted_cost(zone_min, demand), coverage_cost(within(zone_min, self.limit_min), zone_min, demand)


def _improved(sites: Ints, cost: Floats) -> Ints:
    """Improve a plan by vertex substitution, on costs of site x zone."""
    return np.flatnonzero(substitute(cost, np.bincount(sites, minlength=len(cost))))
