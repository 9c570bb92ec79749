"""Fit the logs of Toronto and London, which show only arrivals, and predict London's closures of 2014.

python benchmarks/sparse_logs.py [toronto] [london] [stamps] [towns]

The observed figures are read from the files here, not by Sirenplan, and keep every call in the area.
"""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import sirenplan
from common import DATA, LONDON, ROOT, TORONTO, row
from pyproj import Transformer
from scipy.spatial import KDTree
from sirenplan import Deployment, Scenario
from sirenplan.evaluation.simulation.replication import Simulator, Streams
from sirenplan.evaluation.simulation.setup import world_of
from sirenplan.model.arrays import Floats, Ints

LONDON_BOX = (-0.51, 51.29, -0.02, 51.69)
LONDON_HELD_OUT = "2013-01-01"
TORONTO_HELD_OUT = "2020-01-01"
STANDARDS_MIN = (4, 5, 6, 7, 8)
CALLS = 500_000
TOWN_DAYS, TRUTH_DAYS, TOWN_LOGS = 120, 1000, 3


def fitted(city: tuple[Path, list[str]], *sets: str) -> Scenario:
    """Load a city with today's stations as its only sites."""
    config, files = city
    with tempfile.TemporaryDirectory() as out:
        return sirenplan.load(config, overrides=[*files, "sites.candidates=0", *sets], out=out)


def grounds(scenario: Scenario, xy: Floats) -> Ints:
    """Give the station that is nearest to each position in a straight line."""
    assert scenario.sites.xy is not None
    return np.asarray(KDTree(scenario.sites.xy).query(xy)[1], np.int64)


def simulated(scenario: Scenario, deployment: Deployment | None = None) -> pd.DataFrame:
    """Give the minutes and the ground of simulated calls, as a log would time them. All deployments meet the same."""
    deployment = deployment or scenario.today
    assert deployment is not None
    as_logged = tuple(replace(each, wait_off_clock=each.clock == "alert") for each in scenario.classes)
    world = world_of(replace(scenario, classes=as_logged), deployment)
    simulator = Simulator(world)
    timed = simulator.replicate(simulator.span(CALLS, 0.01), Streams(0, 0)).timed(world.timings[0])

    # The points past the logged ones are those of zones without calls. They count in the share on time alone.
    ground_of_point = np.r_[grounds(scenario, scenario.demand.points.xy), np.full(len(scenario.demand.zones), -1)]
    assert world.points is not None
    return pd.DataFrame({"minutes": timed.minutes, "ground": ground_of_point[world.points.points[timed.point]]})


def logged(
    scenario: Scenario, lon: Floats, lat: Floats, *, minutes: "pd.Series[float]", later: "pd.Series[bool]"
) -> pd.DataFrame:
    """Give a log's calls with their grounds. The `later` ones are held out."""
    xy = np.column_stack(Transformer.from_crs(4326, scenario.crs, always_xy=True).transform(lon, lat))
    return pd.DataFrame({"minutes": minutes, "later": later, "ground": grounds(scenario, xy)})


def compare(name: str, predicted: pd.DataFrame, log: pd.DataFrame) -> None:
    """Print the shares on time and the means, and how well the grounds' means go together."""
    row([name, *(f"{minutes} min" for minutes in STANDARDS_MIN), "mean, min", "correlation by ground"])
    reached = predicted[np.isfinite(predicted["minutes"])]
    by_ground = reached.groupby("ground")["minutes"].mean()
    for label, calls in {
        "predicted": predicted,
        "fitted days": log[~log["later"]],
        "held out": log[log["later"]],
    }.items():
        shares = [f"{(calls['minutes'] <= minutes).mean():.1%}" for minutes in STANDARDS_MIN]
        mean_min = calls["minutes"][np.isfinite(calls["minutes"])].mean()
        correlation = "" if calls is predicted else f"{by_ground.corr(calls.groupby('ground')['minutes'].mean()):.2f}"
        row([label, *shares, f"{mean_min:.2f}", correlation])


def toronto() -> None:
    """Fit the call and the arrival alone."""
    scenario = fitted(TORONTO, f"validation.holdout_from={TORONTO_HELD_OUT}")
    table = pd.read_csv(DATA / "toronto" / "calls.csv.gz", parse_dates=["tfs_alarm_time", "tfs_arrival_time"])
    minutes = (table["tfs_arrival_time"] - table["tfs_alarm_time"]).dt.total_seconds() / 60
    later = table["tfs_alarm_time"] >= TORONTO_HELD_OUT
    log = logged(scenario, table["longitude"].to_numpy(), table["latitude"].to_numpy(), minutes=minutes, later=later)
    compare("Toronto, from the call", simulated(scenario), log)


