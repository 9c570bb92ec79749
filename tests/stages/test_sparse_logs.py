"""From a log that shows only arrivals to the effect of a change."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import sirenplan
import yaml
from made_log import HEADER, HELD_OUT, made_rows, write_made_city
from made_town import AMBULANCES, ENGINES, true_shares
from sirenplan.logs.units import match_stations
from sparse_log import call_and_arrival, station_and_hour, write_sparse_town
from support import DATA, said, unrendered

QUICKLY = {"simulation": {"calls": 10_000, "replications": 6}}


def run(config):
    with unrendered():
        return sirenplan.run(config, out=config.parent / "out")


@pytest.mark.parametrize(
    ("town", "form", "days", "service"),
    [
        (AMBULANCES, call_and_arrival, 120, {}),
        # Such a log cannot show the handling of a call, so the planner gives it.
        (ENGINES, station_and_hour, 240, {"dispatch_min": 1.2}),
    ],
    ids=["no unit", "a station and the hour"],
)
def test_a_fleet_that_never_ran_is_predicted(tmp_path, town, form, days, service):
    config = write_sparse_town(tmp_path, town, form, days, service={"clock": "response"} | service, evaluation=QUICKLY)
    summary = run(config)
    truth = [true_shares(town, fleet, 700) for fleet in ("today", "other")]
    for name in town.kinds:
        today, other = (summary["plans"][fleet]["classes"][name]["on_time"] for fleet in ("today", "other"))
        true_today, true_other = (shares[name] for shares in truth)
        assert (today, other) == pytest.approx((true_today, true_other), abs=0.02), name
        assert other - today == pytest.approx(true_other - true_today, abs=0.02), name
    assert summary["travel"]["source"] == "fitted"
    assert "does not say when vehicles" in said(summary)


def toronto_like(folder, rows, **sections):
    config = write_made_city(folder, [], calls={"file": "log.csv"}, **sections)
    pd.DataFrame(rows, columns=HEADER)[["received", "on scene", "lon", "lat"]].to_csv(folder / "log.csv", index=False)
    return config


def test_a_fit_is_dated_and_gives_the_same_when_reused(tmp_path):
    rows = made_rows(days=49)
    sections = {"service": {"standard_min": 9, "clock": "response"}, "validation": {"holdout_from": HELD_OUT}}
    fitted = run(toronto_like(tmp_path, rows, **sections))
    stored = tmp_path / "out" / "calibration.yaml"
    days = yaml.safe_load(stored.read_text())["fitted_on"]
    assert days == {"first": dt.date(2024, 3, 11), "last": dt.date(2024, 4, 21)}
    reused = run(toronto_like(tmp_path / "again", rows, travel={"fitted": str(stored)}, **sections))
    assert reused["plans"]["today"]["on_time"] == fitted["plans"]["today"]["on_time"]
    assert "no test on unseen days" not in said(reused)


def test_times_that_do_not_grow_with_distance_are_not_fitted(tmp_path):
    rng = np.random.default_rng(0)
    rows = [[*row[:6], row[3] + dt.timedelta(seconds=round(rng.gamma(9, 40))), *row[7:]] for row in made_rows(days=7)]
    scenario = sirenplan.load(toronto_like(tmp_path, rows, service={"clock": "response"}), out=tmp_path / "out")
    assert not scenario.travel.fitted
    assert any("hardly grow with the distance" in each["text"] for each in scenario.notes)


def test_a_station_that_the_file_lacks_is_not_taken_for_its_namesake():
    stations = pd.DataFrame({"name": ["Ham", "Station Bow"], "x": [0, 1], "y": 0})
    runs = pd.DataFrame({"home": ["HAM", "East Ham", "Bow"], "x": 1, "y": 0})
    assert match_stations(runs, stations, {}) == {"HAM": 0, "Bow": 1}


@pytest.mark.realdata
def test_toronto_is_predicted_from_2020_on(tmp_path):
    files = {"roads": "roads.parquet", "calls": "calls.csv.gz"}
    config = write_made_city(
        tmp_path,
        [],
        **{section: {"file": str(DATA / "toronto" / name)} for section, name in files.items()},
        zones={},
        sites={"existing": str(DATA / "toronto" / "stations.csv"), "candidates": 0},
        service={"standard_min": 6.4, "clock": "response"},
        validation={"holdout_from": "2020-01-01"},
        evaluation=QUICKLY,
    )
    summary = run(config)
    checked = summary["validation"]
    assert checked["predicted"]["on_time"] == pytest.approx(checked["observed"]["on_time"], abs=0.03)
    assert "The log has a trend" in said(summary)
