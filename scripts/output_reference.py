"""Write docs/outputs.md from the catalogue of layers: `python scripts/output_reference.py`."""

from pathlib import Path

from sirenplan.export.catalogue import ALIASES, OTHER_KINDS, PLAN_KINDS, TABLES

PAGE = Path(__file__).parent.parent / "docs" / "outputs.md"
INTRODUCTION = """\
# Output reference

<!-- Made by scripts/output_reference.py. Edit pipeline/sirenplan/export/catalogue.py, not this page. -->

The GeoPackage is version 1.2, in the UTM zone of the area. Layers without features are left out, and a figure that does
not exist is empty. [Reading the results](results.md) explains the figures and the other files.
"""


def reference() -> str:
    """Give the page's text."""
    parts = [INTRODUCTION]
    for title, prefix, kinds in (
        ("Each plan's layers", "PLAN_", PLAN_KINDS),
        ("The place", "", OTHER_KINDS),
        ("Tables", "", TABLES),
    ):
        rows = [
            f"| `{prefix}{'zones' if kind == 'demand' else kind}` | {name} | {text} |\n"
            for kind, (name, text) in kinds.items()
        ]
        parts.append(f"## {title}\n\n| name | in the project | holds |\n|---|---|---|\n{''.join(rows)}")
    rows = [f"| `{column}` | {alias} |\n" for column, alias in sorted(ALIASES.items())]
    return "\n".join([*parts, f"## Columns\n\n| name | in QGIS and Excel |\n|---|---|\n{''.join(rows)}"])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
