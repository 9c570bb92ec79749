"""The exact models against a dense solve of a chain built unit by unit."""

import numpy as np
import pytest
from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.bins import busy_by_state, state_count
from sirenplan.evaluation.hypercube.exact import solve_districts, solve_exact
from sirenplan.evaluation.hypercube.system import System


def dense(system, mean_times, places):
    """Solve the chain whose states are (each unit's kind of call, or 0; calls waiting).

    Gives the chance of each busy count by station and kind, the dispatch shares, and the mean queue.
    """
    home, kinds = np.repeat(np.arange(len(system.units)), system.units), mean_times.shape[1]

    def kind(station, zone):
        return 1 + (kinds == 2 and system.rank[station, zone] > system.rank[:, zone].min())

    def choices(busy, zone):
        free = {home[unit] for unit in range(len(home)) if not busy[unit] and system.rank[home[unit], zone] < np.inf}
        best = [station for station in free if system.rank[station, zone] == min(system.rank[list(free), zone])]
        return [(station, 1 / len(best)) for station in best]

    def moves(busy, waiting):
        def put(unit, value):
            return (*busy[:unit], value, *busy[unit + 1 :])

        for zone, rate in enumerate(system.rate):
            for station, share in choices(busy, zone):
                unit = next(u for u in range(len(home)) if home[u] == station and not busy[u])
                yield (put(unit, kind(station, zone)), 0), rate * share
            if all(busy) and waiting < places:
                yield (busy, waiting + 1), rate
        for unit in np.flatnonzero(busy):
            rate = 1 / mean_times[home[unit], busy[unit] - 1]
            for zone, share in enumerate(system.rate / system.rate.sum()):
                yield (put(unit, kind(home[unit], zone) if waiting else 0), max(waiting - 1, 0)), rate * share

    index, flows = {((0,) * len(home), 0): 0}, []
    for state in (states := list(index)):
        for target, rate in moves(*state):
            if target not in index:
                index[target] = len(states)
                states.append(target)
            flows.append((index[state], index[target], rate))
    generator = np.zeros((len(states),) * 2)
    for source, target, rate in flows:
        generator[source, [target, source]] += rate, -rate
    generator[:, 0] = 1
    chances, direct, queue = {}, np.zeros(system.rank.shape), 0
    for (busy, waiting), p in zip(states, np.linalg.solve(generator.T, np.eye(len(states))[0]), strict=True):
        queue += waiting * p
        counts = tuple(
            np.sum((home == s) & (np.array(busy) == k + 1)) for s in range(len(system.units)) for k in range(kinds)
        )
        chances[counts] = chances.get(counts, 0) + p * (not waiting)
        for zone in range(len(system.rate)):
            for station, share in choices(busy, zone):
                direct[station, zone] += p * share
    return chances, direct, queue


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("kinds", [1, 2])
def test_equal_to_a_dense_solve(kinds, seed):
    """The seeds run through shared stations, queues, ties, short lists, and travel in the service time."""
    rng = np.random.default_rng(seed)
    queue, stations = seed % 2 == 0, rng.integers(1, 7 - 2 * kinds + seed % 2 + (kinds == 2))
    units = rng.permutation(np.r_[1 + seed // 2 % 2, np.ones(stations - 1, int)])
    rank = rng.integers(0, 3 if seed // 4 % 2 else 1000, (stations, 5)) * 1.0
    rank[(rng.random(rank.shape) < 0.3 * (seed % 3 == 0 and not queue)) & (rank > rank.min(axis=0))] = np.inf
    times = rng.uniform(0.6, 1.4, (stations, 1)) + rng.random(rank.shape) * (seed > 11)
    times = times * (1 + 0.5 * (kinds - 1) * (rank > rank.min(axis=0)))
    rate = rng.random(5)
    system = System(rate / rate.sum() * rng.uniform(0.1, 0.6) * units.sum() / times.max(), rank, units, times, queue)
    solution = (solve_districts if kinds == 2 else solve_exact)(system)

    dispatch = solution.direct + solution.delayed
    masks = [system.in_district, ~system.in_district] if kinds == 2 else [True]
    mean_times = np.array([system.mean_service(dispatch, mask) for mask in masks]).T
    chances, direct, waiting = dense(system, mean_times, 45 * queue)
    assert solution.converged
    assert solution.states == pytest.approx(
        [chances.get(tuple(b.ravel()), 0) for b in busy_by_state(units, kinds)], abs=1e-8
    )
    assert solution.direct == pytest.approx(direct, abs=1e-8)
    assert solution.p_all_busy / solution.wait_rate * queue == pytest.approx(waiting / system.rate.sum(), abs=1e-8)
    # Little's law ties the dispatch shares to the workloads.
    assert (dispatch * system.finite_time) @ system.rate / units == pytest.approx(solution.workload, abs=1e-8)
    assert solution.busy_count @ np.arange(units.sum() + 1) == pytest.approx(solution.workload @ units, abs=1e-8)


def test_blocks_of_high_bits_equal_a_dense_solve():
    rng = np.random.default_rng(0)
    times = np.repeat(rng.uniform(0.5, 2, (8, 1)), 4, axis=1)
    system = System(rng.random(4) * 2, rng.random((8, 4)), np.ones(8, int), times, False)
    chances = dense(system, times[:, :1], 0)[0]
    assert solve_exact(system).states == pytest.approx(
        [chances[tuple(b.ravel())] for b in busy_by_state(system.units, 1)], abs=1e-10
    )


def test_the_papers_bins():
    units = np.array([9, 6, 5])
    assert (state_count(units, 1), state_count(units, 2)) == (420, 32_340)
    system = System(np.array([5.0, 4, 3]), 1.0 - np.eye(3), units, np.ones((3, 3)), False)
    assert solve_districts(system).workload == pytest.approx(solve_exact(system).workload, abs=1e-9)


@pytest.mark.parametrize(
    ("solve", "units"), [(solve_exact, [1] * 29), (solve_exact, [3] * 2000), (solve_districts, [1] * 19)]
)
def test_too_many_states_are_refused_before_any_is_made(solve, units):
    with pytest.raises(InputError, match=r"GB of memory.*`approximate`"):
        solve(
            System(np.ones(1), np.arange(len(units))[:, None] * 1.0, np.array(units), np.ones((len(units), 1)), False)
        )
