"""The papers' own cases, as problems."""

from pathlib import Path

import numpy as np
from sirenplan import Problem

ROOT = Path(__file__).parent.parent
ACCIDENT_ZONES = [(0, 60, 0.03), (60, 65, 0.06), (65, 110, 0.03), (110, 120, 0.06), (120, 195, 0.03), (195, 200, 0.06)]
HOSPITAL_KM = np.array([40, 70, 130, 200])
ATHENS_SITES = [(10, 8), (4, 11), (12, 14), (9, 17), (16, 17), (4, 18), (12, 26), (5, 26), (17, 25), (13, 2)]
MONDAY_CALLS = [635, 467, 990, 1450, 1513, 1515, 1259, 913]


def highway(standard_min: float = 15, step_km: float = 0.1) -> Problem:
    """The 200 km line of Abdul Moneim et al., at 80 km/h, with a site every 5 km and an accident anywhere."""
    km, posts, pace = np.arange(step_km / 2, 200, step_km), np.arange(0, 201, 5), 60 / 80
    rate = sum(
        ((first <= km) & (km < last)) * per_hour * step_km / (last - first) for first, last, per_hour in ACCIDENT_ZONES
    )
    hospital = HOSPITAL_KM[np.abs(km - HOSPITAL_KM[:, None]).argmin(axis=0)]
    transfer_min = np.abs(km - hospital) * pace
    return Problem(
        travel_min=np.abs(posts[:, None] - km) * pace,
        demand=np.asarray(rate),
        standard_min=standard_min,
        site_names=tuple(map(str, posts)),
        service_min=transfer_min + np.abs(posts[:, None] - hospital) * pace,
        transfer_min=transfer_min,
    )


def athens_grid(per_min: float) -> Problem:
    """Boyaci and Geroliminis's figure 8a: right-angle travel at 0.5 km a minute, with calls at the cells' centres."""
    grid = np.loadtxt(ROOT / "data/inputs/athens/breakdown_grid.csv", delimiter=",")
    cells = np.argwhere(grid > 0)
    travel_min = np.abs(np.array(ATHENS_SITES)[:, None] - cells).sum(axis=2) * 1.0
    return Problem(
        travel_min=travel_min,
        demand=grid[grid > 0] / grid.sum() * per_min * 60,
        standard_min=8,
        service_min=10 + travel_min,
        queue=False,
        max_travel_min=8,
    )


def square_city(side: int, seed: int = 0, per_hour: float = 6) -> Problem:
    """The test city of Rajagopalan et al.: 32 miles square, with a reach of 8 miles, driven at 30 miles an hour.

    Calls are even at first, and then drawn to the centre. The paper gives neither rates nor speed.
    """
    rng = np.random.default_rng(seed)
    xy = (np.argwhere(np.ones((side, side))) + 0.5) * 32 / side
    miles = np.abs(xy[:, None] - xy).sum(axis=2)
    even = rng.uniform(0.5, 1.5, len(xy))
    rush = even * (0.3 + np.exp(-((xy - 16) ** 2).sum(axis=1) / 72) * 3)
    periods = [("before", 3, even / even.sum() * per_hour), ("rush", 3, rush / rush.sum() * per_hour * 1.5)]
    return Problem(
        travel_min=miles * 2,
        demand=(periods[0][2] + periods[1][2]) / 2,
        periods=periods,  # type: ignore[arg-type]
        standard_min=16,
        service_min=45,
        queue=False,
    )


def county() -> Problem:
    """A made-up county of Mecklenburg's size, with its Monday calls, service time and reach of 6 miles."""
    xy = np.argwhere(np.ones((13, 13))) * 2.0 - 12
    xy = xy[np.hypot(*xy.T) <= 13.1]
    share = np.exp(-np.hypot(*xy.T) / 4.5)
    miles = np.abs(xy[:, None] - xy).sum(axis=2)
    rates = np.array(MONDAY_CALLS) / 52 / 3
    return Problem(
        travel_min=miles * 2,
        demand=share / share.sum() * rates.mean(),
        periods=[(f"{3 * at:02}-{3 * at + 3:02}", 3, share / share.sum() * rate) for at, rate in enumerate(rates)],  # type: ignore[arg-type]
        standard_min=12,
        service_min=(58.58 - miles * 2).clip(0),
        queue=False,
    )
