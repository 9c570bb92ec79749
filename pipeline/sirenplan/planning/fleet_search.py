"""Find the best layout of a whole fleet, of given sizes: propose by the surrogate, and decide by the simulator.

Each type's shortlist, and then single moves, race the best layout so far on a testbed of common random numbers. The few
finalists are simulated as the report will simulate them, on calls that the search has not seen.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.evaluation.simulation.trials import Testbed, Trial
from sirenplan.location.answers import NoPlan
from sirenplan.location.request import Request
from sirenplan.model.arrays import Ints
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Performance
from sirenplan.planning.aims import Aims, Outcome
from sirenplan.planning.class_surrogate import MINOR_WEIGHT
from sirenplan.planning.commission import Commission
from sirenplan.planning.shared_limits import Claim, SharedLimits
from sirenplan.planning.type_search import TypeSearch
from sirenplan.planning.whole_fleet import joined

# The testbed has the city's own effort, up to these.
_MOST_CALLS = 20_000
_MOST_REPLICATIONS = 16
_HEATS = (1 / 8, 3 / 8, 1)
"""A challenger must lead after each of these shares of the replications. Most lose the first heat, which is cheap."""
_PLAYS_PER_VEHICLE = 0.75
"""The local search may play all the replications this many times, for each vehicle and each class of its type."""
_CUSHION = 0.002
"""The search aims this far above each target, since the report's calls differ from the testbed's by chance."""
_TIME_FOR_SURROGATE = 0.6
_TIME_FOR_RACES = 0.7
"""These are shares of the time that is left."""

Posts = Mapping[int, Ints]
"""The vehicles of each planned type by site, at its peak."""


class Candidate(NamedTuple):
    """A layout of the whole fleet."""

    posts: Posts
    deployment: Deployment
    trial: Trial


@dataclass(frozen=True, eq=False)
class Finalist:
    """A layout in the report's simulation. `classics` are the classic models' plans for the lead type, by name."""

    candidate: Candidate
    simulated: Performance | None
    classics: Mapping[str, Ints] | None = None

    @property
    def outcome(self) -> Outcome:
        """Each judged class's figures."""
        return outcome_of(self.simulated)


def outcome_of(performance: Performance | None) -> Outcome:
    """List a performance's classes."""
    return None if performance is None else list(performance.classes.values()) or [performance]


