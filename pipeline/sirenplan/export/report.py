"""One HTML page that needs no network."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from sirenplan.export.analyses import analysis_tables
from sirenplan.export.summary import CREDIT, error_sentence, plan_table, question
from sirenplan.files.store import FORMAT, replacing


def write_report(path: Path, summary: dict[str, Any], map_png: Path, error_png: Path) -> None:
    """Write the report. The template escapes every value, so users' text stays text."""
    environment = Environment(loader=PackageLoader("sirenplan", "export"), autoescape=True, undefined=StrictUndefined)
    page = environment.get_template("report.html").render(
        summary=summary,
        format=FORMAT,
        question=question(summary),
        table=plan_table(summary),
        error_sentence=error_sentence(summary),
        analyses={
            name: analysis_tables(plan["details"][0].get("analyses", {})) for name, plan in summary["plans"].items()
        },
        credit=CREDIT,
        map_png=base64.b64encode(map_png.read_bytes()).decode(),
        error_png=base64.b64encode(error_png.read_bytes()).decode(),
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
