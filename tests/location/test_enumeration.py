"""Every model, with and without limits, against a plain enumeration written from its definition."""

import math
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from sirenplan import Problem, solve
from sirenplan.location import cover_solver, median

SITES, ZONES, STANDARD = 6, 9, 9
SEEDS = range(14)


def case(seed, unreachable=False):
    """A random problem, and limits. Times are whole numbers on even seeds, which makes ties."""
    rng = np.random.default_rng(seed)
    minutes = rng.uniform(0, 17, (SITES, ZONES))
    minutes = minutes if seed % 2 else minutes.round()
    if unreachable:
        minutes[rng.random(minutes.shape) < 0.2 * (seed % 4)] = np.inf
    demand = rng.integers(0, 5, (2, ZONES)) / 8 + np.eye(2, ZONES) / 8
    problem = Problem(
        travel_min=minutes,
        demand=np.average(demand, axis=0, weights=[1, 3]),
        standard_min=STANDARD,
        existing=rng.permutation([2, 1, 1, 0, 0, 0]),
        site_cost=rng.integers(0, 5, SITES),
        capacity=rng.choice([1, 2, np.inf, np.inf], SITES),
        periods=(("night", 1, demand[0]), ("day", 3, demand[1])),
        service_min=10,
    )
    limits = {
        "keep": ["1"],
        "forbid": ["4"],
        "max_per_site": 2,
        "budget": rng.integers(4, 10),
        "max_moves": rng.integers(3),
    }
    return problem, {name: value for name, value in limits.items() if seed > 3 and rng.random() < 0.4}


def layouts(problem, limits, size, shared, sized_by_model=False):
    for homes in combinations_with_replacement(range(SITES), size):
        x = np.bincount(homes, minlength=SITES)
        own = np.maximum(problem.existing, 1) if "max_moves" in limits else 1
        most = np.minimum(problem.capacity, limits.get("max_per_site", 99 if shared else own))
        left = np.maximum(problem.existing - x, 0).sum()
        moves = left if sized_by_model else min(left, np.maximum(x - problem.existing, 0).sum())
        if (
            (x <= most).all()
            and ("keep" not in limits or x[1])
            and ("forbid" not in limits or not x[4])
            and moves <= limits.get("max_moves", 99)
            and problem.site_cost @ (x > 0) <= limits.get("budget", 99)
        ):
            yield x


def reach(problem, x, standard=STANDARD):
    return x @ (problem.travel_min <= standard)


def travel(problem, x):
    wanted = problem.demand > 0
    return problem.demand[wanted] @ problem.travel_min[x > 0].min(axis=0)[wanted]


def needs(problem, loads, all_busy):
    """The vehicles each zone needs for 90%, from the load within reach of its nearest site."""
    local = (problem.travel_min <= STANDARD)[problem.travel_min.argmin(axis=0)] @ loads
    return np.array([next(b for b in range(1, 99) if all_busy(load, b) <= 0.1 + 1e-12) for load in local])


def independent(load, count):
    return (load / count) ** count


def erlang(load, count):
    return load**count / math.factorial(count) / sum(load**k / math.factorial(k) for k in range(count + 1))


def loads(problem):
    return problem.demand * (10 + problem.travel_min.min(axis=0)) / 60


def check(plan, scored, ties=None):
    """`scored` pairs each allowed layout with its score, to be made greatest."""
    scored = [(x, score) for x, score in scored if score > -np.inf]
    if not scored:
        assert (plan.status, plan.vehicles.sum(), bool(plan.message)) == ("infeasible", 0, True)
        return
    best = max(score for _, score in scored)
    winners = [x for x, score in scored if score == pytest.approx(best, rel=1e-12)]
    assert (plan.status, plan.objective, plan.bound) == ("optimal", pytest.approx(abs(best)), pytest.approx(abs(best)))
    mine = plan.vehicles if plan.second is None else [plan.vehicles, plan.second]
    mine = mine if plan.by_period is None else plan.by_period
    assert any(np.array_equal(x, mine) for x in winners)
    if ties:
        assert ties(mine) == pytest.approx(min(map(ties, winners)))


FIXED_FLEET = {
    "mclp": ({}, False, lambda p, x: p.demand @ (reach(p, x) >= 1)),
    "mexclp": ({"busy_share": 0.4}, True, lambda p, x: p.demand @ (1 - 0.4 ** reach(p, x))),
    "malp1": ({"busy_share": 0.3}, True, lambda p, x: p.demand @ (1 - 0.3 ** reach(p, x) >= 0.9)),
    "malp2": ({}, True, lambda p, x: p.demand @ (reach(p, x) >= needs(p, loads(p), independent))),
    "bacop1": ({}, True, lambda p, x: p.demand @ (reach(p, x) >= 2) if reach(p, x).all() else -np.inf),
    "bacop2": (
        {"backup_weight": 0.7},
        True,
        lambda p, x: p.demand @ (0.3 * (reach(p, x) >= 1) + 0.7 * (reach(p, x) >= 2)),
    ),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("model", FIXED_FLEET)
def test_covering_models(model, seed, monkeypatch):
    # Odd seeds go through the bound and the fixing that large problems get.
    monkeypatch.setattr(cover_solver, "_SMALL_TERMS", 0 if seed % 2 else 1e9)
    (problem, limits), (options, shared, score), size = case(seed), FIXED_FLEET[model], 2 + seed % 3
    plan = solve(model, problem, vehicles=size, **options, **limits)
    check(plan, [(x, score(problem, x)) for x in layouts(problem, limits, size, shared)], lambda x: travel(problem, x))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("model", "all_busy"), [("lscp", None), ("plscp", independent), ("q_plscp", erlang)])