class FleetSearch:
    """The search for the planned `types`, by their positions. The others stay as they are today.

    Attributes
    ----------
    cut_short
        Whether some step has run out of its share of the time, so that another run may give another plan.
    """

    def __init__(
        self, commission: Commission, aims: Aims, shared: SharedLimits, types: Mapping[int, TypeSearch]
    ) -> None:
        self.commission = commission
        self.aims = aims
        self.shared = shared
        self.types = types
        self.cut_short = False
        effort = commission.effort
        self._testbed = Testbed(commission.scenario, replace(effort, calls=min(effort.calls, _MOST_CALLS)))
        replications = min(effort.replications, _MOST_REPLICATIONS)
        self._heats = sorted({max(round(share * replications), 1) for share in _HEATS})
        self._quick: dict[tuple[int, int], Ints] = {}
        self._simulated: dict[bytes, Performance | None] = {}

    def quick(self, sizes: Mapping[int, int], request: Request) -> Candidate:
        """Give each type one local optimum of the surrogate."""
        claims = self.shared.reserve(sizes)
        posts = {}
        for index, size in sizes.items():
            search = self.types[index]
            known = self._quick.get((index, size))
            if known is None or not search.limits(request, claims, size).allows(known):
                self._quick[index, size] = search.quick(request, claims, size)
            posts[index] = self._quick[index, size]
            claims[index] = self.shared.claim(index, posts[index])
        return self._candidate(posts)

    def roughly(self, candidate: Candidate) -> Outcome:
        """Judge a layout on some of the testbed's replications."""
        return candidate.trial.figures(self._heats[len(self._heats) // 2])

    def thorough(self, sizes: Mapping[int, int], request: Request) -> Finalist:
        """Give the best layout that is found."""
        start, rivals, classics = self._shortlists(sizes, request.part(_TIME_FOR_SURROGATE))
        today = self._today(sizes, request)
        clock = request.part(_TIME_FOR_RACES)
        raced = start
        for index, x in rivals:
            if clock.seconds_left() > 0 and self.allows(raced.posts, index, x, clock):
                raced = self._winner(raced, self.changed(raced, index, x), today)
        candidates = [self._improved(raced, today, clock)]
        if today and clock.seconds_left() > 0 and self._winner(today, candidates[0], today) is today:
            candidates.insert(0, self._improved(today, today, clock))
        self.cut_short |= clock.seconds_left() <= 0
        if request.seconds_left() > 0:
            candidates += [raced, start]

        finalists = [self.finalist(each) for each in ([today] if today else []) + candidates]
        today_outcome = finalists[0].outcome if today else None
        winner = max(finalists, key=lambda each: self.aims.rank(each.outcome, today_outcome))
        return replace(winner, classics=classics)

    def finalist(self, candidate: Candidate) -> Finalist:
        """Simulate a layout as the report will."""
        key = candidate.deployment.counts.tobytes()
        if key not in self._simulated:
            self._simulated[key] = None
            with suppress(OverloadError):
                self._simulated[key] = self.commission.simulate(candidate.deployment)
        return Finalist(candidate, self._simulated[key])

    def changed(self, candidate: Candidate, index: int, x: Ints) -> Candidate:
        """Give a layout with one type elsewhere."""
        roster = self.types[index].staffing.roster(x)
        rosters = dict(enumerate(candidate.deployment.counts)) | {index: roster}
        deployment = joined(self.commission.scenario, rosters)
        return Candidate({**candidate.posts, index: x}, deployment, candidate.trial.with_type(index, roster))

    def allows(self, posts: Posts, index: int, x: Ints, request: Request) -> bool:
        """Tell whether the whole plan keeps its limits with one type at `x`."""
        with suppress(NoPlan):
            return self.types[index].limits(request, self._claims(posts), int(x.sum())).allows(x)
        return False

    def _claims(self, posts: Posts) -> dict[int, Claim]:
        return {index: self.shared.claim(index, x) for index, x in posts.items()}

    def _candidate(self, posts: Posts) -> Candidate:
        rosters = {index: self.types[index].staffing.roster(x) for index, x in posts.items()}
        deployment = joined(self.commission.scenario, rosters)
        return Candidate(posts, deployment, self._testbed.trial(deployment))

    def _today(self, sizes: Mapping[int, int], request: Request) -> Candidate | None:
        """Give today's layout, if it has these sizes and keeps the limits."""
        today = self.commission.scenario.today
        if today is None:
            return None
        posts = {index: today.largest(index) for index in sizes}
        if any(posts[index].sum() != size for index, size in sizes.items()):
            return None
        if not self.shared.allows(self._claims({index: today.counts[index] for index in sizes})):
            return None
        return Candidate(posts, today, self._testbed.trial(today))

    def _shortlists(
        self, sizes: Mapping[int, int], request: Request
    ) -> tuple[Candidate, list[tuple[int, Ints]], dict[str, Ints]]:
        """Place the types in turn. Give that layout, each type's rivals, and the lead type's classic plans."""
        claims = self.shared.reserve(sizes)
        posts = {}
        rivals = []
        classics = {}
        for done, (index, size) in enumerate(sizes.items()):
            shortlist = self.types[index].thorough(request.part(1 / (len(sizes) - done)), claims, size)
            self.cut_short |= shortlist.cut_short
            posts[index] = shortlist.best
            claims[index] = self.shared.claim(index, shortlist.best)
            distinct = {x.tobytes(): x for x in (*shortlist.rivals, *shortlist.classics.values())}
            rivals += [(index, x) for x in distinct.values() if (x != shortlist.best).any()]
            if index == self.commission.scenario.lead.vehicle_type:
                classics = shortlist.classics
        return self._candidate(posts), rivals, classics

    def _winner(self, holder: Candidate, challenger: Candidate, today: Candidate | None) -> Candidate:
        """Race two layouts on ever more replications. The holder wins as soon as it is not behind."""
        for replications in self._heats:
            todays = today.trial.figures(replications) if today else None
            held, challenged = (
                self.aims.rank(each.trial.figures(replications), todays, _CUSHION) for each in (holder, challenger)
            )
            if challenged <= held:
                return holder
        return challenger

    def _improved(self, best: Candidate, today: Candidate | None, clock: Request) -> Candidate:
        """Move one vehicle at a time, until no promising move wins or the allowance of simulation is spent."""
        weighted_size = sum(x.sum() * len(self.types[index].problems) for index, x in best.posts.items())
        last_play = self._testbed.plays + _PLAYS_PER_VEHICLE * weighted_size * self._heats[-1]
        tried: set[tuple[int, bytes]] = set()
        holder = None
        while best is not holder and clock.seconds_left() > 0:
            holder = best
            for index, x in self._moves(holder, today, clock):
                if self._testbed.plays >= last_play or clock.seconds_left() <= 0:
                    return holder
                move = (index, (x - holder.posts[index]).tobytes())
                if move in tried:
                    continue
                tried.add(move)
                clock.progress(f"{holder.deployment.vehicles} vehicles: {len(tried):,} moves simulated")
                best = self._winner(holder, self.changed(holder, index, x), today)
                if best is not holder:
                    break
        return best

    def _moves(self, holder: Candidate, today: Candidate | None, clock: Request) -> Iterator[tuple[int, Ints]]:
        """Give each type's promising moves in turn, the best first."""
        outcome = self.roughly(holder)
        if outcome is None:
            return
        # The surrogate favours the classes that decide the ranking at present.
        setbacks = self.aims.setbacks(outcome, self.roughly(today) if today else None, _CUSHION)
        behind = setbacks if setbacks.any() else self.aims.shortfalls(outcome, _CUSHION)
        favoured = behind > 0 if behind.any() else np.arange(len(outcome)) == 0
        weights = dict(zip(self.aims.classes, np.where(favoured, 1, MINOR_WEIGHT).tolist(), strict=True))
        claims = self._claims(holder.posts)
        by_type = [
            [(index, each) for each in self.types[index].neighbours(clock, claims, x, weights)]
            for index, x in holder.posts.items()
        ]
        for moves in zip_longest(*by_type):
            yield from filter(None, moves)
