"""Sirenplan's own parsers, on seeded mutations of sound input. Each gives a sound value or a clear refusal."""

import math
import random
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pytest
from sirenplan import SirenplanError
from sirenplan.config.city import load_city
from sirenplan.logs.dates import read_column
from sirenplan.roads.speeds import speed_kmh
from sirenplan.workflow.sweep_grid import read_values
from support import log_of, write_city

PIECES = [
    *"0123456789 -+/:.,;°'\"eETZNSW()[]{}=*&!|>%@#?~\\\t\n\0²٣Αμ",
    "nan",
    "inf",
    "1e999",
    "9" * 400,
    "..",
    "null",
    "PM",
]


def mutations(samples, count, seed):
    rng = random.Random(seed)
    for _ in range(count):
        text = list(rng.choice(samples))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.randint(0, 2)] = rng.choice([[], [rng.choice(PIECES)], text[at : at + 3] * 2])
        yield "".join(text)


@pytest.mark.parametrize("seed", range(3))
def test_dates(seed):
    samples = [
        "2024-03-11T14:05:09+02:00",
        "11/03/24 2:05 PM",
        "11 Μαρ 2024 14.05",
        "45362.587",
        "20240311140509",
        "1430",
    ]
    for clock_only in (False, True):
        read = read_column(pa.chunked_array([list(mutations(samples, 4000, seed))]), clock_only=clock_only)
        days = read.days("day_first")
        assert np.all(np.isnan(days) | ((days > 0) & (days < 47_500)))
        assert np.all(np.isnan(read.clock_s) | ((read.clock_s >= 0) & (read.clock_s <= 25 * 3600)))


@pytest.mark.parametrize("seed", range(12))
def test_coordinates(tmp_path, seed):
    samples = [
        ["22.9412", "39.3612"],
        ["22°56'28\"E", "39°21'40\"N"],
        ["POINT (22.9412 39.3612)"],
        ["(39.3612, 22.9412)"],
    ][seed % 4]
    cells = [[*[sample] * 5000, *mutations([sample], 100, seed)] for sample in samples]
    rows = [["time", *(["lon", "lat"] if len(samples) == 2 else ["location"])]]
    rows += [[f"2024-03-{13 + at % 9} 10:{at % 60:02}", *row] for at, row in enumerate(zip(*cells, strict=True))]
    text = "".join(
        ",".join('"' + cell.replace('"', '""').replace("\0", "").replace("\n", "") + '"' for cell in row) + "\n"
        for row in rows
    )
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    log = log_of(tmp_path / "log.csv", box=(22.8, 39.3, 23.0, 39.5))
    assert len(log.calls) + sum(log.dropped().values()) == 5100
    assert (log.calls["lon"].abs().max() <= 180, log.calls["lat"].abs().max() <= 90) == (True, True)
    assert log.rows["lon"][:5000].tolist() == pytest.approx([22.9412] * 5000, abs=1e-3)


def test_speed_tags():
    for text in mutations(["50", "30 mph", "GR:urban", "DE:zone30", "50;30", "walk", "5 knots"], 20_000, 0):
        speed = speed_kmh(text)
        assert not speed or (math.isfinite(speed) and 0 < speed < 400), text


@pytest.mark.parametrize("seed", range(3))
def test_config_overrides(tmp_path, seed):
    config, accepted = write_city(tmp_path), 0
    samples = [
        "plans.0.vehicles=12",
        "plans[median].keep=[a, b]",
        "roads.file=town.json",
        "travel.closures=[{roads: a}]",
    ]
    samples += [
        "service={preset: nfpa_1710}",
        "validation.holdout_from=2024-03-11",
        "sites.layouts.a={file: ~x/*.csv}",
        "calls.file=t*.json",
    ]
    for text in mutations(samples, 500, seed):
        with suppress(SirenplanError):
            accepted += load_city(config, [text]).name == "town"
    assert 0 < accepted < 250


def test_sweep_values():
    for text in mutations(["6..12", "1..2:0.25", "4,6,8"], 5000, 0):
        with suppress(SirenplanError):
            assert 0 < len(read_values(text, "--vary")) <= 1001
