from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sirenplan
from made_scenario import calls, scenario_of
from sirenplan.estimation.runs import FIRST, FURTHER
from sirenplan.evaluation.observed import LogTimer
from sirenplan.model.service import VehicleType

ENGINE, LADDER = 0, 1
ROUTES = SimpleNamespace(minutes=lambda sites, spots: spots.off_road_min[None])
"""Stands in for the roads: a call's route is its `off_road_min`."""


def log(*incidents, route_min=3.0):
    """Each incident lists its runs' types and drives. They are alerted after a minute, and set off after two."""
    rows = [
        (number, FURTHER if place else FIRST, vehicle_type, 120 + 60 * drive_min)
        for number, runs in enumerate(incidents)
        for place, (vehicle_type, drive_min) in enumerate(runs)
    ]
    runs = pd.DataFrame(rows, columns=["incident", "kind", "vehicle_type", "on_scene"])
    return runs.assign(
        call_class=0, time=0.0, dispatched=60.0, en_route=120.0, link=0, share=0.0, off_road_min=route_min
    )


def timer(clock, needs, roams=False):
    judged = calls()
    needs = {name: replace(judged.needs["engine"], vehicles=count) for name, count in needs.items()}
    scenario = replace(
        scenario_of([[0]], [[1]], [judged]),
        vehicles=(VehicleType(name="engine", roams=roams), VehicleType(name="ladder")),
        classes=(replace(judged, needs=needs, clock=clock),),
        today=sirenplan.Deployment([[[2]], [[1]]]),
    )
    return LogTimer(scenario, ROUTES, log(*9 * [[(ENGINE, 3), (LADDER, 3)]]), 0)


def test_the_clock_stops_at_the_last_needed_vehicle():
    later = log(
        [(ENGINE, 2), (ENGINE, 9), (ENGINE, 5), (LADDER, 4)],
        [(LADDER, 1), (ENGINE, 3), (ENGINE, 4), (LADDER, 8), (ENGINE, np.nan)],
        [(ENGINE, 3), (LADDER, 4)],
        [(ENGINE, 6), (ENGINE, np.nan), (LADDER, 7)],
    )
    full_alarm = timer("response", {"engine": 2, "ladder": 1})
    last = full_alarm.calls(later)
    assert last.minutes.tolist() == [7, 6]
    assert last.left_out == {"not all the vehicles that it needs were sent": 1, "a stamp is missing": 1}
    assert full_alarm.calls(later, until_first=True).minutes.tolist() == [4, 3, 5, 8]


@pytest.mark.parametrize(
    ("clock", "roams", "route_min", "kept"),
    [
        ("travel", False, 3, [3]),
        ("travel", False, 0, [0, 3]),
        ("travel", False, 20, [3, 30]),
        ("response", False, 3, [2, 5]),
        ("travel", True, 3, [0, 3, 30]),
    ],
)
def test_short_and_long_drives_stay_in_where_they_can_be_true(clock, roams, route_min, kept):
    later = log(*([(ENGINE, drive_min)] for drive_min in (-1, 0, 3, 30)), route_min=route_min)
    found = timer(clock, {"engine": 1}, roams).calls(later)
    assert (found.minutes.tolist(), sum(found.left_out.values())) == (kept, 4 - len(kept))
