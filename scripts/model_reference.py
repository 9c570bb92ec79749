"""Write usages.json, and a table of docs/models.md, from the declarations: `python scripts/model_reference.py`."""

import json
import re
from dataclasses import asdict
from pathlib import Path

from sirenplan.location.declaration import Model
from sirenplan.model.features import Feature, in_order
from sirenplan.model.usage import USAGES_FILE
from sirenplan.planning.registry import MODELS, ON_SCENARIO

PAGE = Path(__file__).parent.parent / "docs" / "models.md"
_HEADER = "| model | takes into account | pace of drives |\n|---|---|---|\n"


def usages() -> str:
    """Give the text of usages.json, with a line for each model."""
    rows = ",\n".join(json.dumps(asdict(model.usage)) for model in MODELS.values())
    return f"[\n{rows}\n]\n"


def _features(model: Model) -> str:
    if model.honours == frozenset(Feature):
        return "it decides nothing, and so ignores nothing"
    features = "; ".join(feature.value for feature in in_order(model.honours - {Feature.PACE})) or "none"
    if model.name in ON_SCENARIO:
        return f"in a city, all that the simulation does. On a table of times: {features}"
    return features


def _pace(model: Model) -> str:
    if Feature.PACE in model.honours:
        return "each period's own"
    return "the slowest period's" if model.promises_every_zone else "the mean over the calls"


def reference() -> str:
    """Give the page's text, with a row of its table for all models that take the same into account."""
    alike: dict[str, list[str]] = {}
    for model in MODELS.values():
        alike.setdefault(f"{_features(model)} | {_pace(model)}", []).append(f"`{model.name}`")
    rows = "".join(f"| {', '.join(names)} | {cells} |\n" for cells, names in alike.items())
    return re.sub(re.escape(_HEADER) + r"(\|.*\n)*", _HEADER + rows, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    USAGES_FILE.write_text(usages(), encoding="utf-8")
    PAGE.write_text(reference(), encoding="utf-8")
