"""The models that allow for busy vehicles, on real roads.

python benchmarks/busy_models.py [best] [dacl] [ddsm] [scenarios]
"""

import sys
import tempfile
from dataclasses import replace
from functools import partial

import numpy as np
import sirenplan
from common import ATHENS, SAN_FRANCISCO, problem_of, row, timed
from paper_cases import MONDAY_CALLS, athens_grid, square_city
from sirenplan import solve
from sirenplan.evaluation.simulation.matrix_world import simulate_plan
from sirenplan.model.problem import Period

AMBULANCES = ["travel={}", "service={standard_min: 5, on_scene_min: 30}"]
CLASSICS = ("mclp", "p_median", "mexclp")


def best() -> None:
    """Run each city with 30 vehicles, and compare the plans in its own simulation, which the search never saw."""
    row(["city", "busy", "best, on time", *(f"gain over {name}, points" for name in CLASSICS), "s"])
    for name, (config, sets) in {"Athens": (ATHENS[0], ATHENS[1] + AMBULANCES), "San Francisco": SAN_FRANCISCO}.items():
        problem = problem_of(config, sets)
        per_hour, after_drive = problem.work()
        for busy in (0.2, 0.4, 0.6):
            growth = busy * 30 * 60 / (per_hour @ (after_drive[0] + 3.6 + 2 * busy))
            plans = ", ".join(f"{{name: {m}, model: {m}, vehicles: 30, time_limit_s: 55}}" for m in ("best", *CLASSICS))
            asked = [*sets, f"calls.growth={growth}", f"plans=[{plans.replace('mexclp, v', 'mexclp, gap: 0.003, v')}]"]
            with tempfile.TemporaryDirectory() as out:
                found = sirenplan.run(config, overrides=asked, out=out)["plans"]
                load = mean_workload(out, config.stem)
            seconds = timed(partial(solve, "best", problem_of(config, asked), vehicles=30, time_limit_s=55))[1]
            gains = [found[model]["details"][0]["simulation"] for model in CLASSICS]
            cells = [f"{-100 * g['gain']:+.2f} ± {50 * np.ptp(g['gain_interval']):.2f}" for g in gains]
            row([name, f"{load:.2f}", f"{found['best']['simulated']['on_time']:.1%}", *cells, round(seconds)])


def mean_workload(out: str, name: str) -> float:
    """Read the best plan's mean busy share."""
    import pyogrio

    stations = pyogrio.read_dataframe(f"{out}/{name}.gpkg", layer="best_stations")
    return float(np.average(stations["workload"], weights=stations["vehicles"]))


def dacl() -> None:
    """Time the paper's test city; then a week of hours on Athens, whose calls follow Mecklenburg's Monday."""
    solve("dacl", square_city(8))
    for ahead in (True, False):
        plan, seconds = timed(partial(solve, "dacl", square_city(16), look_ahead=ahead))
        row([f"256 zones, look-ahead {ahead}", plan.objective, f"{seconds:.1f} s"])
    base = problem_of(ATHENS[0], [*ATHENS[1], "travel={spread: 0}", "service={standard_min: 6, on_scene_min: 30}"])
    hours = np.arange(168)
    level = np.interp(hours % 24, np.arange(8) * 3 + 1, MONDAY_CALLS, period=24) * (1 - 0.02 * (hours // 24))
    # By day the calls gather where they are densest.
    shares = base.demand ** (0.6 + 0.5 * level / level.max())[:, None]
    rates = shares / shares.sum(axis=1, keepdims=True) * (level / level.mean() * base.demand.sum())[:, None]
    periods = tuple(Period(str(hour), 1, rates[hour]) for hour in hours)
    week = replace(base, periods=periods, schedule=hours, period_pace=None, demand=rates.mean(axis=0))
    plan, seconds = timed(partial(solve, "dacl", week, time_limit_s=600))
    assert plan.by_period is not None
    run = simulate_plan(week, plan.by_period, calls=6_000_000, seed=12345, replications=20)
    on_time = run.mean("in_time_by_period") / run.mean("calls_by_period")
    fleets, reachable = plan.by_period.sum(axis=1), week.covers().any(axis=0)
    rivals = [
        solve(
            "q_plscp",
            sirenplan.Problem(
                travel_min=week.travel_min[:, reachable], demand=rate[reachable], standard_min=6, service_min=31
            ),
            gap=0.5,
            time_limit_s=5,
            exact_ties=False,
        ).bound
        for rate in rates
    ]
    roster = plan.details["roster"]
    row(["168 hours on Athens", f"{fleets.min()} to {fleets.max()} vehicles", f"{seconds:.0f} s"])
    row(["least share on time in any hour, in another simulation", f"{on_time.min():.2%}"])
    row(["fewest vehicles saved against the bound of q_plscp", min(np.array(rivals) - fleets)])
    row(["crew hours", roster["crew_hours"], "needed", roster["needed_hours"], roster["status"]])


def ddsm() -> None:
    """Time the answer for 30 free vehicles at random sites of Athens, the model's arrays included."""
    problem, rng = problem_of(ATHENS[0], ATHENS[1] + AMBULANCES), np.random.default_rng(0)
    states = [[{"site": site} for site in rng.choice(problem.site_names, 30).tolist()] for _ in range(21)]
    seconds = [timed(partial(solve, "ddsm", problem, free=free))[1] for free in states][1:]
    row(["ddsm, 30 vehicles", f"median {np.median(seconds):.2f} s", f"slowest {max(seconds):.2f} s"])


def scenarios() -> None:
    """Place 24 vehicles for the Athens paper's 10 scenarios of 4,000 calls, at 0.2 a minute."""
    for gap in (0.01, 0):
        plan, seconds = timed(partial(solve, "scenario_milp", athens_grid(0.2), vehicles=24, gap=gap, time_limit_s=600))
        row([f"scenario_milp, stopping at a gap of {gap:g}", f"gap {plan.gap:.3%}", f"{seconds:.0f} s"])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (best, dacl, ddsm, scenarios)}
    for part in sys.argv[1:] or parts:
        parts[part]()
