import numpy as np
import pytest
from sirenplan.demand.aggregation import aggregation_errors


def test_the_thesis_nine_blocks():
    """A vehicle 7.5 minutes to the right of the centre seems to cover all nine calls in 8, and covers four."""
    blocks = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    minutes = np.abs(blocks - (7.5, 0)).sum(axis=1)
    found = aggregation_errors(np.array([[7.5]]), [minutes], np.zeros(9, int), np.ones(9), np.array([-1]), 8).overall()
    assert (found.wrongly_in, found.wrongly_out) == pytest.approx((5 / 9, 0))
    assert (found.source_a_min, found.source_b_min, found.source_c_min) == pytest.approx((-2 / 3, 0, 0))


@pytest.mark.parametrize("seed", range(8))
def test_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    calls, sites, weight = rng.uniform(0, 9, (150, 2)), rng.uniform(0, 9, (4, 2)), rng.random(150)
    centres = np.array([(x, y) for x in (1.5, 4.5, 7.5) for y in (1.5, 4.5, 7.5)])

    def times(a, b):
        return np.abs(a[:, None] - b).sum(axis=2)

    zone, site_zone = times(centres, calls).argmin(axis=0), times(centres, sites).argmin(axis=0)
    expected = dict.fromkeys(
        ["error_min", "source_a_min", "source_b_min", "source_c_min", "wrongly_in", "wrongly_out"], 0
    )
    bound = 0
    for call, z, share in zip(calls, zone, weight / weight.sum(), strict=True):
        zoned, sent = min((sum(abs(site - centres[z])), index) for index, site in enumerate(sites))
        driven, best = sum(abs(sites[sent] - call)), min(sum(abs(site - call)) for site in sites)
        expected["error_min"] += share * (zoned - best)
        expected["source_b_min" if site_zone[sent] == z else "source_a_min"] += share * (zoned - driven)
        expected["source_c_min"] += share * (driven - best)
        expected["wrongly_in"] += share * (zoned <= 3 < best)
        expected["wrongly_out"] += share * (best <= 3 < zoned)
        bound += share * sum(abs(call - centres[z]))
    found = aggregation_errors(times(sites, centres), times(sites, calls), zone, weight, site_zone, 3).overall()
    assert {key: getattr(found, key) for key in expected} == pytest.approx(expected)
    assert abs(found.error_min) <= bound
