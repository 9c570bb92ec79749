import numpy as np
import pytest
from sirenplan.estimation.replay_growth import grown
from sirenplan.estimation.spatial_smoothing import Smoother
from sirenplan.model.demand import Replay

XY = 500.0 * np.argwhere(np.ones((20, 20)))
BELL = np.exp(-(((XY - 4000) / 2500) ** 2).sum(axis=1))
TRUE = BELL / BELL.sum()


def smoothed(calls, side=None):
    smoother = Smoother(xy=XY, street_m=np.full(400, 1000.0), side=np.zeros(400, int) if side is None else side)
    return smoother.fitted(calls * 1.0).shares(calls * 1.0)


@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_log_comes_much_nearer_to_the_truth(seed):
    calls = np.random.default_rng(seed).multinomial(300, TRUE)
    shares = smoothed(calls)
    assert (shares.sum(), shares.min() > 0) == (pytest.approx(1), True)
    assert np.abs(shares - TRUE).sum() < 0.5 * np.abs(calls / 300 - TRUE).sum()


@pytest.mark.parametrize("seed", range(4))
def test_a_hot_spot_and_a_long_log_keep_their_shares(seed):
    rng = np.random.default_rng(seed)
    calls = rng.multinomial(300, TRUE) + 100 * (np.arange(400) == 399)
    assert smoothed(calls)[399] >= (100 - 2 * 100**0.5) / 400 * 0.99
    rough = rng.multinomial(200_000, rng.dirichlet(np.ones(400)))
    assert smoothed(rough) == pytest.approx(rough / rough.sum(), abs=1e-4)


def test_calls_are_not_spread_across_the_water():
    island = XY[:, 0] > 4000
    calls = np.random.default_rng(0).multinomial(300, np.where(island, 0, TRUE) / TRUE[~island].sum())
    assert smoothed(calls, island.astype(int))[island].sum() < 0.02


def test_a_grown_log_keeps_its_calls_its_hours_and_its_span():
    rng = np.random.default_rng(0)
    minutes = np.sort(1440 * rng.integers(28, size=2000) + rng.uniform(480, 1080, 2000))
    replay = Replay(minutes, np.arange(2000), call_class=np.arange(2000) % 2)
    less, more, most = (grown(replay, factor, seed=0) for factor in (0.5, 1.5, 2.25))
    assert [len(each.minutes) for each in (less, more, most)] == [1000, 3000, 4500]
    assert set(less.minutes) < set(minutes) < set(more.minutes) < set(most.minutes)
    assert len(set(most.minutes)) == 4500, "copies at one moment would be false bursts"
    assert np.mean((most.minutes % 1440 >= 480) & (most.minutes % 1440 < 1080)) > 0.99
    assert (most.minutes.min(), most.minutes.max()) == (minutes.min(), minutes.max())
    assert (most.call_class == most.point % 2).all()
