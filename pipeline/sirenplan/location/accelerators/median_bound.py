"""Bound the p-median by relaxing "every zone is served once", and branch on that bound."""

import heapq
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.accelerators.heuristics import substitute, total_cost
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Bools, Floats, Ints

CLOSED, FREE, OPEN = -1, 0, 1
_CHUNK_WORK = 2e8
_NODE_STEPS, _NODE_PACE = 60, 0.03  # a child starts near its best prices, and long steps would waste that


@dataclass
class Node:
    """The sites decided so far; the zones' prices, their bound and their course; and each site's mean use."""

    state: Any
    price: Floats
    bound: float
    use: Floats
    direction: Floats


class MedianSearch:
    """Holds the best plan found for a fleet, and what is proved about the rest.

    With `improve` off, the given plan's cost is only a cut-off, as when limits tie sites together.
    `stake` is how much each zone's cost can differ between good plans.
    """

    def __init__(
        self,
        cost: Floats,
        limits: Limits,
        x: Ints,
        request: Request,
        *,
        improve: bool = True,
        stake: Floats | None = None,
    ) -> None:
        state = np.select([limits.lower > 0, limits.upper == 0], [OPEN, CLOSED], FREE).astype(np.int8)
        self.fleet = min(limits.fleet or 0, int(np.sum(state != CLOSED)))
        self.cost, self.request, self.improve = cost, request, improve
        self.x, self.best = x, total_cost(cost, x)
        self._whole = all((row % 1 == 0).all() for row in cost) and self.best < 1e9
        self._rules = (1 * (state == OPEN), 1 * (state != CLOSED), np.zeros_like(x), 0, np.zeros(len(x)), np.inf)
        nearest = np.sort(cost[x > 0], axis=0)[:2]
        # Prices move in proportion to what is at stake in each zone.
        self._scale = (
            np.minimum(nearest.mean(axis=0) if stake is None else stake, self.best) + 1e-3 * self.best / cost.shape[1]
        )
        self.root = Node(
            state,
            nearest[0].copy(),
            float(cost[state != CLOSED].min(axis=0).sum()),
            np.zeros(len(x)),
            np.zeros(cost.shape[1]),
        )
        self.bound = min(self.root.bound, self.best)

    @property
    def cutoff(self) -> float:
        """The bound at which a node can hold no better plan."""
        return self.best - (1 - 1e-5 if self._whole else 1e-9 * self.best)

    @property
    def settled(self) -> bool:
        """Whether the search may stop."""
        return self.request.settled(self.best, self.bound) or self.request.seconds_left() <= 0

    def solve_root(self) -> None:
        """Raise the bound, trying the relaxation's own choices as plans on the way."""
        pace, done = np.array([0.5]), 0
        while not self.settled and pace[0] > 2e-3 and done < 4000:
            steps = int(np.clip(_CHUNK_WORK / (np.sum(self.root.state != CLOSED) * self.cost.shape[1]), 10, 100))
            self._raise(self.root, steps, pace)
            done += steps
            if self.root.bound < self.cutoff and done % 100 < steps:
                self._try_rounding(self.root)
            self._prove(self.root.bound)

    def branch(self, most_work: float) -> None:
        """Search the most promising node first, until done or past a number of steps through the costs."""
        tick = count()
        heap = [(self.root.bound, next(tick), self.root)]
        while heap and not self.settled and most_work > 0 and len(heap) * self.cost.shape[1] < 2e7:
            node = heapq.heappop(heap)[2]
            site = np.argmin(np.where(node.state == FREE, np.abs(node.use - 0.5), np.inf))
            decided = self.fleet in (np.sum(node.state == OPEN), np.sum(node.state != CLOSED))
            for decision in () if node.bound >= self.cutoff else (node.state[site],) if decided else (OPEN, CLOSED):
                child = Node(node.state.copy(), node.price.copy(), node.bound, node.use.copy(), node.direction.copy())
                child.state[site] = decision
                most_work -= (np.sum(child.state != CLOSED) * len(node.price) + 2e4) * _NODE_STEPS
                self._raise(child, _NODE_STEPS, np.array([_NODE_PACE]))
                if child.bound < self.cutoff:
                    heapq.heappush(heap, (child.bound, number := next(tick), child))
                    if number < 20 or number % 50 == 0:
                        self._try_rounding(child)
            self._prove(heap[0][0] if heap else self.best)

    def hopeful_pairs(self) -> Bools:
        """Mark, sites x zones, the services that a better plan could use, and those of the best plan."""
        price, state = self.root.price, self.root.state
        sites = np.flatnonzero(state != CLOSED)
        saving = np.minimum(self.cost[sites] - price, 0).sum(axis=1)
        chosen = np.lexsort((saving, state[sites] != OPEN))[: self.fleet]
        last = saving[chosen][state[sites][chosen] == FREE].max(initial=-np.inf)
        bound = price.sum() + saving[chosen].sum() + np.where(state[sites] == OPEN, 0, np.maximum(saving - last, 0))
        pairs = np.zeros(self.cost.shape, dtype=bool)
        pairs[sites] = bound[:, None] + np.maximum(self.cost[sites] - price, 0) < self.cutoff
        used = np.flatnonzero(self.x)
        pairs[used[self.cost[used].argmin(axis=0)], np.arange(len(price))] = True
        return pairs

    def _prove(self, bound: float) -> None:
        bound = self.best if bound >= self.cutoff else np.ceil(bound - 1e-6) if self._whole else bound
        self.bound = min(max(self.bound, bound), self.best)

    def _raise(self, node: Node, steps: int, pace: Floats) -> None:
        seen = np.zeros_like(self.x)
        node.bound = max(
            node.bound,
            _volume(
                self.cost,
                self.fleet,
                node.state,
                node.price,
                node.use,
                node.direction,
                pace,
                self._scale,
                self.best,
                self.cutoff,
                steps,
                seen,
            ),
        )
        if seen.any():
            self._offer(seen)

    def _try_rounding(self, node: Node) -> None:
        if self.improve:
            order = np.lexsort((-node.use, node.state != OPEN, self._rules[1] == 0))
            self._offer(np.bincount(order[: self.fleet], minlength=len(self.x)))

    def _offer(self, x: Ints) -> None:
        if self.improve and total_cost(self.cost, x := substitute(self.cost, x, self._rules)) < self.best:
            self.x, self.best = x, total_cost(self.cost, x)


