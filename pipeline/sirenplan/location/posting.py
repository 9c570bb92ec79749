"""State dynamic MEXCLP for a problem: the posts that it may use, and what a vehicle at each is worth."""

import math
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2

from sirenplan.location.compliance import nested_table
from sirenplan.location.layouts import Ranked, felt_answer_chances, homes_of, site_minutes
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.policy import Posting
from sirenplan.model.problem import Problem

_MOST_GROUPS = 128
"""Of zones. A decision takes time in proportion to their number."""
_SHARES_FREE = (0.25, 0.5, 0.75)
"""The best layouts of these shares of the fleet give further posts."""
_LAYOUT_BUSY_SHARE = 0.1
"""Those layouts are of vehicles that are known to be free, so a backup counts for little."""


def posting_of(problem: Problem, request: Request, staffed: Ints, fleet: int, busy_share: float) -> Posting:
    """State the policy at the mean pace, with all the posts worth trying, no discount, and no table yet.

    `staffed` lists the sites of the static plan.
    """
    paced = problem.at_pace(problem.mean_pace())
    shares = problem.demand / problem.demand.sum()
    chances = paced.chances()
    limits = read_limits(problem, request.but(keep=None, max_moves=None), fleet, shared_sites=True)
    sites = np.union1d(staffed, _further_sites(chances, shares, limits, fleet, request))
    return Posting(
        sites=sites,
        room=limits.upper[sites],
        values=_grouped(chances[sites], shares, request.seed),
        busy_share=float(busy_share),
        discount_per_min=0.0,
        between_min=site_minutes(problem)[np.ix_(sites, sites)],
        table=np.zeros(0, np.int64),
    )


def _further_sites(chances: Floats, shares: Floats, limits: Limits, fleet: int, request: Request) -> Ints:
    """List the sites, besides the static plan's, at which a vehicle may wait."""
    if request.budget is not None or request.max_moves is not None:
        # Any other site would be a cost, or a new station, that these limits did not allow for.
        return np.zeros(0, np.int64)
    if request.posts:
        return np.flatnonzero(limits.upper)
    layouts = []
    for free in sorted({math.ceil(share * fleet) for share in _SHARES_FREE}):
        coverage = Ranked(chances, np.outer(shares, felt_answer_chances(_LAYOUT_BUSY_SHARE, free)))
        fewer = replace(limits, fleet=free)
        layouts.append(coverage.descend(coverage.greedy(fewer, request), fewer, request))
    return np.concatenate(layouts)


def _grouped(chances: Floats, shares: Floats, seed: int) -> NDArray[np.float32]:
    """Give share x chance, posts x groups. Zones whose chances are alike are grouped by k-means."""
    has_calls = shares > 0
    distinct, group = np.unique(chances[:, has_calls].T, axis=0, return_inverse=True)
    if len(distinct) > _MOST_GROUPS:
        with warnings.catch_warnings():
            # A group that ends up empty is worth nothing, and does no harm.
            warnings.filterwarnings("ignore", "One of the clusters is empty")
            _, cluster = kmeans2(distinct, _MOST_GROUPS, minit="++", seed=seed)
        group = cluster.astype(np.intp)[group]
    values = chances[:, has_calls] * shares[has_calls]
    return np.array([sums(group.ravel(), row, group.max() + 1) for row in values], np.float32)


def at_posts(policy: Posting, posts: Ints) -> Posting:
    """Keep only some of a policy's posts. It must have no table yet."""
    return policy._replace(
        sites=policy.sites[posts],
        room=policy.room[posts],
        values=policy.values[posts],
        between_min=policy.between_min[np.ix_(posts, posts)],
    )


def with_table(policy: Posting, first_posts: Ints, workload: float) -> Posting:
    """Add the compliance table. `first_posts` counts the static plan's vehicles by site."""
    homes = homes_of(first_posts[policy.sites])
    answers = felt_answer_chances(policy.busy_share, len(homes))
    coverage = Ranked(policy.values.astype(np.float64), np.tile(answers, (policy.values.shape[1], 1)))
    return policy._replace(table=nested_table(coverage, homes, policy.room, workload))
