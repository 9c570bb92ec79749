"""Read or draw the calls, and put them on the network."""

from typing import Any

import numpy as np
from pydantic import TypeAdapter

from sirenplan.config.calls import Stretch
from sirenplan.config.city import City
from sirenplan.demand import synthetic
from sirenplan.errors import InputError
from sirenplan.estimation.rates import service_times, split_week
from sirenplan.files.store import write_frame
from sirenplan.logs.exposure import hour_of_week
from sirenplan.logs.log import Log, read_log
from sirenplan.logs.log_rows import HELD_OUT, OFF_ROAD, OUTSIDE
from sirenplan.notes import Note, counted, listed, note
from sirenplan.records.calls import CallsRecord
from sirenplan.records.roads import Map, load_map
from sirenplan.records.workspace import Workspace
from sirenplan.roads.crs import to_metric
from sirenplan.stages.runs import write_runs


def run(city: City, workspace: Workspace) -> None:
    """Write the clean calls, their rates by period, and the rows left out."""
    ground, folder = load_map(workspace), workspace.folder("calls")
    for name in ("rows_left_out.csv", "runs.parquet", "held_out.parquet"):
        (folder / name).unlink(missing_ok=True)
    if city.calls.file:
        log, calls = place_log(city, ground)
        runs = write_runs(city, ground, log, folder, calls)
        calls = _without_held_out(log, calls)
        _account(log)
        figures, notes = _rates(city, log, calls) | runs, log.notes
        log.write_left_out(folder / "rows_left_out.csv")
        if replaced := city.calls.given("weights", "synthetic"):
            notes.append(note("info", f"The log takes the place of calls.{replaced[0]}."))
    else:
        calls, figures, notes = _draw(city, ground)
        if city.validation.holdout_from:
            notes.append(note("warning", "validation: nothing was checked, because there is no log."))
    if city.calls.growth != 1:
        notes.append(note("assumed", f"Every call rate is multiplied by {city.calls.growth:g} (calls.growth)."))
    far = calls["road_m"] > city.roads.far_m
    if far.any():
        share = np.average(far, weights=calls["weight"])
        which = f"{counted(far.sum(), 'call')} ({share:.1%})" if city.calls.file else f"{share:.1%} of the calls"
        text = f"{which} lie more than {city.roads.far_m:g} m from a road, up to {calls['road_m'].max():,.0f} m."
        cost = f"The stretch from the road is taken at {city.roads.off_road_kmh:g} km/h (roads.off_road_kmh)."
        notes.append(note("warning" if share > 0.01 else "info", f"{text} {cost}"))
    write_frame(folder / "calls.parquet", calls)
    workspace.write(TypeAdapter(CallsRecord).validate_python({**figures, "notes": notes}))


def place_log(city: City, ground: Map) -> tuple[Log, Any]:
    """Read the log, and leave out the calls that lie outside the area or far from its roads."""
    log = read_log(city.calls, ground.surroundings(city, "calls"), city.validation.holdout_from)
    box = log.account()["bbox"]
    xy = to_metric(log.calls["lon"], log.calls["lat"], ground.crs)
    inside = ground.holds(xy, city.roads.max_snap_m)
    log.leave_out(~inside, OUTSIDE)
    placed = ground.place(xy[inside], city.roads, log.road_accidents(log.calls.index), log.known_to_m)
    near = (placed["road_m"] <= city.roads.max_snap_m).to_numpy()
    # Within an area that the planner drew, a call far from any road is still the service's, and is late.
    kept = near | (ground.record.area_given and not ground.route)
    log.leave_out(~kept, OFF_ROAD)
    if not near.any():
        area = ground.surroundings(city, "calls").box or ()
        raise InputError(
            f"{log.sources[0]}: none of its calls lies in the study area, near a road. They lie in "
            f"{np.round(box, 3).tolist()}, the area in {np.round(area, 3).tolist()} (west, south, east, north). "
            "Check calls.crs, the area, and that this is the right log."
        )
    return log, log.table().join(placed[kept].reset_index(drop=True)).assign(weight=1.0)


def _without_held_out(log: Log, calls: Any) -> Any:
    held_out = log.calls["held_out"].to_numpy()
    if log.later is not None and (held_out.all() or not held_out.any()):
        raise InputError(
            f"validation.holdout_from: no call in the area lies {'before' if held_out.any() else 'after'} it. "
            "Choose another day."
        )
    log.leave_out(held_out, HELD_OUT)
    return calls[~held_out].reset_index(drop=True)


