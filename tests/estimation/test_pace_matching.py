import numpy as np
import pytest
from sirenplan.estimation.pace_matching import LoggedRuns, SimulatedRuns, match_drives
from sirenplan.model.spread import Spread

RUNS = 20_000


def routes(rng):
    return rng.gamma(4, 0.8, RUNS)


def test_a_known_pace_and_spread_are_recovered():
    rng = np.random.default_rng(0)
    drive = 1.7 * routes(rng) * rng.lognormal(0, 0.4, RUNS)
    simulated = SimulatedRuns(routes(rng), np.zeros(RUNS))
    found = match_drives(LoggedRuns(drive, drive), simulated, decay=0)
    assert (found.pace, found.fixed_min) == (pytest.approx(1.7, rel=0.05), pytest.approx(0, abs=0.2))
    assert found.spread.size == pytest.approx(0.4, rel=0.1)
    given = match_drives(LoggedRuns(drive, drive), simulated, decay=0, spread=Spread(0.4))
    assert (given.pace, given.spread) == (pytest.approx(1.7, rel=0.02), Spread(0.4))


def test_drives_that_vary_less_than_their_routes_get_a_fixed_part():
    rng = np.random.default_rng(3)
    drive = 1.2 * (routes(rng) + 3) * rng.lognormal(0, 0.2, RUNS)
    found = match_drives(LoggedRuns(drive, drive), SimulatedRuns(routes(rng), np.zeros(RUNS)), 0, Spread(0.2))
    assert (found.pace, found.fixed_min) == pytest.approx((1.2, 3), rel=0.15)


def dependent_log(rng):
    """A call that is slow to be handled is slow on the road too."""
    slowness = rng.standard_normal(RUNS)
    handling, drive = 2 * np.exp(0.7 * slowness), 1.5 * routes(rng) * np.exp(0.4 * slowness)
    return handling, drive


def test_the_whole_time_is_matched_where_phases_depend_on_each_other():
    rng = np.random.default_rng(1)
    handling, drive = dependent_log(rng)
    simulated = SimulatedRuns(routes(rng), rng.permutation(handling))
    found = match_drives(LoggedRuns(handling + drive, drive), simulated, decay=0)
    for limit in (5, 12):
        observed = np.mean(handling + drive <= limit)
        assert abs(np.mean(simulated.before_min + drive <= limit) - observed) > 0.02
        predicted = found.spread.chance(
            found.pace * (simulated.route_min + found.fixed_min), limit - simulated.before_min
        ).mean()
        assert predicted == pytest.approx(observed, abs=0.01)


def test_quicker_handling_in_the_scenario_is_not_fitted_away():
    rng = np.random.default_rng(2)
    handling, drive = dependent_log(rng)
    route, before = routes(rng), rng.permutation(handling)
    logged = LoggedRuns(handling + drive, drive)
    usual, quicker = (match_drives(logged, SimulatedRuns(route, f * before), 0) for f in (1, 0.5))
    assert quicker == usual
