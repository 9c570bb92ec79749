import pytest
from sirenplan.model.performance import Figures
from sirenplan.planning.recommendation import JudgedFleet, recommend


def fleet(*types, waiting=0.0):
    """Each type is its vehicles and its share on time, or None if it is overloaded."""
    rest = {"method": "exact", "mean_min": 3, "p90_min": 5, "p_all_busy": waiting, "lost": 0, "wait_min": 0}
    vehicles, shares = zip(*types, strict=True)
    figures = [
        None if share is None else Figures(on_time=share, on_time_strict=share - waiting, **rest) for share in shares
    ]
    return JudgedFleet(vehicles=vehicles, figures=tuple(figures), on_time=shares[0])


@pytest.mark.parametrize(
    ("other", "target", "chosen"),
    [
        (fleet((5, 0.85)), None, "other"),
        (fleet((5, 0.8)), None, "today"),
        (fleet((6, 0.95)), 0.75, "today"),
        (fleet((6, 0.95)), 0.9, "other"),
        (fleet((4, 0.78), waiting=0.1), 0.75, "today"),
        (fleet((5, None)), None, "today"),
        (fleet((4, 0.9), (4, 0.9)), 0.75, "today"),
        (fleet((2, 0.9), (2, 0.9)), 0.75, "other"),
        (fleet((2, 0.9), (2, 0.7)), 0.75, "today"),
        (fleet((2, 0.9), (1, None)), 0.75, "today"),
    ],
)
def test_a_plan_is_set_against_five_vehicles_with_80_percent_on_time(other, target, chosen):
    fleets = {"other": other, "today": fleet((5, 0.8))}
    assert recommend(fleets, today="today", named=None, target=target).plan == chosen


def test_two_types_are_no_fleet_of_todays_size():
    fleets = {"today": fleet((4, 0.6)), "pair": fleet((4, 0.9), (4, 0.9)), "moved": fleet((4, 0.7))}
    assert recommend(fleets, today="today", named=None, target=None).plan == "moved"
    assert recommend(fleets, today="today", named="Pair", target=None).plan == "pair"


def test_nothing_is_recommended_if_every_plan_is_overloaded():
    assert recommend({"one": fleet((1, None))}, today=None, named="one", target=0.9) is None
