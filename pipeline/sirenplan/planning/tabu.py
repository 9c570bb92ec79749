"""The fewest vehicles for one period, by reactive tabu search (Rajagopalan, Saydam and Xiao, section 4)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sirenplan.location.answers import NoPlan
from sirenplan.location.layouts import Ranked, counts, moved
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints, within
from sirenplan.model.options import MOST_VEHICLES
from sirenplan.model.problem import Problem
from sirenplan.planning.period_surrogate import PeriodSurrogate
from sirenplan.planning.surrogate import overload_score

_STEPS, _JUMPS, _FAR = 100, 2, 0.04


class Verdict(NamedTuple):
    """A layout's share of demand that is covered reliably, and on time. `margin` is the nearer of the two to failing.

    `score` is the margin with a slope added, so that a search can tell apart layouts that cover the same zones.
    """

    reliable: float
    on_time: float
    margin: float
    score: float
    load: float

    @property
    def passes(self) -> bool:
        """Whether the layout meets the requirement."""
        return self.margin >= -1e-12


class Requirement:
    """One period's test: a share of demand has a free vehicle in reach reliably, and `on_time` of calls are so."""

    def __init__(self, problem: Problem, request: Request, on_time: float) -> None:
        self.judge, self.request = PeriodSurrogate(problem, tolerance=2e-4), request
        self.wanted = self.on_time = on_time
        self.covers = (problem.covers() & within(problem.travel_min, problem.max_travel_min or np.inf)) * 1.0
        self._ranked = Ranked(self.judge.chances[: len(problem.travel_min)], np.zeros((0, 0)))
        self._seen: dict[tuple[int, ...], Verdict] = {}

    def __call__(self, homes: Ints) -> Verdict:
        """Judge a layout with each vehicle's own busy share: equations 9 and 10."""
        if (key := tuple(sorted(homes.tolist()))) not in self._seen:
            solved = self.judge.solve(homes)
            found, weights, alpha = solved.dispatches, self.judge.weights, self.request.reliability
            free_in_reach = np.einsum("zv,vz->z", found.direct, self.covers[homes])
            reliable, on_time = (
                float(weights @ (free_in_reach >= alpha - 1e-12)),
                (overload_score(solved) if found.overloaded else self.judge.on_time(solved)),
            )
            margins = reliable - self.request.covered_share, on_time - self.on_time
            soft = weights @ np.minimum(free_in_reach / alpha, 1) ** 4 - self.request.covered_share
            score = min(0.7 * margins[0] + 0.3 * soft, margins[1]) + 0.1 * on_time + (min(margins) >= -1e-12)
            self._seen[key] = Verdict(reliable, on_time, min(margins), score, found.load)
        return self._seen[key]

    def allow_for(self, flattery: float) -> None:
        """Ask that much more on time, since the approximation is known to overstate it."""
        self.on_time, self._seen = self.wanted and self.wanted + flattery, {}

    def glance(self, others: Ints, load: float) -> Floats:
        """Score one more vehicle at each site with one busy share for all: the paper's look-ahead."""
        fleet = len(others) + 1
        busy = min(load / fleet, 0.95)
        # Given that k vehicles are busy, the next is likelier to be: about what Jarvis's Q corrects for.
        all_busy = np.r_[1, np.cumprod(busy + (1 - busy) * np.arange(fleet) / (2 * fleet))]
        worth = 0.7 * (1 - all_busy >= self.request.reliability)
        worth += 0.3 * np.minimum((1 - all_busy) / self.request.reliability, 1) ** 4
        count, weights = self.covers[others].sum(axis=0).astype(np.int64), self.judge.weights
        reliable = weights @ worth[count] + self.covers @ (weights * np.diff(worth)[count])
        self._ranked.weights = np.outer(weights, -np.diff(all_busy)[:8])
        on_time = self._ranked.with_each(others)
        return np.minimum(reliable - self.request.covered_share, on_time - self.on_time) + 0.1 * on_time


