"""The `compute` section."""

from typing import Annotated

from pydantic import Field

from sirenplan.config.base import Count, Section


class Compute(Section):
    """Where periods, replications and the points of a sweep are computed. Results do not depend on it."""

    cores: Annotated[Count, Field(le=256)] | None = None
    """How many of this machine's cores to use. Default: all, up to 16."""
    scheduler: Annotated[str, Field(pattern=r"^(tcp|tls)://\S+$")] | None = None
    """The address of a Dask scheduler, such as `tcp://10.0.0.5:8786`."""
