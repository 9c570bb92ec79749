import numpy as np
import pytest
from sirenplan.estimation.rates import unseen_share, zone_rates


@pytest.mark.parametrize("seed", range(5))
def test_smoothing_keeps_totals_and_leaves_no_zero(seed):
    rng = np.random.default_rng(seed)
    counts, per_hour = rng.poisson(rng.exponential(1, 80), (3, 80)) * 1.0, rng.random(3)
    seen = counts.sum(axis=0)
    rates = zone_rates(counts, per_hour, rng.random(80), unseen_share(seen, np.sum(seen == 0)))
    assert rates.sum(axis=1) == pytest.approx(per_hour)
    assert rates.min() > 0
    plenty = zone_rates(counts * 1e7, per_hour, np.zeros(80), 0)
    assert plenty == pytest.approx(counts / counts.sum(axis=1, keepdims=True) * per_hour[:, None], abs=1e-6)