def london_log(scenario: Scenario) -> pd.DataFrame:
    """Read the calls in the box, with the station that responded."""
    table = pd.read_csv(DATA / "london" / "calls_2012.csv.gz")
    to_degrees = Transformer.from_crs(27700, 4326, always_xy=True)
    lon, lat = to_degrees.transform(table["Easting_rounded"].to_numpy(), table["Northing_rounded"].to_numpy())
    log = logged(scenario, lon, lat, minutes=table["firstPumpTime"] / 60, later=table["date"] >= LONDON_HELD_OUT)
    west, south, east, north = LONDON_BOX
    return log[(lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)]


def london() -> None:
    """Fit a station and a duration; and then close the seven stations in the box."""
    scenario = fitted(LONDON, f"validation.holdout_from={LONDON_HELD_OUT}")
    today = simulated(scenario)
    compare("London, from the alert", today, london_log(scenario))

    assert scenario.today is not None
    names = np.array(scenario.sites.names)
    stays = np.isin(names, pd.read_csv(DATA / "london" / "stations_after_2014.csv")["name"])
    after = simulated(scenario, Deployment(scenario.today.counts * stays))
    closed = np.flatnonzero(~stays).tolist()
    areas = {"all calls": [-1, *range(len(names))], "the seven grounds": closed} | {
        names[each]: [each] for each in closed
    }
    row(["closures", "mean before, s", "after", "change", "within 6 min before", "after"])
    for area, own in areas.items():
        counted = today["ground"].isin(own) & np.isfinite(today["minutes"] + after["minutes"])
        both = [calls["minutes"][counted] for calls in (today, after)]
        before_s, after_s = (60 * minutes.mean() for minutes in both)
        shares = [f"{(minutes <= 6).mean():.1%}" for minutes in both]
        row([area, f"{before_s:.0f}", f"{after_s:.0f}", f"{after_s - before_s:+.0f}", *shares])


def stamps() -> None:
    """Fit London's log recast as time stamps, with the station as the unit."""
    table = pd.read_csv(DATA / "london" / "calls_2012.csv.gz", parse_dates=["date"])
    alert = table["date"] + pd.to_timedelta(table["time"], unit="h")
    recast = table[["Easting_rounded", "Northing_rounded"]].assign(
        incident=table.index + 1,
        unit=table["firstPumpStation"],
        received=alert,
        dispatched=alert,
        on_scene=alert + pd.to_timedelta(table["firstPumpTime"], unit="s"),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "stamps.csv"
        recast.to_csv(path, index=False)
        sets = [f"calls={{file: {path}, crs: 'EPSG:27700'}}", f"validation.holdout_from={LONDON_HELD_OUT}"]
        scenario = fitted(LONDON, *sets)
    compare("London as stamps", simulated(scenario), london_log(scenario))


def towns() -> None:
    """Predict a change of stations in the tests' made-up towns, from several logs in each form."""
    sys.path.insert(0, str(ROOT / "tests"))
    from made_town import AMBULANCES, ENGINES, true_shares
    from sparse_log import FORMS, write_sparse_town  # type: ignore[import-not-found]

    row(["town", "log", "class", "true today", "errors", "true change", "errors"])
    for name, town in {"ambulances": AMBULANCES, "engines": ENGINES}.items():
        truth = {fleet: true_shares(town, fleet, TRUTH_DAYS) for fleet in town.fleets}
        for form in FORMS:
            plans = []
            for seed in range(TOWN_LOGS):
                with tempfile.TemporaryDirectory() as folder:
                    config = write_sparse_town(Path(folder), town, form, TOWN_DAYS, seed)
                    plans.append(sirenplan.run(config, out=Path(folder) / "out")["plans"])
            for kind in town.kinds:
                today, other = (
                    np.array([each[fleet]["classes"][kind]["on_time"] for each in plans]) for fleet in truth
                )
                true_today, true_other = (shares[kind] for shares in truth.values())
                change = true_other - true_today
                cells = [f"{true_today:.1%}", points(today - true_today), f"{100 * change:+.1f}"]
                row([name, form.__name__, kind, *cells, points(other - today - change)])


def points(shares: Sequence[float] | Floats) -> str:
    """Write shares as points."""
    return ", ".join(f"{100 * share:+.1f}" for share in shares)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (toronto, london, stamps, towns)}
    for part in sys.argv[1:] or parts:
        parts[part]()
