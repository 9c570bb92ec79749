"""Roads in separate parts, against the same parts solved alone."""

import numpy as np
import pytest
import sirenplan
from scipy.linalg import block_diag
from sirenplan.evaluation.simulation.matrix_world import simulate_plan
from sirenplan.location.layouts import homes_of
from sirenplan.planning.surrogate import SurrogateObjective

RULES = {"standard_min": 9, "service_min": 20, "count_waiting": True}


def in_parts(seed):
    """Two parts, and one more zone that nothing reaches. Sites and zones are shuffled."""
    rng = np.random.default_rng(seed)
    shapes = (3, 5), (2, 3)
    parts = [
        sirenplan.Problem(travel_min=rng.uniform(1, 12, s), demand=rng.uniform(0.1, 0.6, s[1]), **RULES) for s in shapes
    ]
    travel = np.pad(block_diag(*(part.travel_min for part in parts)), ((0, 0), (0, 1)))
    demand, vehicles = np.r_[parts[0].demand, parts[1].demand, 0.2], rng.integers(1, 3, 5)
    sites, zones = rng.permutation(5), rng.permutation(9)
    whole = sirenplan.Problem(
        travel_min=np.where(travel, travel, np.inf)[sites][:, zones], demand=demand[zones], **RULES
    )
    return whole, vehicles[sites], parts, (vehicles[:3], vehicles[3:])


@pytest.mark.parametrize("method", ["exact", "districts", "approximate", "larson"])
@pytest.mark.parametrize("seed", range(3))
def test_the_whole_is_the_mix_of_its_parts(seed, method):
    whole, vehicles, parts, fleets = in_parts(seed)
    found = sirenplan.evaluate(whole, sirenplan.Plan(vehicles=vehicles), method=method)
    alone = [
        sirenplan.evaluate(p, sirenplan.Plan(vehicles=x), method=method) for p, x in zip(parts, fleets, strict=True)
    ]
    share = np.array([part.demand.sum() for part in parts]) / whole.demand.sum()
    for figure in ("on_time", "p_all_busy", "wait_min"):
        assert getattr(found, figure) == pytest.approx(share @ [getattr(each, figure) for each in alone])
    assert found.mean_min == pytest.approx(np.average([each.mean_min for each in alone], weights=share))
    assert found.lost == pytest.approx(1 - share.sum()) == found.measures["unreached"]


@pytest.mark.parametrize("seed", range(3))
def test_the_simulator_and_the_searches_agree(seed):
    whole, vehicles, _, _ = in_parts(seed)
    plan = sirenplan.Plan(vehicles=vehicles)
    exact, run = sirenplan.evaluate(whole, plan), simulate_plan(whole, vehicles, calls=200_000, seed=seed)
    assert (run.mean("on_time"), run.mean("lost")) == pytest.approx((exact.on_time, exact.lost), abs=0.01)
    jarvis = sirenplan.evaluate(whole, plan, method="jarvis")
    assert SurrogateObjective(whole).score(homes_of(vehicles)) == pytest.approx(jarvis.on_time, abs=0.005)


def test_an_overloaded_island_is_not_hidden_by_an_idle_mainland():
    problem = sirenplan.Problem(travel_min=[[1, np.inf], [np.inf, 1]], demand=[0.1, 3], **RULES)
    with pytest.raises(sirenplan.SirenplanError, match=r"only its own vehicles.*overloaded"):
        sirenplan.evaluate(problem, sirenplan.Plan(vehicles=[5, 1]))
    assert sirenplan.solve("best", problem, vehicles=4, goal="mean").vehicles.tolist() == [1, 3]


def test_overlapping_reach_still_needs_a_loss_system():
    problem = sirenplan.Problem(travel_min=[[1, 2], [np.inf, 1]], demand=[0.1, 0.1], **RULES)
    with pytest.raises(sirenplan.SirenplanError, match="queue: none"):
        sirenplan.evaluate(problem, sirenplan.Plan(vehicles=[1, 1]))
