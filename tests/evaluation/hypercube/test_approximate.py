from dataclasses import replace

import numpy as np
import pytest
from sirenplan.evaluation.hypercube import approximate
from sirenplan.evaluation.hypercube.exact import solve_exact
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.hypercube.system import System


def random_system(seed, units, load, queue, zones=30):
    """A square city whose service times depend on the station and on the drive."""
    rng, units = np.random.default_rng(seed), np.array(units)
    drive = np.abs(rng.random((len(units), 1, 2)) - rng.random((zones, 2))).sum(axis=2)
    service = rng.uniform(0.85, 1.15, (len(units), 1)) + 0.1 * drive
    rate = rng.random(zones)
    return System(rate / rate.sum() * load * (units / service.mean(axis=1)).sum(), drive, units, service, queue)


@pytest.mark.parametrize("queue", [False, True])
@pytest.mark.parametrize("load", [0.1, 0.3, 0.5, 0.8])
@pytest.mark.parametrize(("method", "limit"), [("approximate", 0.01), ("jarvis", 0.012), ("larson", 0.03)])
def test_near_the_exact_model(method, limit, load, queue):
    errors = []
    for seed in range(6):
        system = random_system(seed, [1, 2, 1, 1, 3, 1, 1] if seed % 2 else [1] * 10, load, queue)
        rough = solve_system(system, method)
        assert (rough.converged, rough.method) == (True, method)
        errors.append(np.abs(rough.workload - solve_exact(system).workload).mean())
    assert np.mean(errors) < limit


@pytest.mark.parametrize("units", [[1] * 500, [1, 4] * 100, [40, 5, 25, 30] * 5])
@pytest.mark.parametrize(
    ("load", "queue"),
    [(1e-7, True), (0.05, False), (0.5, True), (0.9, False), (0.99, True), (0.9999, True), (30, False)],
)
def test_stable_for_500_vehicles_at_any_load(units, load, queue):
    system = random_system(1, units, load, queue, zones=300)
    system = replace(system, service_time=np.ones_like(system.rank), rate=system.rate / system.rate.sum() * 500 * load)
    solution = solve_system(system, "approximate")
    assert solution.converged
    assert solution.workload @ system.units == pytest.approx(
        500 * load * (1 if queue else 1 - solution.p_all_busy), rel=1e-5
    )


def test_ties_and_short_lists():
    tied = System(np.array([1.5]), np.zeros((3, 1)), np.ones(3, int), np.ones((3, 1)), True)
    assert solve_system(tied, "approximate").workload == pytest.approx([0.5] * 3)
    system = random_system(0, [1] * 10, 0.4, False)
    system = replace(system, rank=np.where(system.rank < 0.6, system.rank, np.inf))
    rough, exact = solve_system(system, "approximate"), solve_exact(system)
    assert rough.workload == pytest.approx(exact.workload, abs=0.04)
    assert rough.direct.sum(axis=0) == pytest.approx(exact.direct.sum(axis=0), abs=0.05)


def test_one_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(approximate, "MOST_STEPS", 2)
    assert not solve_system(random_system(0, [1] * 10, 0.5, True), "approximate").converged
