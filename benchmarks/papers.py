"""Recompute the papers' figures, and write them beside the printed ones in docs/papers.md.

python benchmarks/papers.py [thesis] [highway] [athens] [dacl]
"""

import re
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from paper_cases import MONDAY_CALLS, ROOT, athens_grid, county, highway
from sirenplan import Plan, Problem, solve
from sirenplan.evaluation.hypercube.exact import solve_exact
from sirenplan.evaluation.hypercube.system import System

PAGE = ROOT / "docs" / "papers.md"
Rows = list[Sequence[object]]
TABLE_4 = {
    2: (0.52, 0.67, 0.73, 0.53, 0.71, 0.77, 0.52, 0.82, 0.89),
    3: (0.84, 0.85, 0.85, 0.86, 0.86, 0.88, 0.95, 0.95, 0.96),
    4: (0.94, 0.94, 0.95, 0.95, 0.98, 0.98, 0.96, 0.97, 0.98),
    5: (0.95, 0.97, 0.97, 0.97, 0.99, 0.99, 0.98, 0.99, 1.00),
    6: (0.97, 0.98, 0.98, 0.99, 1.00, 1.00, 0.99, 1.00, 1.00),
}
RATES, FLEETS = (0.2, 0.4, 0.8, 1.2), (24, 31, 38, 54)
FIGURE_8B: dict[str, list[list[tuple[float, float]]]] = {  # by rate and fleet: percent lost, and mean service
    "ideal": [
        [(0, 15.752), (0, 15.708), (0, 15.702), (0, 15.701)],
        [(0.05, 15.976), (0, 15.750), (0, 15.713), (0, 15.706)],
        [(5.62, 16.840), (0.23, 16.196), (0, 15.801), (0, 15.737)],
        [(21.82, 16.582), (5.76, 16.821), (0.62, 16.098), (0, 15.872)],
    ],
    "nearest_available": [
        [(0.22, 15.790), (0.02, 15.716), (0.03, 15.703), (0, 15.702)],
        [(1.58, 16.105), (0.17, 15.807), (0.15, 15.723), (0.02, 15.706)],
        [(12.57, 17.180), (3.18, 16.363), (1.39, 15.910), (0.21, 15.787)],
        [(27.93, 18.111), (12.84, 17.281), (5.92, 16.457), (1.25, 16.097)],
    ],
}
TABLE_3 = [
    (17, 97.01, 98.22),
    (14, 95.29, 97.92),
    (20, 95.56, 96.67),
    (24, 95.93, 97.35),
    (23, 95.84, 95.84),
    (23, 95.58, 96.53),
    (22, 95.08, 96.67),
    (18, 95.40, 95.76),
]


def thesis() -> dict[str, Rows]:
    """Solve the thesis's three-unit city, and its five-zone p-median."""
    rates = np.array([0.25, 0.25, 0.10, 0.25, 0.15, 0.10, 0.10, 0.10, 0.10, 0.10])
    orders = ["123", "123", "213", "132", "213", "213", "312", "312", "312", "312"]
    rank = np.array([[order.index(unit) for order in orders] for unit in "123"], dtype=np.float64)
    cases = {
        "section 6.1": (rates, (0.5574, 0.4734, 0.4693)),
        "one dominant tract": (
            np.array([0.01, 0.01, 0.005, 0.01, 0.015, 0.01, 0.04, 0.05, 0.05, 1.3]),
            (0.4999, 0.3602, 0.6399),
        ),
        "all rates scaled to 2.5": (rates / 1.5 * 2.5, (0.8428, 0.8183, 0.8374)),
        "tract 1 raised to 1.0": (np.r_[1, rates[1:]], (0.6706, 0.4958, 0.4693)),
    }
    rows: Rows = [["case", "unit 1", "unit 2", "unit 3"]]
    for name, (rate, printed) in cases.items():
        workload = solve_exact(System(rate, rank, np.ones(3, np.int64), np.ones(rank.shape), True)).workload
        rows.append([name, *(f"{ours:.4f} ({was:.4f})" for ours, was in zip(workload, printed, strict=True))])
    minutes = [[5, 12, 30, 20, 15], [20, 4, 15, 10, 25], [15, 20, 6, 15, 12], [25, 15, 25, 4, 10], [10, 25, 15, 12, 15]]
    problem = Problem(travel_min=np.array(minutes), demand=np.array([2, 1, 3, 1, 3]))
    medians: Rows = [["vehicles", "weighted minutes"]]
    medians += [
        [n, f"{solve('p_median_heuristic', problem, vehicles=n).objective:g} ({was})"]
        for n, was in ((1, 119), (2, 91), (3, 74))
    ]
    return {"workloads": rows, "medians": medians}


