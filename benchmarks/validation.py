"""Fit San Francisco's engines and ambulances on some days, and set the prediction beside the days that follow.

python benchmarks/validation.py
"""

import tempfile
from typing import Any

import numpy as np
import sirenplan
from common import DATA, SAN_FRANCISCO, SAN_FRANCISCO_AMBULANCES, row

DOWNTOWN = f"calls.file={DATA / 'san_francisco' / 'calls_2018_downtown.csv.gz'}"
WHOLE_RESPONSE = "service={standard_min: 6.4, clock: response}"
CASES = {
    "2018, downtown; October to December": [DOWNTOWN, "validation.holdout_from=2018-10-01"],
    "the same, from the call, 6.4 min": [DOWNTOWN, "validation.holdout_from=2018-10-01", WHOLE_RESPONSE],
    **{f"7-13 April 2020; from the {day}th": [f"validation.holdout_from=2020-04-{day}"] for day in (10, 11, 12)},
    "from the 11th, not calibrated": ["validation.holdout_from=2020-04-11", "travel={}"],
    "from the 11th, without spread": ["validation.holdout_from=2020-04-11", "travel.spread=0"],
}


def by_chance(stations: list[dict[str, Any]]) -> float:
    """Give the median correlation that counts would show if their expectations were predicted exactly."""
    expected = np.array([each["predicted_runs"] for each in stations])
    expected *= sum(each["observed_runs"] for each in stations) / expected.sum()
    counts = np.random.default_rng(0).poisson(expected, (1000, len(expected)))
    return float(np.median(np.corrcoef(expected, counts)[0, 1:]))


def beside_observed(found: dict[str, Any]) -> list[str]:
    """Give the calls, and the predicted figures with the observed ones in brackets."""
    seen, said, details = found["observed"], found["predicted"], found["details"][0]
    low, high = details["observed_intervals"]["on_time"]
    return [
        f"{details['timed_calls']:,}",
        f"{said['on_time']:.1%} ({seen['on_time']:.1%} ± {50 * (high - low):.1f})",
        *(f"{said[key]:.2f} ({seen[key]:.2f})" for key in ("mean_min", "p90_min")),
    ]


def engines() -> None:
    """Print the table of the engines."""
    config, files = SAN_FRANCISCO
    row(["log; held out", "calls", "on time", "mean, min", "90th percentile, min", "single run", "runs by station"])
    for name, sets in CASES.items():
        with tempfile.TemporaryDirectory() as out:
            found = sirenplan.run(config, overrides=[*files, *sets], out=out)["validation"]
        details = found["details"][0]
        by_station = f"{details['runs_correlation']:.2f} ({by_chance(details['stations']):.2f})"
        row([name, *beside_observed(found), f"{details['median_error_s']:.0f} s", by_station])


def ambulances() -> None:
    """Print the table of the ambulances."""
    config, files = SAN_FRANCISCO_AMBULANCES
    row(["held out", "class", "calls", "on time", "mean, min", "90th percentile, min"])
    for day in (10, 11, 12):
        with tempfile.TemporaryDirectory() as out:
            summary = sirenplan.run(config, overrides=[*files, f"validation.holdout_from=2020-04-{day}"], out=out)
        for name in ("urgent", "routine"):
            row([f"from the {day}th", name, *beside_observed(summary["validation"]["classes"][name])])


if __name__ == "__main__":
    engines()
    ambulances()
