import datetime as dt

import pytest
from sirenplan.config.calibration import Calibration
from sirenplan.config.calls import Span
from sirenplan.estimation.earlier_fit import earlier_fit

OCTOBER = Span(first=dt.date(2024, 10, 1), last=dt.date(2024, 10, 31))
SPEEDS = {"travel": {"speed_factor": 0.8}}


def judged(content, held_out=OCTOBER):
    notes = []
    found = earlier_fit(Calibration.model_validate(content), "fit.yaml", held_out, notes)
    return found, [each["text"] for each in notes if each["kind"] == "warning"]


@pytest.mark.parametrize(
    ("days", "seen"),
    [
        (("2024-01-01", "2024-09-30"), "no"),
        (("2024-01-01", "2024-10-01"), "yes"),
        (("2024-10-31", "2025-01-01"), "yes"),
        (("2024-11-01", "2025-01-01"), "no"),
        (None, "unknown"),
    ],
)
def test_a_fit_that_may_have_seen_the_held_out_days_is_warned_of(days, seen):
    content = SPEEDS | ({"fitted_on": {"first": days[0], "last": days[1]}} if days else {})
    found, warnings = judged(content)
    assert (found.held_out_seen, found.driving.source, len(warnings)) == (seen, "reused", seen != "no")
    assert judged(content, held_out=None)[1] == []


@pytest.mark.parametrize(
    "content",
    [{}, {"format": 1, "travel": {}, "classes": {}}, {"service": {"turnout_min": 2}}, {"travel": {"spread": 0.2}}],
)
def test_a_file_without_speeds_leaves_the_drives_assumed(content):
    found, warnings = judged(content, held_out=None)
    assert (found.driving.source, len(warnings)) == ("assumed", 1)
