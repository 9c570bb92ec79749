import numpy as np
import pytest
from sirenplan.estimation.rates import class_rates, zone_rates


@pytest.mark.parametrize("seed", range(5))
def test_a_periods_total_stays_and_its_own_pattern_counts_once_it_has_the_calls(seed):
    rng = np.random.default_rng(seed)
    counts, per_hour = rng.poisson(rng.exponential(1, 80), (3, 80)) * 1.0, rng.random(3)
    rates = zone_rates(counts, per_hour, rng.dirichlet(np.ones(80)))
    assert rates.sum(axis=1) == pytest.approx(per_hour)
    assert rates.min() > 0
    plenty = zone_rates(counts * 1e7, per_hour, counts.sum(axis=0) / counts.sum())
    assert plenty == pytest.approx(counts / counts.sum(axis=1, keepdims=True) * per_hour[:, None], abs=1e-6)


def test_a_sparse_class_takes_the_pooled_shares_unless_it_has_places_of_its_own():
    rng = np.random.default_rng(0)
    usual = rng.dirichlet(np.full(200, 2.0))
    own = np.r_[np.full(5, 0.2), np.zeros(195)]
    counts = np.array([[rng.multinomial(calls, shares)] for calls, shares in ((20_000, usual), (60, usual), (60, own))])
    pooled = counts.sum(axis=0) / counts.sum()
    rates = class_rates(counts * 1.0, np.array([[3.0], [1.0], [1.0]]), pooled)[:, 0]
    assert rates.sum(axis=1) == pytest.approx([3, 1, 1])
    assert np.abs(rates[1] - usual).sum() < 0.25 * np.abs(counts[1, 0] / 60 - usual).sum()
    assert rates[2, :5].sum() > 0.75
