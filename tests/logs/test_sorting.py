"""Types of vehicle and classes of call, from the config through the log to the tables of runs and the rates."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from sirenplan.config.city import load_city
from sirenplan.errors import InputError
from sirenplan.estimation.class_demand import logged_classes
from sirenplan.estimation.other_work import OtherWork
from sirenplan.estimation.run_tables import run_tables
from sirenplan.estimation.runs import FIRST, FURTHER, OTHER
from sirenplan.logs.log import read_log
from sirenplan.logs.placing import place_calls
from sirenplan.logs.positions import Surroundings
from sirenplan.logs.sorting import Sorting, refuse_empty_classes
from sirenplan.logs.stamp_roles import stamp_role
from support import log_of, write_city, write_table

HEADER = ["incident", "time", "lon", "lat", "unit", "kind", "type", "priority"]
TYPES = {"engine": {"where": {"kind": "E"}}, "ladder": {"where": {"kind": "L"}}, "medic": {"where": {"kind": "M"}}}
FIRE = [("E1", "fire", 1), ("E2", "fire", 1), ("L1", "fire", 1), ("C1", "fire", 1)]
UPGRADED = [("M1", "medical", 2), ("M2", "medical", 1)]
ALARM = [("E1", "alarm", 1), ("E2", "alarm", 1)]
ROUTINE = [("M1", "medical", 2)]


class Everywhere:
    """Roads that pass every point."""

    crs = "EPSG:32634"

    def holds(self, xy, _):
        return np.ones(len(xy), dtype=bool)

    def place(self, xy, *_):
        return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "link": 0, "share": 0.0, "off_road_min": 0.0, "road_m": 0.0})


def sorted_log(folder, incidents, calls=None, **sections):
    """Give the log, its runs, and each class's number of incidents."""
    start = dt.datetime(2024, 3, 11, 0, 30)
    rows = [
        (number, start + dt.timedelta(hours=number), 21 + number / 1000, 39.4, unit, unit[0], kind, priority)
        for number, units in enumerate(incidents, 1)
        for unit, kind, priority in units
    ]
    write_table(folder / "log.csv", HEADER, rows)
    city = load_city(write_city(folder, calls={"file": "log.csv", **(calls or {})}, **sections))
    sorting = Sorting(city.vehicles, city.classes, city.class_priorities())
    log = read_log(city.calls, Surroundings(None), sorting=sorting)
    table = place_calls(log, Everywhere(), city.roads, box=None, keep_remote=False)
    refuse_empty_classes(city.classes, table["call_class"].to_numpy(), log.seen)
    runs = run_tables(city, log, table, Everywhere())
    return log, runs, {each.name: each.calls for each in logged_classes(city, log, runs)[0]}


def test_an_incident_has_its_most_urgent_class_and_counts_once(tmp_path):
    classes = {
        "fire": {"where": {"type": "fire"}},
        "urgent": {"where": {"priority": 1}, "needs": {"medic": 1}},
        "routine": {"where": {"type": "medical"}},
    }
    incidents = [FIRE] * 2 + [UPGRADED] * 3 + [ROUTINE] * 5 + [ALARM] * 40
    log, runs, calls = sorted_log(tmp_path, incidents, vehicles=TYPES, classes=classes)
    # The alarms have priority 1, but got no medic.
    assert calls == {"fire": 2, "urgent": 3, "routine": 5, "other runs": 40}
    assert log.dropped() == {
        "of no type listed in vehicles": 2,
        "in no class, so not judged": 80,
        "another row of the same incident": 7,
    }
    by_class_and_type = runs.earlier.groupby(["call_class", "vehicle_type"]).size().to_dict()
    assert by_class_and_type == {(0, 0): 4, (0, 1): 2, (1, 2): 6, (2, 2): 5, (3, 0): 80}
    assert runs.earlier["kind"].value_counts().to_dict() == {FIRST: 10, FURTHER: 7, OTHER: 80}


def test_a_filter_alone_splits_the_same_units_other_incidents_by_priority(tmp_path):
    incidents = [FIRE] * 20 + [ALARM] * 40 + [[("E2", "alarm", 3)]] * 35 + [ROUTINE] * 50
    _, runs, calls = sorted_log(tmp_path, incidents, {"where": {"kind": "E", "type": "fire"}})
    assert calls == {"calls": 20, "other runs, priority 1": 40, "other runs, priority 3": 35}
    assert runs.other_runs.runs == 20 + 80 + 35
    assert sorted_log(tmp_path, incidents, {"where": {"type": "fire"}, "other_runs": False})[2] == {"calls": 20}


def test_a_type_whose_work_is_mostly_elsewhere_keeps_its_units(tmp_path):
    incidents = [FIRE] * 4 + [[("E1", "fire", 1)]] * 40 + [[("L1", "lift", 2)]] * 60
    _, runs, _ = sorted_log(tmp_path, incidents, {"where": {"type": "fire"}}, vehicles=TYPES | {"medic": {}})
    assert (runs.earlier["unit"] == "L1").sum() == 64


def test_an_empty_class_is_refused_with_the_values_of_its_column(tmp_path):
    classes = {"all": {}, "fire": {"where": {"type": "fire"}}}
    with pytest.raises(InputError, match=r"classes.fire: no call.*'type' holds: fire, medical"):
        sorted_log(tmp_path, [FIRE, ROUTINE], classes=classes)


def test_thin_priorities_are_pooled():
    labels = pd.Series(np.repeat(["A", "B", "C", "D", "E", ""], [500, 400, 300, 200, 10, 5]))
    work = OtherWork.of(labels)
    assert work.labels == ["A", "B", "C", None]
    assert np.bincount(work.class_of(labels)).tolist() == [500, 400, 300, 215]


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (
            "transport",
            "Transport DtTm; Left Scene; Unit Left Scene Date/Time; Depart Scene Time; FIRST_TO_HOSP_DATETIME; "
            "Enroute to Hospital; Ώρα διακομιδής; Salida hacia hospital; Départ des lieux; Transportbeginn; وقت النقل",
        ),
        (
            "hospital",
            "Hospital DtTm; At Hospital; FIRST_HOSP_ARRIVAL_DATETIME; Patient Arrived at Destination Date/Time; "
            "Transport Complete; Άφιξη στο νοσοκομείο; Llegada hospital; Arrivée hôpital; Ankunft Krankenhaus; "
            "وصول المستشفى; Chegada ao hospital",
        ),
        ("other", "Hospital Notified; Left Hospital; Destination Patient Transfer of Care; Arrived at Patient"),
        ("on_scene", "On Scene DtTm; Arrived at Scene; Llegada al lugar; Ankunft Einsatzort"),
        ("cleared", "Cleared Scene; Available DtTm"),
        ("en_route", "Departure Time Local; Salida; Αναχώρηση για συμβάν"),
    ],
)
def test_the_stamps_of_a_trip_to_hospital_are_told_from_the_others(role, names):
    assert {name: stamp_role(name) for name in names.split("; ")} == dict.fromkeys(names.split("; "), role)


def test_a_hospitals_stamps_in_another_date_order_do_not_stop_a_log(tmp_path):
    rows = [(f"{day}/03/2024 10:15", 21, 39.4, f"03/{day}/2024 10:55") for day in range(13, 28)]
    assert len(log_of(write_table(tmp_path / "l.csv", ["time", "lon", "lat", "hospital"], rows)).calls) == 15