class Tabu:
    """Searches for one period's layout. `neighbours` lists each site's nearest."""

    def __init__(self, test: Requirement, limits: Limits, neighbours: Ints, request: Request) -> None:
        self.test, self.limits, self.neighbours, self.request = test, limits, neighbours, request

    def fewest(self, homes: Ints) -> Ints:
        """Add vehicles until a search passes, or take them away until it fails: first looking ahead, if asked."""
        for ahead in (True, False) if self.request.look_ahead else (False,):
            failed, homes = 0, self.search(homes, ahead)
            while not self.test(homes).passes:
                failed, homes = len(homes) * (self.test(homes).margin > -_FAR), self.search(self.add(homes), ahead)
            while len(homes) - 1 > failed and (fewer := self.drop(homes)) is not None:
                if not self.test(fewer := self.search(fewer, ahead, far=np.inf)).passes:
                    break
                homes = fewer
        return homes

    def add(self, homes: Ints) -> Ints:
        """Add a vehicle where it helps most."""
        x = counts(homes, self.limits)
        sites = np.flatnonzero(x < self.limits.upper)
        if not len(sites) or len(homes) >= MOST_VEHICLES:
            raise NoPlan(
                f"Even {len(homes)} vehicles do not meet the requirement. Raise max_per_site, or lower "
                "covered_share or reliability.",
                proved=False,
            )
        liked = np.argsort(-self.test.glance(homes, self.test(homes).load if len(homes) else 0)[sites], kind="stable")
        return self._best([np.r_[homes, site] for site in sites[liked[:8]]])

    def drop(self, homes: Ints) -> Ints | None:
        """Take away the vehicle that is missed least."""
        spare = np.flatnonzero((counts(homes, self.limits) > self.limits.lower)[homes])
        return self._best([np.delete(homes, vehicle) for vehicle in spare]) if len(spare) and len(homes) > 1 else None

    def search(self, homes: Ints, ahead: bool, far: float = _FAR) -> Ints:
        """Move the vehicles in turn, each to its best neighbour, until a layout passes or the steps run out.

        A move that loses is made only when no vehicle can gain. Its way back is tabu, for longer each time that
        a move comes again, and for less when none has for two rounds.
        """
        if self.test(homes).passes or self.test(homes).margin < -far:
            return homes
        fleet, start, load = len(homes), homes, self.test(homes).load
        best, best_score, tenure, stale, last_repeat = homes, -np.inf, 1, 0, 0
        made: dict[tuple[int, int], int] = {}
        for step in range(max(_STEPS, 4 * fleet)):
            if self.request.seconds_left() <= 0 or (not ahead and self.test(homes).passes):
                break
            vehicle = step % fleet
            here, others = int(homes[vehicle]), np.delete(homes, vehicle)
            glance, allowed = self.test.glance(others, load), self.limits.may_take(counts(others, self.limits))
            allowed[[old for (old, new), at in made.items() if new == here and step - at <= tenure * fleet]] = False
            allowed[here] = False
            jumps = np.argsort(-np.where(allowed, glance, -np.inf), kind="stable")[:_JUMPS]
            sites = [
                site for site in dict.fromkeys([*self.neighbours[here].tolist(), *jumps.tolist()]) if allowed[site]
            ]
            score = self._scorer(homes, vehicle, glance if ahead else None)
            site, stale = max(sites, key=score, default=here), stale + 1
            if score(here) > best_score:
                best, best_score = homes, score(here)
            if site != here and (score(site) > score(here) + 1e-9 or stale > fleet):
                if (here, site) in made or step - last_repeat > 2 * fleet:
                    tenure, last_repeat = tenure + 1 if (here, site) in made else max(tenure - 1, 1), step
                made[here, site], homes, stale = step, moved(homes, vehicle, site), 0
        return self._best([start, best, homes])

    def _scorer(self, homes: Ints, vehicle: int, glance: Floats | None) -> Callable[[int], float]:
        return lambda site: self.test(moved(homes, vehicle, site)).score if glance is None else float(glance[site])

    def _best(self, layouts: list[Ints]) -> Ints:
        return max(layouts, key=lambda homes: self.test(homes).score)
