"""Logs with durations in place of stamps, and with only the hour of each call."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from sirenplan.cli.main import app
from sirenplan.errors import InputError
from support import log_of, write_table
from typer.testing import CliRunner

SECONDS = [315, 59, 605, 240, 372]


def log_with(folder, cells, **settings):
    """Read five calls with these further columns."""
    rows = [
        (f"2024-03-0{n + 1} 14:2{n}:10", 23.7 + n / 100, 38.0, *own)
        for n, own in enumerate(zip(*cells.values(), strict=True))
    ]
    return log_of(write_table(folder / "log.csv", ["received", "lon", "lat", *cells], rows, separator=";"), **settings)


def seconds(log, start, end):
    return (log.calls[end] - log.calls[start]).tolist()


@pytest.mark.parametrize(
    "spelled",
    [
        str,
        lambda s: f"{s // 60}:{s % 60:02}",
        lambda s: f"00:{s // 60:02}:{s % 60:02}",
        lambda s: f"{s // 60:02}:{s % 60:02}:00",
        lambda s: f"1899-12-31 00:{s // 60:02}:{s % 60:02}",
        lambda s: f"{s / 86_400:.8f}",
        lambda s: f"{s / 60:.4f}".replace(".", ","),
    ],
    ids=["seconds", "m:ss", "hh:mm:ss", "typed into a spreadsheet", "spreadsheet's epoch", "days", "minutes"],
)
def test_a_duration_is_read_however_it_is_spelled(tmp_path, spelled):
    log = log_with(tmp_path, {"Took": map(spelled, SECONDS)}, columns={"call_to_scene_s": "Took"})
    assert seconds(log, "time", "on_scene") == SECONDS


@pytest.mark.parametrize("long", ["1,075", "1.075"])
def test_a_mark_for_thousands_is_no_decimal_point(tmp_path, long):
    log = log_with(tmp_path, {"Call to scene": [*SECONDS[:4], long]})
    assert seconds(log, "time", "on_scene") == [*SECONDS[:4], 1075]


def test_a_bare_hour_may_have_a_decimal_point(tmp_path):
    rows = [("2024-03-01", f"{hour}.0", 23.7 + hour / 100, 38.01) for hour in (0, 9, 23)]
    log = log_of(write_table(tmp_path / "log.csv", ["date", "hour", "lon", "lat"], rows))
    assert log.table()["time"].dt.hour.tolist() == [0, 9, 23]


def test_a_workbook_s_times_are_durations(tmp_path):
    times = [dt.time(0, *divmod(each, 60)) for each in SECONDS]
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["received", "lon", "lat", "Call to scene"])
    for day, time in enumerate(times, 1):
        book.active.append([dt.datetime(2024, 3, day, 14, 20), 23.7 + day / 100, 38.01, time])
    book.save(tmp_path / "log.xlsx")
    assert seconds(log_of(tmp_path / "log.xlsx"), "time", "on_scene") == SECONDS


def test_durations_and_stamps_fill_in_each_other(tmp_path):
    cells = {"Total Response Time": [s + 150 for s in SECONDS], "Turnout (s)": [70] * 5, "TravelTimeSeconds": SECONDS}
    log = log_with(tmp_path, cells)
    assert [seconds(log, "time", role) for role in ("dispatched", "en_route")] == [[80] * 5, [150] * 5]
    assert log.calls["timed_from_call"].all()


def test_a_duration_from_the_alert_does_not_time_the_call(tmp_path):
    log = log_with(tmp_path, {"firstPumpTime": SECONDS, "firstPumpStation": "ABCDE"})
    assert seconds(log, "dispatched", "on_scene") == SECONDS
    assert (log.calls["timed_from_call"].any(), log.calls["station"].tolist()) == (False, list("ABCDE"))


def test_names_that_could_mean_something_else_get_no_role(tmp_path):
    cells = {"Response Time": SECONDS, "Station Area": "ABCDE", "Travel Time": ["14:31:07"] * 5}
    assert not {"station", "travel_s", "call_to_scene_s", "alert_to_scene_s"} & set(log_with(tmp_path, cells).columns)


def test_a_column_without_durations_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"log.csv, column 'Took'.*travel_s takes durations.*'slow'"):
        log_with(tmp_path, {"Took": ["slow"] * 5}, columns={"travel_s": "Took"})


def hourly_log(folder, true_stamps=False, minute=0):
    """Write 2,400 calls in ten days, with only the hour of each."""
    rng = np.random.default_rng(0)
    moment = pd.Timestamp("2024-03-04") + pd.to_timedelta(np.sort(rng.integers(240 * 3600, size=2400)), unit="s")
    hour = moment.floor("h") + pd.Timedelta(minutes=minute)
    alert = moment if true_stamps else hour
    table = {"received": hour, "dispatched": alert, "on scene": alert + pd.Timedelta(seconds=300)}
    pd.DataFrame(table).assign(lon=rng.uniform(23, 24, 2400), lat=38.01).to_csv(folder / "log.csv", index=False)
    return folder / "log.csv"


@pytest.mark.parametrize("minute", [0, 30])
def test_calls_known_to_the_hour_come_at_random_within_it(tmp_path, minute):
    log = log_of(hourly_log(tmp_path, minute=minute))
    written, likely = log.table(), log.table(as_written=False)
    assert (likely["time"].dt.floor("h") == written["time"].dt.floor("h")).all()
    assert ((likely["on_scene"] - likely["dispatched"]).dt.total_seconds() == 300).all()
    # At ten calls an hour, a gap is under a minute with the chance 1 - exp(-1/6).
    gaps_s = likely["time"].sort_values().diff().dt.total_seconds()
    assert (gaps_s < 60).mean() == pytest.approx(1 - np.exp(-1 / 6), abs=0.02)
    assert (log.known_to_s, pd.Timestamp(log.account().first).minute) == (3600, minute)


def test_true_stamps_beside_a_bare_hour_stay_but_are_not_timed_from_it(tmp_path):
    log = log_of(hourly_log(tmp_path, true_stamps=True))
    likely = log.table(as_written=False)
    assert (likely["time"] == log.table()["dispatched"]).all()
    assert (log.known_to_s, log.calls["timed_from_call"].any()) == (0, False)


def test_the_command_shows_the_roles_and_what_they_time(tmp_path):
    log_with(tmp_path, {"firstPumpTime": SECONDS, "firstPumpStation": "ABCDE"})
    shown = json.loads(CliRunner().invoke(app, ["calls", str(tmp_path / "log.csv"), "--json"]).stdout)
    assert (shown["columns"]["station"], shown["columns"]["alert_to_scene_s"]) == (
        ["firstPumpStation"],
        ["firstPumpTime"],
    )
    assert shown["to_scene"] == [{"from": "dispatched", "min": 315 / 60, "calls": 5}]
