"""A log with known parameters, played by a plain loop that shares no code with Sirenplan."""

import datetime as dt

import numpy as np
from support import degrees, write_city, write_lines, write_table

STATIONS = {"Engine 1": (1000, 1000), "Engine 2": (9000, 2000), "Engine 3": (5000, 9000)}
HEADER = ["incident", "unit", "priority", "received", "dispatched", "en route", "on scene", "cleared", "lon", "lat"]
HELD_OUT = "2024-04-22"
TRUTH = {"acceleration_m_s2": 0.25, "speed_factor": 1.2, "spread": 0.2}


def drive_min(metres):
    speed, acceleration = 50 / 3.6 * TRUTH["speed_factor"], TRUTH["acceleration_m_s2"]
    short = metres < speed**2 / acceleration
    return (2 * (metres / acceleration) ** 0.5 if short else metres / speed + speed / acceleration) / 60


def made_rows(seed=0, days=56, junk=0.0, night=1.0):
    """Urgent calls at 2 an hour and others at 1, along the streets of a 10 km grid, from Monday 11 March 2024."""
    rng, rows, free_at = np.random.default_rng(seed), [], dict.fromkeys(STATIONS, 0.0)
    for number, now in enumerate(np.sort(rng.uniform(0, days * 1440, days * 72))):
        east, north = rng.integers(11) * 1000, rng.integers(10) * 1000 + rng.uniform(0, 1000)
        metres = {name: abs(east - x) + abs(north - y) for name, (x, y) in STATIONS.items()}
        unit = min(STATIONS, key=lambda name: (max(free_at[name], now), metres[name]))
        urgent, drive = rng.random() < 2 / 3, drive_min(metres[unit]) * rng.lognormal(0, TRUTH["spread"])
        drive *= night if now % 1440 < 720 else 1
        steps = [max(free_at[unit], now) - now + rng.lognormal(0.4, 0.3), rng.lognormal(0, 0.2), drive]
        stamps = now + np.cumsum([0, *steps, rng.exponential(12 if urgent else 6)])
        free_at[unit], fault = stamps[-1], rng.integers(4) if rng.random() < junk else None
        stamps[3] = {0: np.nan, 1: stamps[2] - 3, 2: stamps[3] + 25}.get(fault, stamps[3])
        stamps[2] = stamps[3] - 0.05 if fault == 3 else stamps[2]
        times = ["" if np.isnan(m) else dt.datetime(2024, 3, 11) + dt.timedelta(seconds=round(m * 60)) for m in stamps]
        rows.append([1000 + number, f"E-0{unit[-1]}", 1 if urgent else 2, *times, *np.round(degrees(east, north), 6)])
    return rows


def write_made_city(folder, rows, **sections):
    folder.mkdir(parents=True, exist_ok=True)
    across = [[(step * 1000, line * 1000) for step in range(11)] for line in range(11)]
    write_lines(folder / "grid.gpkg", across + [[point[::-1] for point in line] for line in across], maxspeed=[50] * 22)
    write_table(folder / "log.csv", HEADER, rows)
    write_table(
        folder / "stations.csv", ["name", "lon", "lat"], [(name, *degrees(*at)) for name, at in STATIONS.items()]
    )
    config = {
        "roads": {"file": "grid.gpkg"},
        "calls": {"file": "log.csv", "where": {"priority": [1]}},
        "zones": {"size_m": 1000},
        "sites": {"existing": "stations.csv", "candidates": 8},
        "travel": {"calibrate": True},
        "service": {"standard_min": 6},
        "evaluation": {"simulation": {"calls": 5000}},
        "plans": [{"name": "today", "model": "existing"}],
    }
    return write_city(folder, **config | sections)
