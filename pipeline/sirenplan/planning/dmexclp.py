"""The model `dmexclp`: start from the best static plan, and post each vehicle anew when it clears."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.evaluation.simulation.setup import world_of
from sirenplan.evaluation.simulation.simulate import Simulated, simulate_one
from sirenplan.location.answers import NoPlan, searched
from sirenplan.location.availability import busy_share
from sirenplan.location.declaration import LIMITS, location_model
from sirenplan.location.limits import named_or_existing
from sirenplan.location.posting import at_posts, posting_of, with_table
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.deployment import Deployment
from sirenplan.model.features import Feature
from sirenplan.model.plan import Details, Plan
from sirenplan.model.policy import Posting
from sirenplan.model.problem import Problem
from sirenplan.planning.best import best
from sirenplan.planning.best_fleet import best_fleet
from sirenplan.planning.commission import Commission

_TIME_FOR_STATIC = 0.6
_USUAL_BUSY_FACTOR = 0.5
_OTHER_BUSY_FACTORS = (0.2, 1.0)
"""On the workload. The policy knows which vehicles are free now, so a lower busy share often does better."""
_DISCOUNTS_PER_MIN = (0.02, 0.06)
_MOST_WORKLOAD = 0.95
_TRIAL_REPLICATIONS = 4
_RARELY_USED = 0.15
"""A post that answers less than this share of an average vehicle's calls is tried without."""
_WORTH_MORE_POSTS = 0.001
"""The share of calls on time that further posts must gain."""


@location_model(
    takes=[*LIMITS, "vehicles", "posts", "follow_table", "busy_share"],
    honours={Feature.SPREAD, Feature.OTHER_RUNS, Feature.REDEPLOYMENT},
    needs_load=True,
)
def dmexclp(problem: Problem, request: Request) -> Plan:
    """Give the policy with its usual settings. Only a scenario has the drives home that tuning them needs."""
    request = _on_posts(problem, request)
    static = best(problem, request.part(_TIME_FOR_STATIC, busy_share=None)).vehicles
    workload = busy_share(problem, request.but(busy_share=None), request.fleet())
    policy = posting_of(problem, request, np.flatnonzero(static), request.fleet(), _first_busy_share(request, workload))
    policy = _finished(policy, static, workload, request)
    message = "The first posts were found by search. The policy was not tuned, which needs a whole scenario."
    return Plan(vehicles=static, policy=policy, message=message, details=_details(policy, problem))


def tuned_dmexclp(commission: Commission, request: Request) -> Plan:
    """Give the policy of the lead type, with the busy share, the discount and the posts that simulate best."""
    problem = commission.scenario.problem()
    lead = commission.scenario.lead.vehicle_type
    request = _on_posts(problem, request)
    static = best_fleet(commission, request.part(_TIME_FOR_STATIC, busy_share=None))
    deployment = Deployment.of(static)
    first_posts = deployment.largest(lead)
    staffed = np.flatnonzero(deployment.counts[lead].any(axis=0))

    request.progress("tuning the policy")
    untuned = posting_of(problem, request, staffed, int(first_posts.sum()), busy_share=0)
    tuner = _Tuner(commission, replace(deployment, policy=untuned), untuned, request)
    by_post = tuner.standing.mean("workload")
    workload = min(float(np.average(by_post, weights=first_posts[untuned.sites])), _MOST_WORKLOAD)
    tuner.try_each([untuned._replace(busy_share=_first_busy_share(request, workload))])
    if request.busy_share is None:
        tuner.try_each(untuned._replace(busy_share=factor * workload) for factor in _OTHER_BUSY_FACTORS)
    tuner.try_each(tuner.best._replace(discount_per_min=discount) for discount in _DISCOUNTS_PER_MIN)

    # Every post needs a place to wait, so fewer are preferred where they do nearly as well.
    is_staffed = np.isin(untuned.sites, staffed)
    is_used = tuner.calls_by_post(problem) > _RARELY_USED / first_posts.sum()
    for kept in (is_staffed | is_used, is_staffed):
        tuner.try_each([tuner.best._replace(room=untuned.room * kept)], allowance=_WORTH_MORE_POSTS)
    policy = at_posts(tuner.best, np.flatnonzero(is_staffed | (tuner.best.room > 0)))
    policy = _finished(policy, first_posts, workload, request)
    message = searched(first_posts, 0, request).message
    return replace(static, objective=None, policy=policy, message=message, details=_details(policy, problem))


def _on_posts(problem: Problem, request: Request) -> Request:
    """Forbid all sites but the `posts`, if any are given."""
    if not request.posts:
        return request
    is_post = named_or_existing(problem, request.posts, "posts")
    others = [name for name, allowed in zip(problem.site_names, is_post, strict=True) if not allowed]
    return request.but(forbid=[*(request.forbid or []), *others] or None)


def _first_busy_share(request: Request, workload: float) -> float:
    return _USUAL_BUSY_FACTOR * workload if request.busy_share is None else request.busy_share


def _finished(policy: Posting, first_posts: Ints, workload: float, request: Request) -> Posting:
    return with_table(policy, first_posts, workload)._replace(follows_table=request.follow_table)


def _details(policy: Posting, problem: Problem) -> Details:
    names = [problem.site_names[site] for site in policy.sites]
    table = [names[post] for post in policy.table]
    return {
        "busy_share": policy.busy_share,
        "discount_per_min": policy.discount_per_min,
        "follow_table": policy.follows_table,
        "posts": list(dict.fromkeys(table)) if policy.follows_table else names,
        "compliance_table": table,
    }


class _Tuner:
    """Simulates variants of a policy on the same calls, and keeps the `best`.

    These are other calls than the report's, so that its figures are not flattered by the choice.
    """

    def __init__(self, commission: Commission, deployment: Deployment, untuned: Posting, request: Request) -> None:
        self._world = world_of(commission.scenario, deployment, commission.effort.seed)
        self._effort = replace(commission.effort, replications=_TRIAL_REPLICATIONS, seed=commission.effort.seed + 1)
        self._request = request
        standing = self._simulate(None)
        if standing is None:
            raise NoPlan("The fleet is overloaded. Add vehicles, or set `queue: none`.", proved=False)
        self.standing = standing
        self.best = untuned
        self._best_run: Simulated | None = None

    def try_each(self, variants: Iterable[Posting], allowance: float = 0.0) -> None:
        """Keep any variant that does better, or worse by less than an `allowance`. Only the first ignores the clock."""
        for variant in variants:
            if self._best_run is None:
                self.best = variant
                self._best_run = self._simulate(variant)
            elif self._request.seconds_left() > 0:
                run = self._simulate(variant)
                if run and run.mean("on_time") + allowance > self._best_run.mean("on_time"):
                    self.best = variant
                    self._best_run = run

    def calls_by_post(self, problem: Problem) -> Floats:
        """Give the share of calls that vehicles of each post answer under the best variant."""
        return (self._best_run or self.standing).dispatch @ problem.demand / problem.demand.sum()

    def _simulate(self, policy: Posting | None) -> Simulated | None:
        """Give None if the fleet is overloaded."""
        try:
            return simulate_one(self._world.with_policy(policy), self._effort)
        except OverloadError:
            return None
