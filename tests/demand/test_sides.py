import numpy as np
from sirenplan.demand.sides import UNREACHED, number_zones


def test_each_pair_of_a_key_and_a_side_is_one_zone():
    rng = np.random.default_rng(0)
    keys = rng.choice([-1, 7, 2**62, 2**62 + 1], 60)
    sides = rng.choice([UNREACHED, 0, 1, 2, 9], 60)
    pairs = list(zip(keys.tolist(), sides.tolist(), strict=True))
    expected = sorted(set(pairs))
    zones, zone = number_zones(keys, sides)
    assert list(zip(zones.key.tolist(), zones.side.tolist(), strict=True)) == expected
    assert zone.tolist() == zones.find(keys, sides).tolist() == [expected.index(pair) for pair in pairs]
    assert zones.find(np.array([8]), np.array([0])).tolist() == [-1]
