"""Copy the models' declarations to where they are read without the models: `python scripts/model_reference.py`."""

import json
from dataclasses import asdict

from sirenplan.model.usage import USAGES_FILE
from sirenplan.planning.registry import MODELS


def usages() -> str:
    """Give the text of usages.json, with a line for each model."""
    rows = ",\n".join(json.dumps(asdict(model.usage)) for model in MODELS.values())
    return f"[\n{rows}\n]\n"


if __name__ == "__main__":
    USAGES_FILE.write_text(usages(), encoding="utf-8")
