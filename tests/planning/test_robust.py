from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from paper_cases import highway
from sirenplan import Problem, solve
from sirenplan.location.request import Request
from sirenplan.planning.accidents import Accidents

RECOMPUTED = [
    ((85, 180), 0.95, 0.601, 0.68),
    ((55, 115, 180), 0.95, 0.856, 0.37),
    ((35, 80, 130, 185), 0.95, 0.929, 0.23),
    ((20, 60, 95, 135, 190), 0.95, 0.959, 0.18),
    ((20, 60, 85, 125, 170, 195), 0.95, 0.977, 0.12),
    ((45, 95, 180), 0.70, 0.613, 0.73),
]


@pytest.mark.parametrize(("posts", "availability", "mean", "variation"), RECOMPUTED)
def test_the_papers_layouts_as_recomputed_independently(posts, availability, mean, variation):
    accidents = Accidents(highway(), Request(vehicles=len(posts), availability=availability), 400_000, 0)
    found = accidents.coverage(np.array(posts) // 5)
    assert found == (pytest.approx(mean, abs=0.006), pytest.approx(variation, abs=0.012))


@pytest.mark.parametrize(("fleet", "goal"), [(2, "steady"), (2, "mean"), (3, "steady"), (3, "mean")])
def test_the_search_equals_enumeration_on_the_same_accidents(fleet, goal):
    problem = highway(step_km=1)
    accidents = Accidents(problem, Request(vehicles=fleet), 3000, 0)

    def fitness(homes):
        mean, variation = accidents.coverage(np.array(homes))
        return -mean if goal == "mean" else variation

    plan = solve("robust_coverage", problem, vehicles=fleet, goal=goal, calls=3000)
    assert fitness(np.flatnonzero(plan.vehicles)) == min(map(fitness, combinations(range(41), fleet)))
    assert plan.objective != abs(fitness(np.flatnonzero(plan.vehicles)))  # it is scored afresh


def test_one_idle_vehicle_gives_the_closed_form():
    """Half the accidents are covered whole and half by 0.5 x 0.5, whenever the vehicle works."""
    problem = Problem(travel_min=[[5, 22.5]], demand=[1e-6, 1e-6], standard_min=15, service_min=1, transfer_min=[0, 45])
    details = solve("robust_coverage", problem, vehicles=1, availability=0.8).details
    mean, square = 0.8 * (1 + 0.25) / 2, 0.8 * (1 + 0.25**2) / 2
    assert details["mean_coverage"] == pytest.approx(mean, abs=0.003)
    assert details["coverage_variation"] == pytest.approx((square - mean**2) ** 0.5 / mean, abs=0.006)
    assert solve("robust_coverage", replace(problem, standard_min=2), vehicles=1).status == "unknown"
