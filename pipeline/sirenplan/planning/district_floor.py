"""The option `district_floor` of the model `best`: from the plan without a floor to the plan with one, and its cost."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.evaluate import honours_all
from sirenplan.location.answers import NoPlan
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats
from sirenplan.model.floor_outcome import FloorOutcome, PlanAgainstFloor, ShortDistrict
from sirenplan.model.performance import Performance
from sirenplan.model.scenario import Scenario
from sirenplan.planning.fleet_search import Finalist, FleetSearch, outcome_of
from sirenplan.planning.fleet_sizing import FleetSizing, Sizes
from sirenplan.planning.floor_objective import Floor
from sirenplan.planning.floor_search import Checked, FloorSearch

NO_DISTRICTS = "district_floor needs districts. Give a city's config a layer of polygons, as `districts: wards.gpkg`."

_FINALISTS = 3
_TIME_FOR_A_SIZE = 0.3
"""The share of the time left that one size of fleet may take."""
_LEAST_PROGRESS = 0.002
"""A fleet grows only while its shortfall falls by this share."""


class _Tried(NamedTuple):
    """A layout with its districts' shares on time, and its shortfall from the floor that is aimed at."""

    finalist: Finalist
    shares: Floats
    shortfall: float


def floor_of(scenario: Scenario, share: float) -> Floor:
    """Set a floor under every district that has more than very few calls of the first class."""
    if scenario.districts is None:
        raise InputError(NO_DISTRICTS)
    demand = scenario.demand.mean_rates(0)
    bound = scenario.districts.with_enough_calls(demand)
    if not bound.any():
        raise InputError("district_floor: no call of the first class lies in any district.")
    return Floor(scenario.districts, demand, np.where(bound, share, 0.0))


