import pytest
from sirenplan.model.performance import Figures
from sirenplan.planning.recommendation import JudgedFleet, recommend
from sirenplan.planning.results import ClassResult


def judged(share, target, waiting=0.0, per_hour=1.0):
    """A class with a share on time, or None if it is overloaded."""
    rest = {"method": "exact", "mean_min": 3, "p90_min": 5, "p_all_busy": waiting, "lost": 0, "wait_min": 0}
    figures = None if share is None else Figures(on_time=share, on_time_strict=share - waiting, **rest)
    asked = {"name": "calls", "standard_min": 4, "clock": "travel", "needs": {"vehicle": 1}}
    return ClassResult(**asked, target_share=target, calls_per_hour=per_hour, on_time=share, figures=figures)


def fleet(*types, waiting=0.0, target=None):
    """Each type is its vehicles and its share on time."""
    vehicles, shares = zip(*types, strict=True)
    first, *second = (judged(share, target, waiting) for share in shares)
    return JudgedFleet(vehicles=vehicles, classes=(first,), second_type=tuple(second))


@pytest.mark.parametrize(
    ("other", "chosen"),
    [
        (fleet((5, 0.85)), "other"),
        (fleet((5, 0.8)), "today"),
        (fleet((6, 0.95), target=0.75), "today"),
        (fleet((6, 0.95), target=0.9), "other"),
        (fleet((4, 0.78), waiting=0.1, target=0.75), "today"),
        (fleet((5, None)), "today"),
        (fleet((4, 0.9), (4, 0.9), target=0.75), "today"),
        (fleet((2, 0.9), (2, 0.9), target=0.75), "other"),
        (fleet((2, 0.9), (2, 0.7), target=0.75), "today"),
        (fleet((2, 0.9), (1, None), target=0.75), "today"),
    ],
)
def test_a_plan_is_set_against_five_vehicles_with_80_percent_on_time(other, chosen):
    fleets = {"other": other, "today": fleet((5, 0.8), target=other.classes[0].target_share)}
    assert recommend(fleets, today="today", named=None).plan == chosen


def test_two_types_are_no_fleet_of_todays_size():
    fleets = {"today": fleet((4, 0.6)), "pair": fleet((4, 0.9), (4, 0.9)), "moved": fleet((4, 0.7))}
    assert recommend(fleets, today="today", named=None).plan == "moved"
    assert recommend(fleets, today="today", named="Pair").plan == "pair"


def test_nothing_is_recommended_if_every_plan_is_overloaded():
    assert recommend({"one": fleet((1, None), target=0.9)}, today=None, named="one") is None


@pytest.mark.parametrize(
    ("vehicles", "medical", "fire", "targets", "chosen"),
    [
        ((9, 2), 0.9, 0.7, (0.75, 0.85), "today"),  # smaller, but it loses the fires
        ((9, 2), 0.9, 0.7, (0.75, None), "other"),
        ((8, 5), 0.9, 0.9, (0.75, 0.85), "today"),  # fewer engines, but more vehicles
        ((10, 3), 0.96, 0.9, (0.95, 0.85), "other"),
        ((10, 2), 0.9, 0.7, (0.95, 0.85), "today"),  # more calls on time in all, but no target met
        ((10, 2), 0.9, 0.7, (None, None), "other"),
        ((10, 2), 0.81, 0.7, (None, None), "today"),
    ],
)
def test_every_class_with_a_target_must_meet_its_own(vehicles, medical, fire, targets, chosen):
    def of_two_classes(vehicles, medical, fire):
        return JudgedFleet(
            vehicles=vehicles, classes=(judged(medical, targets[0], per_hour=4), judged(fire, targets[1]))
        )

    fleets = {"other": of_two_classes(vehicles, medical, fire), "today": of_two_classes((9, 3), 0.8, 0.89)}
    assert recommend(fleets, today="today", named=None).plan == chosen
