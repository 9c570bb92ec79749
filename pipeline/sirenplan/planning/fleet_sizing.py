"""Find the smallest fleet, over all its types, that meets the targets in the report's own simulation.

All types grow until quick layouts meet the targets on the testbed, and then shrink while they still do. That size is
confirmed in the report's simulation. Thorough searches then take one vehicle away at a time.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from sirenplan.evaluation.evaluate import honours_all
from sirenplan.location.answers import NoPlan
from sirenplan.location.request import Request
from sirenplan.model.options import MOST_VEHICLES
from sirenplan.planning.fleet_search import Finalist, FleetSearch, outcome_of
from sirenplan.planning.ideal import ideal_figure, out_of_reach

Sizes = Mapping[int, int]
"""Each planned type's fleet size, by its position."""

# The share of the time left that one size of fleet may take.
_TIME_FOR_QUICK = 0.2
_TIME_FOR_THOROUGH = 0.5

_BEYOND_DOUBT = 0.03
"""A target is refused untried if a free vehicle at every site misses it by this share. That figure is for the zones'
own points and for vehicles at their posts, so the simulation may do a little better."""
_LEAST_PROGRESS = 0.001
"""Growth ends when half as many vehicles again gain less than this share, twice running."""
_FIRST_STEP = 1 / 4
"""A type first shrinks by this share of its size. The step halves whenever it is too large."""
_MOST_ADDITIONS = 6
"""The testbed and the report differ only by chance, which a few vehicles more must make up for."""
_WITHIN_REACH = 0.03
"""A size gets a thorough search only if its quick layout is within this share of every target."""


