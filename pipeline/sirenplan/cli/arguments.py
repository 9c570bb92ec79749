"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Config = Annotated[Path, Argument(help="A city's YAML file.", show_default=False)]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a setting, such as plans.0.vehicles=12.")
]
Out = Annotated[Path | None, Option(help="Write here and nowhere else.")]
Refresh = Annotated[bool, Option("--refresh", help="Download OpenStreetMap again, even if there is a snapshot.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
