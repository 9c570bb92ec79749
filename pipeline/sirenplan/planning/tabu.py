"""The fewest vehicles for one period, by reactive tabu search (Battiti and Tecchiolli, 1994).

It follows Rajagopalan, Saydam and Xiao, section 4. The fleet grows or shrinks by one, and for each size a search looks
for a layout that meets the requirement:

Neighbourhood
    Each step takes the next vehicle in turn. It may move to the sites nearest its own, as in the paper, or jump to
    the few that the look-ahead likes most. It takes the best of those. A move that loses is made only after a whole
    round in which no vehicle could gain.
Tenure
    After a move from i to j, the move back is tabu for some rounds, a round being one step for each vehicle.
Reaction
    The tenure starts at one round. It grows by one whenever a move is repeated, which is a sign of cycling, and
    shrinks by one after two rounds without a repeat.
Aspiration
    There is none, as in the paper: a tabu move is not even scored. The best layout met is kept apart instead.
"""

from collections.abc import Callable

import numpy as np

from sirenplan.location.answers import NoPlan
from sirenplan.location.layouts import counts, moved
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.options import MOST_VEHICLES
from sirenplan.planning.requirement import Requirement

_LEAST_STEPS = 100
"""The paper's length of a search."""
_LEAST_ROUNDS = 4
"""A large fleet gets more steps, so that each vehicle has this many turns."""
_CALM_ROUNDS = 2
"""The tenure shrinks after this many rounds without a repeated move."""
_JUMPS = 2
_LEAST_GAIN = 1e-9
_TRIED_ADDITIONS = 8
"""How many of the look-ahead's best sites for one more vehicle get a verdict."""
_LEAST_ADDED = 1e-6
"""A vehicle that raises the score by less was added in vain."""
_MOST_ADDITIONS_IN_VAIN = 20
"""After so many in a row, no fleet is taken to meet the requirement."""
_HOPELESS_MARGIN = -0.04
"""While the fleet grows, a layout that falls further short than this gets another vehicle without a search."""


class _TabuMemory:
    """The moves that one search has made, and the tenure, which reacts to them."""

    def __init__(self, fleet: int) -> None:
        self._round = fleet
        self._tenure_rounds = 1
        self._reacted_at = 0
        # The last step at which a vehicle went from one site to another.
        self._made_at: dict[tuple[int, int], int] = {}

    def tabu_sites(self, site: int, step: int) -> list[int]:
        """List the sites to which a vehicle may not go back from its site."""
        tenure = self._tenure_rounds * self._round
        return [origin for (origin, arrival), at in self._made_at.items() if arrival == site and step - at <= tenure]

    def record(self, origin: int, arrival: int, step: int) -> None:
        """Remember a move, and adjust the tenure."""
        if (origin, arrival) in self._made_at:
            self._tenure_rounds += 1
            self._reacted_at = step
        elif step - self._reacted_at > _CALM_ROUNDS * self._round:
            self._tenure_rounds = max(self._tenure_rounds - 1, 1)
            self._reacted_at = step
        self._made_at[origin, arrival] = step


