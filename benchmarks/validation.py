"""Fit San Francisco, Toronto and London on some days, and test the model on the days that follow.

python benchmarks/validation.py
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import sirenplan
from common import DATA, ROOT, SAN_FRANCISCO, SAN_FRANCISCO_AMBULANCES, row

Json = dict[str, Any]
City = tuple[Path, list[str]]


def _city(name: str, log: str) -> City:
    files = {"roads.file": "roads.parquet", "calls.file": log, "sites.existing": "stations.csv"}
    return ROOT / "benchmarks" / f"{name}.yaml", [f"{key}={DATA / name / file}" for key, file in files.items()]


class Case(NamedTuple):
    """A city, its first held-out day and other settings, and whether its tests of change are shown."""

    city: City
    holdout_from: str | None
    sets: tuple[str, ...] = ()
    shows_change: bool = True


DOWNTOWN = f"calls.file={DATA / 'san_francisco' / 'calls_2018_downtown.csv.gz'}"
CASES = {
    "SF downtown": Case(SAN_FRANCISCO, "2018-10-01", (DOWNTOWN,)),
    "Toronto": Case(_city("toronto", "calls.csv.gz"), "2020-01-01"),
    "London": Case(_city("london", "calls_2012.csv.gz"), "2013-01-01"),
    "SF week": Case(SAN_FRANCISCO, "2020-04-11", shows_change=False),
    "SF week, not calibrated": Case(SAN_FRANCISCO, "2020-04-11", ("travel={}",), shows_change=False),
    "SF week, all fitted": Case(SAN_FRANCISCO, None),
    "SF ambulances": Case(SAN_FRANCISCO_AMBULANCES, "2020-04-11"),
}
NO_STEPS = "evaluation.steps.most=0"
"""The checks concern today's vehicles alone."""
VERDICTS = {True: "passes", False: "fails", None: "none"}


def run(case: Case) -> Json:
    """Give a case's summary."""
    config, files = case.city
    held_out = [f"validation.holdout_from={case.holdout_from}"] if case.holdout_from else []
    with tempfile.TemporaryDirectory() as out:
        return sirenplan.run(config, overrides=[*files, *held_out, *case.sets, NO_STEPS], out=out)


def named(case: str, summary: Json, call_class: str) -> str:
    """Name a row, with its class if there are several."""
    return f"{case}, {call_class}" if len(summary["fitted_days"]["classes"]) > 1 else case


def held_out_days(summaries: dict[str, Json]) -> None:
    """Print each class's figures: observed, predicted, and with no model."""
    row(["log", "calls", "on time", "model", "no model", "verdict", "mean, min", "90th percentile", "fitted days"])
    for case, summary in summaries.items():
        for call_class, found in summary.get("validation", {}).get("classes", {}).items():
            details = found["details"][0]
            low, high = details["observed_intervals"]["on_time"]
            three = [found[key] for key in ("observed", "predicted", "no_model")]
            fitted = summary["fitted_days"]["classes"][call_class]
            row(
                [
                    named(case, summary, call_class),
                    f"{details['timed_calls']:,}",
                    f"{found['observed']['on_time']:.1%} ± {50 * (high - low):.1f}",
                    *(f"{each['on_time']:.1%}" for each in three[1:]),
                    VERDICTS[details["agrees"]],
                    *(" / ".join(f"{each[key]:.2f}" for each in three) for key in ("mean_min", "p90_min")),
                    " / ".join(f"{fitted[key]['on_time']:.1%}" for key in ("observed", "predicted")),
                ]
            )


def tests_made(summaries: dict[str, Json], key: str) -> Iterator[tuple[str, Json]]:
    """Give the tests of change that have this key, each with its row's name."""
    for case, summary in summaries.items():
        for test in summary["tests_of_change"]["tests"]:
            if key in test and CASES[case].shows_change:
                yield named(case, summary, test["call_class"]), test


def effects(summaries: dict[str, Json]) -> None:
    """Print the first and the last group of each test that has an effect."""
    row(["log", "groups", "calls", "on time", "model", "change, points", "model's", "in the last", "disagrees"])
    for name, test in tests_made(summaries, "effect"):
        shown = [group for group in test["groups"] if group["observed"] and group["predicted"]]
        ends = [shown[0], shown[-1]]
        effect = test["effect"]
        low, high = (100 * end for end in effect["observed_interval"])
        row(
            [
                name,
                " → ".join(group["name"] for group in ends),
                " → ".join(f"{group['calls']:,}" for group in ends),
                *(" → ".join(f"{group[key]['on_time']:.0%}" for group in ends) for key in ("observed", "predicted")),
                f"{100 * effect['observed']:+.0f} ({low:+.0f} to {high:+.0f})",
                f"{100 * effect['predicted']:+.0f}",
                " / ".join(f"{ends[1][key]:.0%}" for key in ("observed_share", "predicted_share")),
                "yes" if test["disagrees"] else "no",
            ]
        )


def districts(summaries: dict[str, Json]) -> None:
    """Print how the districts' figures correlate with the prediction, and what luck would leave."""
    row(["log", "districts", "shares on time", "by luck", "means", "by luck", "clearly off"])
    for name, test in tests_made(summaries, "mean_correlation"):
        cells = []
        for found in (test["on_time_correlation"], test["mean_correlation"]):
            low, high = found["by_chance_interval"]
            cells += [f"{found['observed']:.2f}", f"{found['by_chance']:.2f} ({low:.2f} to {high:.2f})"]
        off = sum(group["times_disagree"] for group in test["groups"])
        row([name, test["mean_correlation"]["districts"], *cells, off])


if __name__ == "__main__":
    by_case = {name: run(case) for name, case in CASES.items()}
    for table in (held_out_days, effects, districts):
        table(by_case)
        print()
