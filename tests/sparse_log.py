"""Strip a made-up town's log to the forms that agencies really keep."""

import pandas as pd
from made_town import write_town

KEPT = ["incident", "unit type", "call type", "lon", "lat"]


def _seconds(log, start, end):
    return (log[end] - log[start]).dt.total_seconds()


def call_and_arrival(log):
    """As Toronto's."""
    return log[[*KEPT, "received", "on scene"]]


def station_and_hour(log):
    """As London's."""
    return log[KEPT].assign(
        date=log["received"].dt.date,
        hour=log["received"].dt.hour,
        station=log["unit"].str.extract(r"(Station \d+)")[0],
        alert_to_scene_s=_seconds(log, "dispatched", "on scene"),
    )


def station_and_response(log):
    return log[[*KEPT, "received"]].assign(
        station=log["unit"].str.extract(r"(Station \d+)")[0], call_to_scene_s=_seconds(log, "received", "on scene")
    )


def no_time_en_route(log):
    return log.drop(columns="en route")


def no_unit(log):
    return log.drop(columns="unit")


FORMS = (call_and_arrival, station_and_hour, station_and_response, no_time_en_route, no_unit)


def write_sparse_town(folder, town, form, days, seed=0, **sections):
    """Do as `write_town`, with the log in one of the `FORMS`."""
    config = write_town(folder, town, days, seed, **sections)
    log = pd.read_csv(folder / "log.csv", parse_dates=["received", "dispatched", "on scene"])
    form(log).to_csv(folder / "log.csv", index=False)
    return config