class FloorPlanning:
    """Takes the plan that `search` made without a floor, and finds the best that keeps it, or the nearest."""

    def __init__(self, search: FleetSearch, floor: Floor, request: Request) -> None:
        self._search = search
        self._floor = floor
        self._request = request
        self._floor_search = FloorSearch(search)
        self._ideal = self._floor_search.ideal(floor, request)
        self._aimed_at = floor
        if search.aims.sizing:
            # No number of vehicles would lift a district that is too far from every site.
            self._aimed_at = replace(floor, least=np.where(self._ideal < floor.least, 0, floor.least))
        self._sizing = FleetSizing(search, request)

    def plan(self, without: Finalist) -> tuple[Finalist, FloorOutcome]:
        """Give the plan, and how it compares with the one `without` a floor."""
        unfloored = self._tried(self._floor_search.checked(without.candidate, self._floor))
        found = unfloored
        if unfloored.shortfall:
            found = self._smallest(unfloored) if self._search.aims.sizing else self._best(unfloored, self._request)
        self._search.cut_short |= self._floor_search.cut_short
        # The further search may chance on a plan that is better in any case. The floor then costs nothing.
        if self._preference(found) > self._preference(unfloored):
            unfloored = found
        return found.finalist, self._outcome(found, unfloored)

    def _tried(self, checked: Checked) -> _Tried:
        finalist = self._search.finalist(checked.candidate)
        return _Tried(finalist, checked.shares, self._aimed_at.shortfall(checked.shares))

    def _headline(self, tried: _Tried) -> Performance | None:
        commission = self._search.commission
        solved = commission.solve(tried.finalist.candidate.deployment)
        return solved if solved and honours_all(solved, commission.scenario) else tried.finalist.simulated

    def _preference(self, tried: _Tried) -> tuple[float, ...]:
        """Rank plans as if there were no floor."""
        return (
            -tried.finalist.candidate.deployment.vehicles,
            *self._search.aims.rank(outcome_of(self._headline(tried))),
        )

    def _will_do(self, tried: _Tried) -> bool:
        """Tell whether a plan copes with its calls and, if it is sized by targets, meets them."""
        if self._search.aims.sizing:
            return self._sizing.meets(tried.finalist)
        return tried.finalist.simulated is not None

    def _best(self, start: _Tried, request: Request) -> _Tried:
        """Give the best plan with as many vehicles as `start`. That itself is the last resort."""
        nearest = self._floor_search.nearest(start.finalist.candidate, self._aimed_at, request)
        finalists = [self._tried(each) for each in nearest[: _FINALISTS if request.seconds_left() > 0 else 1]]
        return max(filter(self._will_do, finalists), key=self._preference, default=start)

    def _of_size(self, sizes: Sizes) -> _Tried | None:
        """Give the best plan of some sizes that meets the targets, if the limits allow one."""
        self._request.progress(f"trying {sum(sizes.values())} vehicles against the floor")
        request = self._request.part(_TIME_FOR_A_SIZE)
        with suppress(NoPlan):
            start = self._floor_search.checked(self._search.quick(sizes, request), self._floor)
            found = self._best(self._tried(start), request)
            return found if self._will_do(found) else None
        return None

    def _smallest(self, unfloored: _Tried) -> _Tried:
        """Add ever more vehicles of the first class's types until the floor is kept, then take back what can be."""
        least = _sizes(unfloored)
        best = self._best(unfloored, self._request.part(_TIME_FOR_A_SIZE))
        # The largest sizes that are known to fall short.
        too_few: Sizes = least
        sizes: Sizes = least
        step = 1
        idle_rounds = 0
        while best.shortfall and idle_rounds < 2 and self._request.seconds_left() > 0:
            too_few = sizes
            sizes = self._sizing.larger(sizes, dict.fromkeys(self._floor_search.types or least, step))
            if sizes == too_few:
                break
            found = self._of_size(sizes)
            if found and (not found.shortfall or found.shortfall < best.shortfall - _LEAST_PROGRESS):
                best = found
                idle_rounds = 0
            # No progress may only mean that the floor pulled the fleet away from its target, and was given up.
            # So growth is idle only with a plan that gained on the one without a floor, or once the fleet has tripled.
            elif (found and found.shortfall < unfloored.shortfall) or step > sum(least.values()):
                idle_rounds += 1
            step *= 2
        if best.shortfall:
            return best

        for index in least:
            # With several types, it may have been another that was too few.
            low = too_few[index] if len(self._floor_search.types) == 1 else least[index] - 1
            while _sizes(best)[index] - low > 1 and self._request.seconds_left() > 0:
                middle = (low + _sizes(best)[index]) // 2
                found = self._of_size(_sizes(best) | {index: middle})
                if found and not found.shortfall:
                    best = found
                else:
                    low = middle
        return best

    def _outcome(self, found: _Tried, unfloored: _Tried) -> FloorOutcome:
        floor = self._floor
        names = floor.districts.names
        short = sorted(np.flatnonzero(found.shares < floor.least), key=lambda each: found.shares[each])
        has_calls = floor.districts.total(floor.demand)[:-1] > 0
        # Vehicles that are sent on their way home can do a little better than those at the sites.
        ideal = np.maximum(self._ideal, found.shares)
        with_floor = self._against_floor(found)
        without = self._against_floor(unfloored)
        return FloorOutcome(
            floor=float(floor.least.max()),
            met=not short,
            short=[
                ShortDistrict(district=names[at], on_time=float(found.shares[at]), ideal=float(ideal[at]))
                for at in short
            ],
            exempt=[names[at] for at in np.flatnonzero(has_calls & (floor.least[:-1] == 0))],
            with_floor=with_floor,
            without=without,
            on_time_lost=without["on_time"] - with_floor["on_time"],
            vehicles_added=with_floor["vehicles"] - without["vehicles"],
        )

    def _against_floor(self, tried: _Tried) -> PlanAgainstFloor:
        """Sum a plan up by the report's standard."""
        deployment = tried.finalist.candidate.deployment
        commission = self._search.commission
        headline = commission.as_headlined(deployment) if commission.standard_min else self._headline(tried)
        assert headline is not None, "an overloaded fleet has been refused"
        lowest = int(np.where(self._floor.least > 0, tried.shares, np.inf).argmin())
        by_site = zip(commission.scenario.sites.names, deployment.largest().tolist(), strict=True)
        return PlanAgainstFloor(
            vehicles=deployment.vehicles,
            on_time=headline.on_time,
            mean_min=headline.mean_min,
            lowest_district=self._floor.districts.names[lowest],
            lowest_on_time=float(tried.shares[lowest]),
            districts_short=int((tried.shares < self._floor.least).sum()),
            sites={name: count for name, count in by_site if count},
        )


def _sizes(tried: _Tried) -> dict[int, int]:
    return {index: int(x.sum()) for index, x in tried.finalist.candidate.posts.items()}