def _account(log: Log) -> None:
    if dropped := log.dropped():
        reasons, count = listed((f"{reason}: {count:,}" for reason, count in dropped.items()), 14), len(log.calls)
        text = (
            f"Of {counted(len(log.rows), 'row')}, {count:,} are calls. See rows_left_out.csv for the rest ({reasons})."
        )
        elsewhere = dropped.get(OUTSIDE, 0) + dropped.get(OFF_ROAD, 0)
        log.notes.append(
            note("warning" if elsewhere > 0.05 * (count + elsewhere + dropped.get(HELD_OUT, 0)) else "info", text)
        )


def _rates(city: City, log: Log, calls: Any) -> dict[str, Any]:
    """Give each call its period, and each observed period its rate."""
    names, period_of_hour = split_week(city.calls.periods)
    by_day = period_of_hour.reshape(7, 24)
    if not log.exposure.timed and (by_day != by_day[:, :1]).any():
        raise InputError(
            "calls.periods: the log has no times of day. Name them in calls.columns.time, or split by days only."
        )
    hours = np.bincount(period_of_hour, log.exposure.week_hours)
    calls["period"] = period_of_hour[hour_of_week(log.calls["local_s"])]
    counts = np.bincount(calls["period"], minlength=len(names))
    if not hours.all():
        unseen = listed(np.array(names)[hours == 0])
        raise InputError(f"calls.periods: the log covers no hour of {unseen}. Use fewer periods, or a longer log.")
    if len(names) > 1 and np.median(counts) < 30:
        log.notes.append(
            note("warning", "Most periods hold fewer than 30 calls, so their rates are rough. Use fewer periods.")
        )
    periods = [
        {
            "name": name,
            "hours_a_week": int(week),
            "hours_observed": float(seen),
            "calls": int(count),
            "per_hour": float(count / seen * city.calls.growth),
        }
        for name, week, seen, count in zip(names, np.bincount(period_of_hour), hours, counts, strict=True)
    ]
    by_hour = np.bincount(hour_of_week(log.calls["local_s"]), minlength=168) / log.exposure.week_hours.clip(1e-9)
    account = {key: value for key, value in log.account().items() if key != "bbox"}
    return {
        **account,
        "synthetic": False,
        "periods": periods,
        "schedule": period_of_hour.tolist(),
        "by_hour": by_hour.tolist(),
        "service": service_times(log.calls),
    }


def _draw(city: City, ground: Map) -> tuple[Any, dict[str, Any], list[Note]]:
    settings, rng = city.calls, np.random.default_rng(city.seed)
    if settings.weights:
        around = ground.surroundings(city, "calls")
        drawn = synthetic.by_weights(ground.streets, ground.area, settings.weights, around, settings.points, rng)
        per_hour, how = settings.weights.per_hour, f"shared out by {settings.weights.file.name}"
    else:
        assert settings.synthetic
        stretches = settings.synthetic.stretches
        per_hour = settings.synthetic.per_hour or sum(stretch.per_hour for stretch in stretches or [])
        if ground.route:
            stretches = stretches or [Stretch(from_km=0, to_km=ground.route.km, per_hour=per_hour)]
            drawn, how = (
                synthetic.along_route(ground.streets, ground.route, stretches, settings.points, rng),
                "spread along the corridor",
            )
        else:
            drawn, how = (
                synthetic.along_streets(ground.streets, ground.area, settings.points, rng),
                "spread evenly along the streets",
            )
    notes = [
        note("synthetic", f"Demand is synthetic: {per_hour:g} calls an hour, {how}. No real call was used."),
        *drawn.notes,
    ]
    if settings.given("periods"):
        notes.append(note("warning", "calls.periods was not used: synthetic demand has one rate all week."))
    calls = ground.place(drawn.xy, city.roads, accident=not settings.weights).assign(weight=drawn.weight, period=0)
    near = calls["road_m"] <= city.roads.max_snap_m
    if not near.any():
        raise InputError("calls.weights: all of its weight lies too far from any road. Check its crs, and the roads.")
    dropped = {} if near.all() else {OFF_ROAD: int((~near).sum())}
    if dropped:
        text = (
            f"{np.average(~near, weights=drawn.weight):.1%} of the weight is {OFF_ROAD}; the whole rate is put on "
            "the rest."
        )
        notes.append(note("warning", text))
    periods = [{"name": "all", "hours_a_week": 168, "per_hour": per_hour * settings.growth}]
    figures = {
        "rows": len(calls),
        "calls": int(near.sum()),
        "dropped": dropped,
        "synthetic": True,
        "periods": periods,
        "schedule": [0] * 168,
        "service": {},
    }
    return calls[near], figures, notes