def test_set_covering_models(model, all_busy, seed):
    problem, limits = case(seed)
    need = needs(problem, loads(problem), all_busy) if all_busy else 1
    plan = solve(model, problem, **limits)
    sizes = range(1, (plan.vehicles.sum() or 9) + 1)
    allowed = (x for size in sizes for x in layouts(problem, limits, size, bool(all_busy), sized_by_model=True))
    check(plan, [(x, -x.sum()) for x in allowed if (reach(problem, x) >= need).all()], lambda x: travel(problem, x))


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("weighted", [False, True])
def test_p_center(weighted, seed):
    (problem, limits), size = case(seed, unreachable=True), 1 + seed % 3
    weight = problem.demand if weighted else np.ones(ZONES)
    plan = solve("p_center", problem, vehicles=size, weighted=weighted, **limits)
    allowed = layouts(problem, limits, size, False)
    scored = [(x, -(problem.travel_min[x > 0].min(axis=0)[weight > 0] * weight[weight > 0]).max()) for x in allowed]
    check(plan, scored, lambda x: travel(problem, x))


@pytest.mark.parametrize("seed", range(40))
def test_p_median(seed):
    (problem, limits), size = case(seed, unreachable=True), 1 + seed % 3
    scored = [(x, -travel(problem, x)) for x in layouts(problem, limits, size, False)]
    check(plan := solve("p_median", problem, vehicles=size, **limits), scored)
    rough = solve("p_median_heuristic", problem, vehicles=size, **limits)
    if rough.vehicles.any():
        assert (
            rough.bound - 1e-9
            <= plan.objective
            <= rough.objective + 1e-9
            == pytest.approx(travel(problem, rough.vehicles))
        )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("branching_work", [0, 1e12])
def test_p_medians_with_a_gap_by_branching_and_by_highs(seed, branching_work, monkeypatch):
    monkeypatch.setattr(median, "BRANCHING_WORK", branching_work)
    minutes = np.random.default_rng(seed).uniform(1, 20, (22, 40)).round(seed % 2 * 6)
    best = min(minutes[list(sites)].min(axis=0).sum() for sites in combinations_with_replacement(range(22), 4))
    plan = solve("p_median", Problem(travel_min=minutes, demand=np.ones(40)), vehicles=4)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, rel=1e-12))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("model", "options", "fits"),
    [
        ("team", {}, lambda a, b: (b[a > 0] > 0).all()),
        ("team", {"hierarchy": "second_needs_first"}, lambda a, b: (a[b > 0] > 0).all()),
        ("team", {"hierarchy": "none"}, lambda a, b: True),
        ("fleet", {"stations": 3}, lambda a, b: np.count_nonzero(a + b) <= 3),
    ],
)
def test_two_types(model, options, fits, seed):
    (problem, limits), second = case(seed), 1 + seed % 3
    plan = solve(model, problem, vehicles=2, second_vehicles=second, second_standard_min=6, **options, **limits)
    others = {name: value for name, value in limits.items() if name not in ("keep", "max_moves")}
    scored = [
        ([a, b], problem.demand @ ((reach(problem, a) > 0) & (reach(problem, b, 6) > 0)))
        for a, b in product(layouts(problem, limits, 2, False), layouts(problem, others, second, False))
        if fits(a, b) and problem.site_cost @ (a + b > 0) <= limits.get("budget", 99)
    ]
    check(plan, scored, lambda pair: sum(travel(problem, x) for x in pair))


@pytest.mark.parametrize("seed", range(24))
def test_timexclp(seed):
    problem, limits = case(seed)
    plan = solve("timexclp", problem, vehicles=3, vehicles_by_period={"night": 2}, busy_share=0.3, **limits)
    load = 0.3 * (2 + 3 * 3) / 4 / problem.demand.sum()

    def score(x, period):
        return period.hours / 4 * period.demand @ (1 - (load * period.demand.sum() / x.sum()) ** reach(problem, x))

    scored = [
        (pair, sum(map(score, pair, problem.periods)))
        for pair in product(layouts(problem, limits, 2, True), layouts(problem, limits, 3, True))
        if problem.site_cost @ (sum(pair) > 0) <= limits.get("budget", 99)
    ]
    check(plan, scored)


@pytest.mark.parametrize("seed", range(4))
def test_the_backup_curve_holds_the_best_plan_for_every_weight(seed):
    problem, _ = case(seed)
    details = solve("bacop2", problem, vehicles=3).details
    curve = np.array([(point["covered_once"], point["covered_twice"]) for point in details["curve"]])
    points = np.array(
        [[problem.demand @ (reach(problem, x) >= k) for k in (1, 2)] for x in layouts(problem, {}, 3, True)]
    )
    weights = np.array([np.linspace(1, 0, 41), np.linspace(0, 1, 41)])
    assert details["curve_complete"]
    assert (curve @ weights).max(axis=0) == pytest.approx((points / problem.demand.sum() @ weights).max(axis=0))