@kernel(fastmath={"reassoc", "nnan", "nsz"})
def _relax(
    cost: Floats, fleet: int, state: Any, price: Floats, saving: Floats, chosen: Ints, slope: Floats
) -> tuple[float, float, float, float]:
    """Open the sites that save most at these prices.

    Gives the bound, the true cost of those sites, and the savings of the last free site in and the first out.
    """
    size, next_best = 0, np.inf
    for site in range(len(cost)):
        if state[site] == CLOSED:
            continue
        total = 0.0
        for zone in range(len(price)):
            total += min(cost[site, zone] - price[zone], 0.0)
        saving[site] = total
        at, displaced = size, -1
        while at > 0 and (state[site], -total) > (state[chosen[at - 1]], -saving[chosen[at - 1]]):
            at -= 1
        if size == fleet:
            displaced = site if at == fleet else chosen[fleet - 1]
            next_best = min(next_best, saving[displaced])
        size = min(size + 1, fleet)
        for move in range(size - 1, at, -1):
            chosen[move] = chosen[move - 1]
        if at < fleet:
            chosen[at] = site
    bound, nearest = price.sum(), np.full(len(price), 1e300)
    slope[:] = 1.0
    for site in chosen:
        bound += saving[site]
        for zone in range(len(price)):
            slope[zone] -= cost[site, zone] < price[zone]
            nearest[zone] = min(nearest[zone], cost[site, zone])
    return bound, nearest.sum(), saving[chosen[-1]] if state[chosen[-1]] == FREE else -np.inf, next_best


@kernel()
def _volume(
    cost: Floats,
    fleet: int,
    state: Any,
    price: Floats,
    use: Floats,
    direction: Floats,
    pace: Floats,
    scale: Floats,
    best: float,
    cutoff: float,
    steps: int,
    seen: Ints,
) -> float:
    """Raise a node's bound by Barahona and Anbil's volume algorithm, deciding sites by their reduced costs.

    Changes `state`, `price`, `use`, `direction` and `pace` in place, and marks in `seen` a plan cheaper than `best`.
    """
    saving, chosen, slope = np.zeros(len(cost)), np.zeros(fleet, np.int64), np.zeros(len(price))
    trial, bound, misses = price.copy(), -np.inf, 0
    fresh = not direction.any()
    for step in range(steps):
        value, true_cost, last_in, first_out = _relax(cost, fleet, state, trial, saving, chosen, slope)
        if true_cost < best:
            best, seen[:] = true_cost, 0
            for pick in chosen:
                seen[pick] = 1
        if last_in == -np.inf or first_out == np.inf or value >= cutoff:  # nothing is left to choose
            return max(value, true_cost if value < cutoff else cutoff, best if true_cost <= best else -np.inf)
        for site in range(len(cost)):
            if state[site] == FREE and value + saving[site] - last_in >= cutoff:
                state[site] = CLOSED
            elif state[site] == FREE and value + first_out - saving[site] >= cutoff:
                state[site] = OPEN
        along = across = 0.0
        for zone in range(len(price)):
            change = slope[zone] - direction[zone]
            along -= scale[zone] * direction[zone] * change
            across += scale[zone] * change * change
        blend = 1.0 if fresh and step == 0 else min(max(along / (across + 1e-300), 0.02), 0.2)
        for site in range(len(cost)):
            use[site] *= 1 - min(blend, 0.2)
        for pick in chosen:
            use[pick] += min(blend, 0.2)
        misses = 0 if value > bound else misses + 1
        improved, length = value > bound, 1e-300
        bound = max(bound, value)
        pace[0] = min(pace[0] * 1.1, 2.0) if improved and step else pace[0] * (0.66 if misses % 10 == 9 else 1.0)
        for zone in range(len(price)):
            direction[zone] += blend * (slope[zone] - direction[zone])
            length += scale[zone] * direction[zone] ** 2
            if improved:
                price[zone] = trial[zone]
        for zone in range(len(price)):
            trial[zone] = price[zone] + pace[0] * (best - bound) / length * scale[zone] * direction[zone]
    return bound
