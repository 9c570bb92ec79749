"""Branch and bound for the p-median, on the Lagrangian bound of `median_relaxation`.

The bound at the root usually proves the incumbent optimal, or fixes most sites. Where a gap is left, as with few
vehicles, the search branches on a site being open or shut. What it cannot finish goes to HiGHS, with only the pairs
of a site and a zone that the bound leaves.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from sirenplan.location.accelerators.heuristics import substitute, total_cost
from sirenplan.location.accelerators.median_relaxation import CLOSED, FREE, OPEN, Ascent, Instance, Node, ascend
from sirenplan.location.accelerators.moves import per_site_rules
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Bools, Floats, Ints

_ROOT_STEPS = 4000
_ROOT_STEP_SIZE = 0.5
_SMALLEST_ROOT_STEP_SIZE = 2e-3
_STEPS_BETWEEN_ROUNDINGS = 100
_WORK_BETWEEN_CLOCK_CHECKS = 2e8
"""Work is counted in entries of the cost matrix that are read."""

# A child starts near its best multipliers, and long steps would waste that.
_NODE_STEPS = 60
_NODE_STEP_SIZE = 0.03
_STEP_OVERHEAD = 2e4
"""The work that a step is charged besides its pass through the matrix."""

# Rounding costs more than a node does, so after the first few nodes only some get it.
_NODES_ALWAYS_ROUNDED = 20
_NODES_BETWEEN_ROUNDINGS = 50

_MOST_STORED_MULTIPLIERS = 2e7
"""Limits the memory of the waiting nodes."""


class _Waiting(NamedTuple):
    """A node in the queue. The lowest bound comes first, and of equal bounds the oldest."""

    bound: float
    number: int
    node: Node


class MedianSearch:
    """The incumbent plan `x`, its cost `best`, and the lower `bound` that is proved so far.

    Parameters
    ----------
    cost
        Sites x zones, all finite.
    limits
        Only the fleet size, and which sites must or may not be used, are heeded.
    x
        The first incumbent.
    improve
        Whether to look for better plans. Turn it off where the limits tie sites together, since the plans found
        could break them. The cost of `x` then serves only as the cutoff.
    stake
        How much each zone's cost can differ between good plans. Default: the mean cost of its two nearest sites in `x`.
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
        sites, zones = cost.shape
        state = np.select([limits.lower > 0, limits.upper == 0], [OPEN, CLOSED], FREE).astype(np.int8)
        usable = state != CLOSED
        self.x = x
        self.best = total_cost(cost, x)
        self._cost = cost
        self._request = request
        self._improve = improve
        self._fleet = min(limits.fleet or 0, int(usable.sum()))
        self._rules = per_site_rules(lower=(state == OPEN).astype(np.int64), upper=usable.astype(np.int64))
        # Past 1e9, rounding errors could exceed the margins that are allowed for them below.
        self._integer_costs = all((row % 1 == 0).all() for row in cost) and self.best < 1e9

        two_nearest = np.sort(cost[x > 0], axis=0)[:2]
        if stake is None:
            stake = two_nearest.mean(axis=0)
        # The small constant lets the multiplier of a zone with nothing at stake move too.
        scale = np.minimum(stake, self.best) + 1e-3 * self.best / zones
        self._instance = Instance(cost, self._fleet, scale)
        self._root = Node(state, multipliers=two_nearest[0].copy(), direction=np.zeros(zones), openness=np.zeros(sites))
        # No plan beats one that opens every site.
        self._root_bound = float(cost[usable].min(axis=0).sum())
        self.bound = min(self._root_bound, self.best)

    @property
    def settled(self) -> bool:
        """Whether the gap is closed or the time is up."""
        return self._request.settled(self.best, self.bound) or self._request.seconds_left() <= 0

    @property
    def _cutoff(self) -> float:
        """The bound at which a node can hold no better plan. With integer costs, a better plan is better by 1."""
        margin = 1 - 1e-5 if self._integer_costs else 1e-9 * self.best
        return self.best - margin

    def solve_root(self) -> None:
        """Raise the bound of the whole problem, and round the relaxation's solution to plans on the way."""
        step_size = _ROOT_STEP_SIZE
        done = 0
        while not self.settled and step_size > _SMALLEST_ROOT_STEP_SIZE and done < _ROOT_STEPS:
            steps = int(np.clip(_WORK_BETWEEN_CLOCK_CHECKS / self._step_work(self._root), 10, 100))
            ascent = self._ascend(self._root, steps, step_size)
            self._root_bound = max(self._root_bound, ascent.bound)
            step_size = ascent.step_size
            done += steps
            rounding_is_due = done % _STEPS_BETWEEN_ROUNDINGS < steps
            if rounding_is_due and self._root_bound < self._cutoff:
                self._try_rounding(self._root)
            self._prove(self._root_bound)

    def branch(self, most_work: float) -> None:
        """Search best bound first, until settled or until `most_work` entries of the cost matrix have been read."""
        numbers = count()
        queue = [_Waiting(self._root_bound, next(numbers), self._root)]
        most_waiting = _MOST_STORED_MULTIPLIERS / self._cost.shape[1]
        while queue and not self.settled and most_work > 0 and len(queue) < most_waiting:
            parent = heapq.heappop(queue)
            # The incumbent may have improved since the node was queued.
            children = self._children(parent.node) if parent.bound < self._cutoff else []
            for child in children:
                most_work -= (self._step_work(child) + _STEP_OVERHEAD) * _NODE_STEPS
                bound = max(parent.bound, self._ascend(child, _NODE_STEPS, _NODE_STEP_SIZE).bound)
                if bound < self._cutoff:
                    number = next(numbers)
                    heapq.heappush(queue, _Waiting(bound, number, child))
                    if number < _NODES_ALWAYS_ROUNDED or number % _NODES_BETWEEN_ROUNDINGS == 0:
                        self._try_rounding(child)
            self._prove(queue[0].bound if queue else self.best)

    def hopeful_pairs(self) -> Bools:
        """Mark, sites x zones, the assignments that a better plan could use, and those of the incumbent.

        This is reduced-cost fixing of serves[i, j] at the root. Forcing it to 1 raises L(u) by what opening site i
        adds, and by max(cost[i, j] - u[j], 0).
        """
        multipliers = self._root.multipliers
        sites = np.flatnonzero(self._root.state != CLOSED)
        state = self._root.state[sites]
        reduced_cost = np.minimum(self._cost[sites] - multipliers, 0).sum(axis=1)
        opened = np.lexsort((reduced_cost, state != OPEN))[: self._fleet]
        last_in = reduced_cost[opened][state[opened] == FREE].max(initial=-np.inf)
        opening_adds = np.where(state == OPEN, 0, np.maximum(reduced_cost - last_in, 0))
        bound_if_open = multipliers.sum() + reduced_cost[opened].sum() + opening_adds

        pairs = np.zeros(self._cost.shape, dtype=bool)
        pairs[sites] = bound_if_open[:, None] + np.maximum(self._cost[sites] - multipliers, 0) < self._cutoff
        used = np.flatnonzero(self.x)
        server = used[self._cost[used].argmin(axis=0)]
        pairs[server, np.arange(len(multipliers))] = True
        return pairs

    def _children(self, node: Node) -> list[Node]:
        """Branch on the free site that is nearest to half open. A node with only one plan left is its own child."""
        if self._fleet in (np.sum(node.state == OPEN), np.sum(node.state != CLOSED)):
            return [node.copy()]
        site = np.argmin(np.where(node.state == FREE, np.abs(node.openness - 0.5), np.inf))
        with_site = node.copy()
        with_site.state[site] = OPEN
        without_site = node.copy()
        without_site.state[site] = CLOSED
        return [with_site, without_site]

    def _step_work(self, node: Node) -> int:
        return int(np.sum(node.state != CLOSED)) * self._cost.shape[1]

    def _ascend(self, node: Node, steps: int, step_size: float) -> Ascent:
        ascent = ascend(self._instance, node, self.best, self._cutoff, steps, step_size)
        if ascent.cheaper_plan.any():
            self._offer(ascent.cheaper_plan)
        return ascent

    def _prove(self, bound: float) -> None:
        """Record a bound that holds for every plan better than the incumbent."""
        if bound >= self._cutoff:
            bound = self.best
        elif self._integer_costs:
            bound = np.ceil(bound - 1e-6)
        self.bound = min(max(self.bound, bound), self.best)

    def _try_rounding(self, node: Node) -> None:
        """Make a plan of the sites that are fixed open, and then of those that the relaxation opens most often."""
        if self._improve:
            forbidden = self._rules.upper == 0
            order = np.lexsort((-node.openness, node.state != OPEN, forbidden))
            self._offer(np.bincount(order[: self._fleet], minlength=len(self.x)))

    def _offer(self, x: Ints) -> None:
        """Improve a plan by vertex substitution, and keep it if it beats the incumbent."""
        if not self._improve:
            return
        x = substitute(self._cost, x, self._rules)
        cost = total_cost(self._cost, x)
        if cost < self.best:
            self.x = x
            self.best = cost
