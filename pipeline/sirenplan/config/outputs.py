"""The `validation` and `export` sections, which say what a run checks and writes."""

import datetime as dt

from sirenplan.config.base import Section


class Validation(Section):
    """Check the model on days that it has not seen. See [Validation](validation.md)."""

    holdout_from: dt.date | None = None
    """The first held-out day. Rates, zones, fitted values and plans then use only the days before it."""


class Export(Section):
    """What the outputs hold."""

    calls: bool = False
    """Add a layer of single calls. The GeoPackage is then as private as the log."""
    recommended: str | None = None
    """The plan that the report recommends. Default: by [the rule](advice.md#the-recommendation)."""
