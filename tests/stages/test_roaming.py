import pytest
import sirenplan
from made_log import made_rows, write_made_city
from support import DATA, ROOT, degrees, write_table

ROAMING = {"ambulance": {"roams": True}}
QUICK = {"simulation": {"calls": 5000, "replications": 4}}
HELD_OUT = {"holdout_from": "2024-04-01"}


def run(folder, rows, **sections):
    config = write_made_city(folder, rows, **{"evaluation": QUICK, "validation": HELD_OUT} | sections)
    return sirenplan.run(config, out=folder / "out")


def texts(summary):
    return " ".join(each["text"] for each in summary["notes"])


def test_a_roaming_fleet_is_found_and_predicted_from_the_log_alone(tmp_path):
    classes = {"urgent": {"where": {"priority": [1]}}, "routine": {"where": {"priority": [2]}, "standard_min": 12}}
    summary = run(
        tmp_path,
        made_rows(days=77),
        calls={"file": "log.csv"},
        sites={"candidates": 12},
        travel={},
        vehicles=ROAMING,
        classes=classes,
        service={"standard_min": 9, "clock": "response"},
        validation={"holdout_from": "2024-04-22"},
    )
    assert summary["plans"]["today"]["vehicles"] == 3
    assert set(summary["validation"]["classes"]) == {"urgent", "routine"}
    assert summary["validation"]["details"][0]["agrees"]
    assert "stations" not in summary["validation"]["details"][0]
    assert "posts of the type ambulance are assumed" in texts(summary)
    assert "Travel times are assumed" not in texts(summary)


def test_a_roster_needs_units_or_a_stations_file(tmp_path):
    rows = [[row[0], "", *row[2:]] for row in made_rows(days=3)]
    config = write_made_city(tmp_path, rows, vehicles=ROAMING, sites={"candidates": 8})
    with pytest.raises(sirenplan.SirenplanError, match=r"vehicles.ambulance.roams: .* does not name the units"):
        sirenplan.load(config)
    write_table(tmp_path / "posts.csv", ["name", "lon", "lat", "ambulance"], [("Depot", *degrees(5000, 5000), 4)])
    assert sirenplan.load(config, overrides=["sites.existing=posts.csv"]).today.vehicles == 4


def test_units_without_a_station_are_noticed_and_still_fitted(tmp_path):
    rows = [[row[0], f"Medic {'ABCDE'[row[0] % 5]}", *row[2:]] for row in made_rows(days=21)]
    summary = run(tmp_path, rows, validation={})
    assert "vehicles: {ambulance: {roams: true}}" in texts(summary)
    assert "nothing was fitted" not in texts(summary)
    on_time = [(row[6] - row[5]).total_seconds() <= 6 * 60 for row in rows if row[2] == 1]
    assert summary["plans"]["today"]["on_time"] == pytest.approx(sum(on_time) / len(on_time), abs=0.02)


def test_the_alert_clock_is_predicted_without_the_wait_that_plans_count(tmp_path):
    summary = run(tmp_path, made_rows(days=63), service={"standard_min": 7, "clock": "alert"})
    validation = summary["validation"]
    assert validation["details"][0]["agrees"]
    assert summary["plans"]["today"]["mean_min"] > validation["predicted"]["mean_min"] + 0.1
    assert "holds no wait" in texts(summary)


@pytest.mark.realdata
def test_san_franciscos_ambulances_are_predicted(tmp_path):
    folder = DATA / "san_francisco"
    files = {"roads.file": "roads.gpkg", "calls.file": "calls_2020_week.csv", "sites.hospitals": "hospitals.csv"}
    overrides = [f"{key}={folder / name}" for key, name in files.items()]
    overrides += ["validation.holdout_from=2020-04-11", "evaluation.simulation.replications=4"]
    summary = sirenplan.run(ROOT / "benchmarks" / "san_francisco_ambulances.yaml", overrides=overrides, out=tmp_path)
    urgent, routine = summary["validation"]["classes"].values()
    assert urgent["predicted"]["on_time"] == pytest.approx(urgent["observed"]["on_time"], abs=0.03)
    for each in (urgent, routine):
        assert each["predicted"]["p90_min"] == pytest.approx(each["observed"]["p90_min"], rel=0.1)