class TabuSearch:
    """Searches for one period's layout. `neighbours` lists each site's nearest others."""

    def __init__(self, requirement: Requirement, limits: Limits, neighbours: Ints, request: Request) -> None:
        self.requirement = requirement
        self.limits = limits
        self.request = request
        self._neighbours = neighbours
        self._additions_in_vain = 0

    def fewest(self, homes: Ints) -> Ints:
        """Give the smallest layout found that passes. If asked, a quick pass on the look-ahead comes first."""
        if self.request.look_ahead:
            homes = self._resize(homes, look_ahead=True)
        return self._resize(homes, look_ahead=False)

    def add(self, homes: Ints) -> Ints:
        """Add a vehicle where it helps most."""
        sites = np.flatnonzero(counts(homes, self.limits) < self.limits.upper)
        if not len(sites) or len(homes) >= MOST_VEHICLES or self._additions_in_vain >= _MOST_ADDITIONS_IN_VAIN:
            raise NoPlan(
                f"Even {len(homes)} vehicles do not meet the requirement. Raise max_per_site, or lower "
                "covered_share or reliability.",
                proved=False,
            )
        load = self.requirement.verdict(homes).load if len(homes) else 0
        promise = self.requirement.look_ahead(homes, load)[sites]
        tried = sites[np.argsort(-promise, kind="stable")[:_TRIED_ADDITIONS]]
        options = [np.r_[homes, site] for site in tried]
        best = max(options, key=self.requirement.score)
        if not len(homes) or self.requirement.score(best) > self.requirement.score(homes) + _LEAST_ADDED:
            self._additions_in_vain = 0
            return best
        # The first vehicle in a separate part of the roads may be overloaded, and so score below a useless one
        # elsewhere. The look-ahead knows no overload, and leads past that.
        self._additions_in_vain += 1
        return options[0]

    def drop(self, homes: Ints) -> Ints | None:
        """Take away the vehicle that is missed least. Gives None if none may go."""
        above_lower = counts(homes, self.limits) > self.limits.lower
        spare = np.flatnonzero(above_lower[homes])
        if not len(spare) or len(homes) == 1:
            return None
        return max((np.delete(homes, vehicle) for vehicle in spare), key=self.requirement.score)

    def _resize(self, homes: Ints, *, look_ahead: bool) -> Ints:
        """Add vehicles until a search passes, and then take them away until one fails."""
        if not self._hopeless(homes):
            homes = self._search(homes, look_ahead=look_ahead)
        # A size that has just been searched in vain is not tried again on the way down.
        failed_size = 0
        while not self.requirement.passes(homes):
            failed_size = 0 if self._hopeless(homes) else len(homes)
            homes = self.add(homes)
            if not self._hopeless(homes):
                homes = self._search(homes, look_ahead=look_ahead)
        while len(homes) - 1 > failed_size:
            fewer = self.drop(homes)
            if fewer is None:
                break
            fewer = self._search(fewer, look_ahead=look_ahead)
            if not self.requirement.passes(fewer):
                break
            homes = fewer
        return homes

    def _hopeless(self, homes: Ints) -> bool:
        return self.requirement.verdict(homes).margin < _HOPELESS_MARGIN

    def _search(self, start: Ints, *, look_ahead: bool) -> Ints:
        """Move vehicles until a layout passes or the steps run out, and give the best layout met.

        With `look_ahead`, moves are scored by that alone. It cannot tell a pass, so all the steps are taken.
        """
        requirement = self.requirement
        if requirement.passes(start):
            return start
        fleet = len(start)
        load = requirement.verdict(start).load
        memory = _TabuMemory(fleet)
        homes = start
        best = start
        best_score = -np.inf
        steps_without_move = 0
        for step in range(max(_LEAST_STEPS, _LEAST_ROUNDS * fleet)):
            if self.request.seconds_left() <= 0 or (not look_ahead and requirement.passes(homes)):
                break
            vehicle = step % fleet
            here = int(homes[vehicle])
            others = np.delete(homes, vehicle)
            promise = requirement.look_ahead(others, load)
            sites = self._neighbourhood(here, others, promise, memory.tabu_sites(here, step))
            score_at = promise.item if look_ahead else self._verdict_scorer(homes, vehicle)
            site = max(sites, key=score_at, default=here)
            if score_at(here) > best_score:
                best = homes
                best_score = score_at(here)

            steps_without_move += 1
            at_local_optimum = steps_without_move > fleet
            if site != here and (score_at(site) > score_at(here) + _LEAST_GAIN or at_local_optimum):
                memory.record(here, site, step)
                homes = moved(homes, vehicle, site)
                steps_without_move = 0
        return max([start, best, homes], key=requirement.score)

    def _neighbourhood(self, here: int, others: Ints, promise: Floats, tabu: list[int]) -> list[int]:
        """List the sites to which the vehicle from `here` may move: the nearest, and then the most promising."""
        allowed = self.limits.may_take(counts(others, self.limits))
        allowed[tabu] = False
        allowed[here] = False
        jumps = np.argsort(-np.where(allowed, promise, -np.inf), kind="stable")[:_JUMPS]
        sites = dict.fromkeys([*self._neighbours[here].tolist(), *jumps.tolist()])
        return [site for site in sites if allowed[site]]

    def _verdict_scorer(self, homes: Ints, vehicle: int) -> Callable[[int], float]:
        """Give the function that scores the layout with a vehicle moved to a site."""
        return lambda site: self.requirement.score(moved(homes, vehicle, site))
