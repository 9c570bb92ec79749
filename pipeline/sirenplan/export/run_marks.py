"""Make it plain when a GeoPackage lies beside another run's report.

`dvc checkout` and `dvc exp apply` restore the report, the workbook and the summary from DVC's cache. The GeoPackage
is not cached, since it may hold single calls and the planner's edits, so it stays as the last run wrote it. Every
output names its run, and two small files let the report and QGIS notice the difference by themselves:

- `run/ID.txt` is cached with the report. A label in the GeoPackage looks for its own run there.
- `geopackage.css` stays with the GeoPackage. It shows a banner in the report of any other run.
"""

import hashlib
import json
from pathlib import Path

from sirenplan.export.words import JsonObject

STYLE_SHEET = "geopackage.css"
MARKS = (STYLE_SHEET, "run/*.txt")
_ID_LENGTH = 8


def run_id(figures: JsonObject) -> str:
    """Give a short hash of a run's figures."""
    return hashlib.sha256(json.dumps(figures, sort_keys=True).encode()).hexdigest()[:_ID_LENGTH]


def write_marks(folder: Path, run: str) -> None:
    """Write both files."""
    (folder / "run").mkdir()
    text = f"The report, the workbook and the summary beside this folder are from run {run}.\n"
    (folder / "run" / f"{run}.txt").write_text(text, encoding="utf-8")
    style = (
        f"/* The GeoPackage in this folder is from run {run}. */\n"
        f'#other-run:not([data-run="{run}"]) {{ display: block; }}\n'
        f'#other-run b::after {{ content: " (run {run})"; }}\n'
    )
    (folder / STYLE_SHEET).write_text(style, encoding="utf-8")


def mismatch_label(run: str) -> str:
    """Write the QGIS expression that is a warning beside another run's report, and else empty."""
    marks = "file_path(layer_property(@layer, 'path')) || '/run'"
    warning = f"These maps are from run {run}, and the report beside them is not. Run dvc repro."
    return f"if(is_directory({marks}) AND NOT file_exists({marks} || '/{run}.txt'), '{warning}', '')"