def table_4() -> dict[str, Rows]:
    """Find the steadiest layout for every cell of the highway paper's table."""
    cells = [(normal, availability) for normal in (10, 15, 20) for availability in (0.7, 0.9, 0.95)]
    rows: Rows = [["vehicles", *(f"{normal} min, {availability}" for normal, availability in cells)]]
    for fleet, printed in TABLE_4.items():
        plans = [
            solve("robust_coverage", highway(), vehicles=fleet, availability=a, approach_min=(n, 30)) for n, a in cells
        ]
        rows.append(
            [fleet, *(f"{p.details['mean_coverage']:.3f} ({was:.2f})" for p, was in zip(plans, printed, strict=True))]
        )
    return {"table 4": rows}


def figure_8b() -> dict[str, Rows]:
    """Place each fleet for its own rate, under both goals, and then dispatch it at every rate."""
    sizes: Rows = [["calls a minute", "the paper", "ours", "bound"]]
    for rate, fleet in zip(RATES, FLEETS, strict=True):
        plan = solve("scenario_milp", athens_grid(rate), goal="fleet", time_limit_s=90)
        sizes.append([rate, fleet, f"{plan.objective:.0f}", f"{plan.bound:.0f}"])
    rows: Rows = [
        [
            "vehicles",
            "calls a minute",
            "lost, ideal",
            "its bound",
            "service, ideal",
            "its gap",
            "lost, nearest",
            "service, nearest",
        ]
    ]
    for column, (design, fleet) in enumerate(zip(RATES, FLEETS, strict=True)):
        posts = {
            goal: solve(
                "scenario_milp", athens_grid(design), vehicles=fleet, goal=goal, gap=0.001, time_limit_s=30
            ).vehicles
            for goal in ("lost", "time")
        }
        for line, rate in enumerate(RATES):
            lost, served = (_dispatched(rate, x, goal) for goal, x in posts.items())
            (ideal_lost, ideal_min), (near_lost, near_min) = (table[line][column] for table in FIGURE_8B.values())
            rows.append(
                [
                    fleet,
                    rate,
                    f"{lost.details['ideal']['lost']:.2%} ({ideal_lost}%)",
                    f"{(lost.bound or 0) / lost.details['scenario_calls']:.2%}",
                    f"{served.details['ideal']['service_min']:.3f} ({ideal_min:.3f})",
                    f"{served.gap:.2%}",
                    f"{lost.details['nearest_available']['lost']:.2%} ({near_lost}%)",
                    f"{served.details['nearest_available']['service_min']:.3f} ({near_min:.3f})",
                ]
            )
    return {"fleets": sizes, "figure 8b": rows}


def _dispatched(rate: float, x: np.ndarray, goal: str) -> Plan:
    fixed = replace(athens_grid(rate), existing=x)
    return solve(
        "scenario_milp", fixed, vehicles=int(x.sum()), goal=goal, max_moves=0, seed=1, gap=0.001, time_limit_s=40
    )


def table_3() -> dict[str, Rows]:
    """Size Monday's fleets on a made-up county."""
    rows: Rows = [["hours", "calls in the year", "vehicles", "reliably covered", "simulated on time"]]
    for found, calls, (fleet, predicted, simulated) in zip(
        solve("dacl", county()).details["fleets"], MONDAY_CALLS, TABLE_3, strict=True
    ):
        shares = (
            f"{found['reliably_covered']:.1%} ({predicted:.1f}%)",
            f"{found['simulated_on_time']:.1%} ({simulated:.1f}%)",
        )
        rows.append([found["period"], calls, f"{found['vehicles']} ({fleet})", *shares])
    return {"table 3": rows}


def write(name: str, rows: Rows) -> None:
    """Replace the table under the comment with this name."""
    lines = ["| " + " | ".join(map(str, row)) + " |\n" for row in rows]
    table = "".join([lines[0], "|" + "---|" * len(rows[0]) + "\n", *lines[1:]])
    page, found = re.subn(
        rf"(<!-- {name} -->\n)(\|.*\n)*", lambda old: old[1] + table, PAGE.read_text(encoding="utf-8")
    )
    assert found == 1, f"{PAGE} lacks the comment for {name}"
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parts: dict[str, Callable[[], dict[str, Rows]]] = {
        "thesis": thesis,
        "highway": table_4,
        "athens": figure_8b,
        "dacl": table_3,
    }
    for part in sys.argv[1:] or parts:
        started = time.perf_counter()
        for table_name, table_rows in parts[part]().items():
            write(table_name, table_rows)
        print(f"{part}: {time.perf_counter() - started:.0f} s", flush=True)
