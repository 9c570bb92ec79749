"""What the models declare about themselves, and what is derived from that."""

import runpy
import subprocess
import sys

import numpy as np
import pytest
from sirenplan import Problem, solve
from sirenplan.errors import InputError
from sirenplan.location.request import Request
from sirenplan.model.usage import known_usages
from sirenplan.planning.registry import MODELS
from support import ROOT, write_city

SMALL = {"travel_min": [[1, 4, 9], [9, 4, 1]], "demand": [1, 1, 1], "standard_min": 5}


def test_the_light_copy_of_the_declarations_is_current():
    declared = [(name, model.usage) for name, model in MODELS.items()]
    assert list(known_usages().items()) == declared, "run scripts/model_reference.py"


def test_the_table_of_honoured_features_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "model_reference.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["reference"](), "run scripts/model_reference.py"
    table = page[page.index("| model | takes into account") :].split("\n\n")[0]
    assert [name for name in MODELS if f"`{name}`" not in table] == []


def test_the_models_take_every_option_and_no_other():
    taken = {option for model in MODELS.values() for option in model.usage.takes}
    assert taken == set(Request.model_fields) - {"progress", "started"}


def test_a_misfit_option_is_refused_without_importing_a_solver(tmp_path):
    config = write_city(tmp_path, plans=[{"name": "a", "model": "lscp", "reliability": 0.9}])
    code = f"""
import sys
from pathlib import Path
from sirenplan.config.city import load_city
from sirenplan.errors import ConfigError
try:
    load_city(Path({str(config)!r}))
except ConfigError as error:
    print(error)
assert not {{"pyomo", "numba"}} & set(sys.modules)
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "model lscp has no use for reliability" in printed


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("mclp", {"vehicles": 2.5}, "vehicles must be a whole number, at least 1 and at most 2000, not 2.5."),
        ("mclp", {"gap": np.nan}, "gap must be at least 0 and below 1, not nan."),
        ("mclp", {"time_limit_s": 0}, "time_limit_s must be above zero, not 0."),
        ("timexclp", {"vehicles_by_period": {"night": 0}}, "night must be a whole number, at least 1 and at most"),
        ("mexclp", {"coverage": "maybe"}, "coverage must be probability or yes_or_no, not maybe."),
        ("robust_coverage", {"approach_min": (9, 3)}, "approach_min must be two times, the shorter first, not (9, 3)."),
        ("dacl", {"shift_costs": {30: 1}}, "shift_costs must be shifts of 1 to 24 whole hours"),
        ("p_center", {"weighted": "heavily"}, "weighted: should be a valid boolean"),
        ("best", {"goal": "fleet"}, "The goal of best is one of on_time, mean, not 'fleet'."),
        ("best", {"vehicles": 2, "target": 0.9}, "Target and vehicles each set the fleet size: keep one."),
    ],
)
def test_a_wrong_option_is_explained(model, options, message):
    with pytest.raises(InputError) as caught:
        solve(model, Problem(**SMALL), **options)
    assert str(caught.value).startswith(message)


@pytest.mark.parametrize("keep", ["1", ("1",), np.array(["1"])])
def test_options_may_come_from_numpy(keep):
    options = {"vehicles": np.int64(1), "weighted": np.True_, "gap": np.float32(0), "time_limit_s": np.inf}
    assert solve("p_center", Problem(**SMALL), keep=keep, **options).vehicles.tolist() == [0, 1]