class FleetSizing:
    """The search for the smallest fleet."""

    def __init__(self, search: FleetSearch, request: Request) -> None:
        self._search = search
        self._aims = search.aims
        self._request = request
        # What max_moves allows depends on the fleet, so only each size's own search applies it.
        any_size = request.but(max_moves=None)
        self._limits = {index: each.limits(any_size, {}, None) for index, each in search.types.items()}
        self._margins: dict[tuple[int, ...], float] = {}

    def smallest(self) -> Finalist:
        """Give the best layout of the smallest fleet that is found to meet the targets."""
        if refusal := self._refusal(_BEYOND_DOUBT):
            raise refusal
        sizes, best = self._confirmed(self._shrunk(self._grown()))
        while smaller := self._one_fewer(sizes):
            sizes, best = smaller
        if best.classics is None and self._request.seconds_left() > 0:
            best = self._thorough(sizes) or best
        return best

    def _margin(self, sizes: Sizes) -> float:
        """Give a quick layout's least lead over the targets, on the testbed."""
        key = tuple(sizes.values())
        if key not in self._margins:
            self._request.progress(f"trying {sum(key)} vehicles")
            self._margins[key] = -np.inf
            with suppress(NoPlan):
                candidate = self._search.quick(sizes, self._request.part(_TIME_FOR_QUICK))
                self._margins[key] = self._aims.least_margin(self._search.roughly(candidate))
        return self._margins[key]

    def _grown(self) -> Sizes:
        """Grow all types by half at a time, from their loads, until the targets are all but met."""
        types = self._search.types
        sizes: Sizes = {index: min(int(each.mean_load()) + 1, self._most(index)) for index, each in types.items()}
        best_margin = -np.inf
        idle_rounds = 0
        while (margin := self._margin(sizes)) < 0:
            idle_rounds = idle_rounds + 1 if margin < best_margin + _LEAST_PROGRESS else 0
            best_margin = max(best_margin, margin)
            larger = self.larger(sizes, {index: size // 2 + 1 for index, size in sizes.items()})
            if larger == sizes or idle_rounds == 2 or self._long_overdue():
                break
            sizes = larger
        return sizes

    def larger(self, sizes: Sizes, steps: Sizes) -> Sizes:
        """Add to the types, as far as the sites have room for them together."""
        room = max(int(each.upper.sum()) for each in self._limits.values()) - sum(sizes.values())
        larger = dict(sizes)
        for _ in range(max(steps.values())):
            for index, step in steps.items():
                if room > 0 and larger[index] < min(sizes[index] + step, self._most(index)):
                    larger[index] += 1
                    room -= 1
        return larger

    def _most(self, index: int) -> int:
        return min(MOST_VEHICLES, int(self._limits[index].upper.sum()))

    def _shrunk(self, sizes: Sizes) -> Sizes:
        """Take vehicles away while the targets are met, each time from the type that misses them least."""
        steps = {index: max(int(size * _FIRST_STEP), 1) for index, size in sizes.items()}
        while any(steps.values()) and self._request.seconds_left() > 0:
            meeting = []
            for index, step in steps.items():
                smaller = {**sizes, index: sizes[index] - step}
                if step and smaller[index] > 0 and self._margin(smaller) >= 0:
                    meeting.append(smaller)
                else:
                    steps[index] = step // 2
            sizes = max(meeting, key=self._margin, default=sizes)
        return sizes

    def _confirmed(self, sizes: Sizes) -> tuple[Sizes, Finalist]:
        """Add single vehicles until the report's simulation meets the targets too."""
        # If growth has stalled short of the targets, only a better layout can still meet them.
        additions = _MOST_ADDITIONS if self._margin(sizes) >= 0 else 0
        for added in range(additions + 1):
            if added:
                sizes = max((self.larger(sizes, {index: 1}) for index in sizes), key=self._margin)
            if self._margin(sizes) > -_WITHIN_REACH:
                quick = self._search.finalist(self._search.quick(sizes, self._request.part(_TIME_FOR_QUICK)))
                if found := quick if self.meets(quick) else self._thorough(sizes):
                    return sizes, found
        message = f"No layout of up to {sum(sizes.values())} vehicles was found that meets the target."
        advice = "Raise time_limit_s." if self._request.seconds_left() <= 0 else "Ease it."
        raise self._refusal(0) or NoPlan(f"{message} {advice}", proved=False)

    def _one_fewer(self, sizes: Sizes) -> tuple[Sizes, Finalist] | None:
        """Find a fleet with one vehicle fewer that meets the targets. One type may get a vehicle for two of another."""
        if self._request.seconds_left() <= 0:
            return None
        options = [{**sizes, index: size - 1} for index, size in sizes.items()]
        options += [
            {**sizes, index: size - 2, other: sizes[other] + 1}
            for index, size in sizes.items()
            for other in sizes
            if other != index
        ]
        options = [each for each in options if min(each.values()) > 0 and self._margin(each) > -_WITHIN_REACH]
        for smaller in sorted(options, key=self._margin, reverse=True)[: len(sizes)]:
            if found := self._thorough(smaller):
                return smaller, found
        return None

    def _thorough(self, sizes: Sizes) -> Finalist | None:
        """Search one size thoroughly, and give its best layout if that meets the targets."""
        if self._request.seconds_left() <= 0:
            return None
        with suppress(NoPlan):
            found = self._search.thorough(sizes, self._request.part(_TIME_FOR_THOROUGH))
            return found if self.meets(found) else None
        return None

    def meets(self, finalist: Finalist) -> bool:
        """Tell whether the report will show every target as met."""
        if self._aims.least_margin(finalist.outcome) < 0:
            return False
        commission = self._search.commission
        lead = commission.scenario.lead.vehicle_type
        # A mean over the calls that are reached would reward giving an island up.
        posts = finalist.candidate.posts
        if self._aims.by_mean and self._search.types[lead].abandons_calls(posts[lead], self._limits[lead].upper):
            return False
        solved = commission.solve(finalist.candidate.deployment)
        is_headline = solved is not None and honours_all(solved, commission.scenario)
        return not is_headline or self._aims.least_margin(outcome_of(solved)) >= 0

    def _long_overdue(self) -> bool:
        """Until some fleet meets the targets there is no plan at all, so that may take twice the time limit."""
        return self._request.seconds_left() < -self._request.time_limit_s

    def _refusal(self, slack: float) -> NoPlan | None:
        """Give the refusal of a target that a free vehicle at every site would miss by more than a share."""
        aims = self._aims
        classes = self._search.commission.scenario.classes
        for index, search in self._search.types.items():
            for call_class, problem in search.problems.items():
                by_mean = aims.by_mean and call_class == 0
                target = aims.targets[aims.classes.index(call_class)]
                ideal = ideal_figure(problem, self._limits[index].upper > 0, by_mean=by_mean)
                if (ideal / target - 1 if by_mean else target - ideal) > slack:
                    name = classes[call_class].name if len(aims.classes) > 1 else ""
                    return out_of_reach(problem, ideal, by_mean=by_mean, call_class=name)
        return None
