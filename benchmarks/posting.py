"""Measure the cut in late calls by `dmexclp`, against `best` with as many vehicles.

python benchmarks/posting.py [CONFIG VEHICLES ...]

Without arguments it measures Volos.
"""

import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import sirenplan
from common import ROOT, row, timed
from sirenplan import Scenario
from sirenplan.evaluation.simulation.simulate import interval_of
from sirenplan.model.policy import Posting

VOLOS = ROOT / "config" / "volos.yaml", [f"roads.file={ROOT / 'data' / 'inputs' / 'volos' / 'roads.parquet'}"]
FRESH_SEED = 99
"""Neither search has met these calls."""


def compare(name: str, scenario: Scenario, vehicles: int) -> None:
    """Print a row each for the static plan, the policy and its table."""
    static = sirenplan.solve("best", scenario, vehicles=vehicles)
    posting = sirenplan.solve("dmexclp", scenario, vehicles=vehicles)
    assert isinstance(posting.policy, Posting)
    by_table = replace(posting, policy=posting.policy._replace(follows_table=True))
    static_late = None
    for label, plan in {"best": static, "dmexclp": posting, "its table": by_table}.items():
        found, seconds = timed(partial(sirenplan.simulate, scenario, plan, seed=FRESH_SEED))
        late = 1 - found.samples["on_time"]
        static_late = late if static_late is None else static_late
        cut = (static_late - late) / static_late.mean()
        low, high = interval_of(cut)
        figures = [f"{late.mean():.2%}", f"{cut.mean():.1%} ({low:.1%} to {high:.1%})"]
        row([name, vehicles, label, *figures, f"{found.measures['moves_per_call']:.2f}", f"{seconds:.1f}"])


if __name__ == "__main__":
    row(["city", "vehicles", "plan", "late", "cut in late calls", "moves a call", "seconds to simulate"])
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:]:
            city = sirenplan.load(sys.argv[1], out=scratch)
            for size in sys.argv[2:]:
                compare(Path(sys.argv[1]).stem, city, int(size))
        else:
            city = sirenplan.load(VOLOS[0], overrides=VOLOS[1], out=scratch)
            compare("Volos", city, 3)
