"""What each layer and column of the outputs is called and means: for aliases, headers and the reference page."""

from typing import Any, NamedTuple

HOURS_A_YEAR = 8766
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Layer(NamedTuple):
    """A layer or plain table. A plan's layers are named PLAN_kind."""

    kind: str
    plan: str | None
    frame: Any


PLAN_KINDS = {
    "stations": ("Stations", "Where the plan posts its vehicles. Edit it in QGIS to try a layout of your own."),
    "moves": ("Moves from today", "An arrow for each vehicle that leaves one of today's stations for another site."),
    "periods": ("Posts by period", "For plans that change by period. The legend switches periods on."),
    "relocations": ("Moves between periods", "An arrow for each vehicle that moves as a period begins."),
    "closing": ("Cost of closing a station", "What is lost if this station closes and its vehicles leave the fleet."),
    "one_more": ("Best sites for one more vehicle", "The ten sites at which one more vehicle gains most."),
    "curve": ("Backup trade-off", "The posts of each point on the curve of `bacop2`."),
    "streets": ("Drive-time bands", "The streets, by the median time on the clock of the nearest vehicle, if free."),
    "gaps": ("Coverage gaps", "The zones in which too few calls are on time: below the target, or else 90%."),
    "change": ("Gain and loss against today", "Each zone's change from today's stations."),
    "districts": ("Districts", "The zones nearest to each station, merged."),
    "zones": ("Response times", "Each zone's times, allowing for busy vehicles."),
}
OTHER_KINDS = {
    "hospitals": ("Hospitals", "As they were used."),
    "sites": ("Sites", "Today's stations and the candidates."),
    "calls": ("Single calls", "Only with `export: {calls: true}`."),
    "roads_cut_off": ("Roads cut off", "Roads that cannot be both reached and left, and are not used."),
    "closures": ("Closed and slowed roads", "The roads of `travel.closures`."),
    "roads": ("Roads", "The network. A speed of 0 closes that direction."),
    "area": ("Study area", "Calls outside it are left out."),
    "demand": ("Demand", "The zones and their call rates."),
    "zoning_error": ("Error from zoning", "What treating each zone as one point changes."),
    "difference": ("Difference", "Made by `sirenplan compare`: the second plan less the first."),
}
TABLES = {
    "plans": ("Plans", "Each plan's figures."),
    "station_figures": ("Stations", "Every plan's stations."),
    "district_figures": ("Districts", "Every plan's districts."),
    "plans_by_period": ("Periods", "Each plan's figures in each period."),
    "shifts": ("Shifts", "The shifts of `dacl`."),
    "response_times": ("Response curve", "The share of calls that each plan reaches within each time."),
    "zone_rates": ("Rates", "Each zone's calls an hour in each period."),
    "validation": ("Validation", "Predicted beside observed on the held-out days."),
    "validation_by_station": ("Validation by station", "The same for each station's runs and busy share."),
    "notes": ("Notes", "All warnings and assumptions."),
    "metadata": ("Metadata", "The inputs' hashes, the settings, the versions, and the credit for the roads."),
}
KINDS = PLAN_KINDS | OTHER_KINDS | TABLES

ALIASES = {
    "name": "Name",
    "plan": "Plan",
    "model": "Model",
    "status": "Proof",
    "demand": "Demand is from",
    "travel_times": "Drive times are",
    "zone": "Zone",
    "station": "Station",
    "period": "Period",
    "after": "After the period",
    "from": "From",
    "to": "To",
    "vehicles": "Vehicles",
    "vehicles_today": "Vehicles today",
    "existing": "Station today",
    "cost": "Cost",
    "capacity": "Most vehicles",
    "road_m": "Distance to the road (m)",
    "calls": "Calls",
    "calls_per_hour": "Calls an hour",
    "late_per_year": "Late calls a year",
    "zones": "Zones",
    "workload": "Busy share (0 to 1)",
    "travel_min": "Drive (min)",
    "drive_min": "Drive (min)",
    "on_time": "Share on time (0 to 1)",
    "on_time_strict": "Share on time, waiting calls being late",
    "mean_min": "Mean time (min)",
    "p90_min": "9 in 10 within (min)",
    "p_all_busy": "Share finding all busy",
    "lost": "Share lost",
    "wait_min": "Mean wait (min)",
    "out_of_district": "Share out of district",
    "on_time_change": "Change in share on time",
    "mean_min_change": "Change in mean time (min)",
    "on_time_before": "Share on time before",
    "on_time_after": "Share on time after",
    "mean_min_before": "Mean time before (min)",
    "mean_min_after": "Mean time after (min)",
    "rank": "Rank",
    "band": "Band",
    "from_min": "From (min)",
    "to_min": "To (min)",
    "km": "Length (km)",
    "length_m": "Length (m)",
    "class": "Road class",
    "forward_kmh": "Speed along the line (km/h)",
    "backward_kmh": "Speed against it (km/h)",
    "speed_assumed": "Speed is assumed",
    "speed_factor": "Share of speed left",
    "error_min": "Error from zoning (min)",
    "true_min": "Drive to single calls (min)",
    "source_a_min": "Error A: to the zone's point (min)",
    "source_b_min": "Error B: station in the zone (min)",
    "source_c_min": "Error C: wrong station (min)",
    "wrong_station": "Share sent the wrong station",
    "wrongly_in": "Share wrongly on time",
    "wrongly_out": "Share wrongly late",
    "bound_min": "Most error of any plan (min)",
    "point": "Point on the curve",
    "point_status": "Proof of the point",
    "backup_weight": "Weight on backup",
    "covered_once": "Share covered once",
    "covered_twice": "Share covered twice",
    "objective": "The model's own objective",
    "bound": "Best possible objective",
    "gap": "Gap to the best possible",
    "moves": "Vehicles moved",
    "method": "Queueing model",
    "judged_by_min": "Standard (min)",
    "imbalance": "Highest less lowest busy share",
    "workload_sd": "Spread of busy shares",
    "simulated_on_time": "Simulated share on time",
    "simulated_mean_min": "Simulated mean time (min)",
    "simulated_p90_min": "Simulated 9 in 10 within (min)",
    "start": "Start",
    "hours": "Hours",
    "crews": "Crews",
    "minutes": "Time (min)",
    "share_reached": "Share reached",
    "measure": "Measure",
    "observed": "Observed",
    "observed_low": "Observed, low end",
    "observed_high": "Observed, high end",
    "predicted": "Predicted",
    "observed_runs": "Observed first arrivals",
    "predicted_runs": "Predicted first arrivals",
    "observed_busy": "Observed busy share",
    "observed_busy_margin": "Its 95% margin",
    "predicted_busy": "Predicted busy share",
    "kind": "Kind",
    "text": "Text",
    "key": "Key",
    "value": "Value",
}


def alias(column: str) -> str:
    """Give a column's name in words."""
    return ALIASES.get(column, column.replace("_", " ").capitalize())
