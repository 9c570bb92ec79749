"""How often the 95% interval of a gain holds the true gain, in made-up towns, from logs of a month and of a year.

python benchmarks/honest_gains.py [TOWN:DAYS:LOGS]...

Each log gives a dozen gains: of its steps, and of a plan that places today's fleet afresh.
"""

import sys
import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np
from common import row
from sirenplan.config.city import load_city
from sirenplan.model.deployment import Deployment
from sirenplan.planning.results import ClassResult
from sirenplan.planning.step_search import Change
from sirenplan.records.evaluation import EvaluationRecord
from sirenplan.records.plans import load_plans
from sirenplan.records.scenario import load_scenario
from sirenplan.records.workspace import STAGES, Workspace
from sirenplan.workflow.run import run_stage
from true_town import Fleet, TrueTown, made_town, support


def quiet_town(xs: tuple[int, ...], ys: tuple[int, ...]) -> made_town.Town:
    """Make a town of 360 calls a month, with its stations in a grid."""
    fleet = {(x, y): {"engine": 1} for x in xs for y in ys}
    return made_town.Town({"urgent": made_town.Kind(0.5, 6.5, {"engine": 1}, 30)}, {"today": fleet, "other": fleet})


TOWNS = {
    "well_placed": quiet_town((3000, 6000, 9000), (2500, 4500, 6500)),
    "badly_placed": quiet_town((2000, 6000, 10_000), (1500, 4500, 7500)),
    "ambulances": made_town.AMBULANCES,
    "engines": made_town.ENGINES,
}
STEPS_SCORED = {"move": (1, 2, 3, 5, 10), "add": (1, 3), "give_up": (1,)}


def gains_from_a_log(town: made_town.Town, days: int, seed: int) -> list[tuple[str, Fleet, list[ClassResult]]]:
    """Run a log, and give today's fleet and each other with its figures, under the name of its kind."""
    today = town.fleets["today"].values()
    sizes = {name: sum(counts[name] for counts in today) for name in next(iter(today))}
    # `best` follows the noise of a log most closely. In the busy towns, a quicker model saves an hour.
    afresh = {"model": "best"} if len(town.kinds) == 1 else {"model": "mexclp", "gap": 0.01}
    sections = {
        "zones": {"size_m": 500},
        "evaluation": {"simulation": {"calls": 10_000}, "steps": {}},
        "plans": [{"name": "today", "model": "existing"}, {"name": "afresh", "vehicles": sizes, **afresh}],
    }
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        config = made_town.write_town(folder, town, days, seed, **sections)
        city = load_city(config, ["sites.candidates=60", "sites.layouts={}", "compute.cores=1"])
        workspace = Workspace(raw=(folder,), interim=folder / "interim", outputs=folder)
        for stage in STAGES[:-1]:
            run_stage(stage, city, workspace)
        scenario = load_scenario(city, workspace)
        found = workspace.read(EvaluationRecord)
        plans = load_plans(workspace)

    def fleet(deployment: Deployment) -> Fleet:
        homes = (scenario.sites.xy - support.ORIGIN).round()
        return {
            name: tuple(map(tuple, np.repeat(homes, deployment.largest(index), axis=0).tolist()))
            for index, name in enumerate(scenario.type_names)
        }

    fleets = [(name, fleet(Deployment.of(plans[name])), found.plans[name].classes) for name in ("today", "afresh")]
    for kind, steps in found.advice.steps.items():
        deployment = Deployment.of(plans["today"])
        for step in steps:
            deployment = Change(scenario.type_named(step.vehicle_type), step.origin, step.destination).made_to(
                deployment
            )
            if step.number in STEPS_SCORED[kind]:
                fleets.append((kind, fleet(deployment), list(step.fleet.classes)))
    return fleets


def coverage(name: str, truth: TrueTown, days: int, logs: int) -> None:
    """Print a town's row. Gains are in points, and those of the plan made afresh are for the first class."""
    kinds, found = [], []
    for seed in range(logs):
        (_, today, _), *others = gains_from_a_log(TOWNS[name], days, seed)
        for kind, fleet, classes in others:
            true_gains = np.subtract(truth.shares(fleet), truth.shares(today))
            for index, (each, true_gain) in enumerate(zip(classes, true_gains, strict=True)):
                gain = each.over_today
                if gain and (true_gain or gain.gain):
                    kinds.append(f"{kind} {index}")
                    found.append((true_gain, gain.gain, *gain.interval, gain.gain + each.optimism))
    true, gain, low, high, uncorrected = 100 * np.array(found).T
    afresh = np.array(kinds) == "afresh 0"
    row(
        [
            name,
            days,
            len(true),
            f"{np.mean((low <= true) & (true <= high)):.0%}",
            f"{np.median(high - low) / 2:.2f}",
            *(f"{each[afresh].mean():.2f}" for each in (uncorrected, gain, true)),
        ]
    )


if __name__ == "__main__":
    usual = [f"{name}:{days}:{logs}" for name in TOWNS for days, logs in ((30, 12), (365, 6))]
    cases = [each.split(":") for each in sys.argv[1:] or usual]
    row(["town", "days", "gains", "held", "median margin", "afresh: modelled", "reported", "true"])
    truth_of = lru_cache(maxsize=1)(lambda name: TrueTown(TOWNS[name]))
    for name, days, logs in cases:
        coverage(name, truth_of(name), int(days), int(logs))
