"""The rule by which free vehicles are moved after each call."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.model.arrays import Floats, Ints


class Policy(NamedTuple):
    """The dynamic double standard model as arrays that compiled code can read, with demand in shares.

    A row is a zone under the inner standard, or a zone under the outer one.

    Parameters
    ----------
    site_offsets, site_rows
        The rows that each site covers, end to end: site s has `site_rows[site_offsets[s]:site_offsets[s + 1]]`.
    row_offsets, row_sites
        The sites that cover each row, in the same way.
    values
        `values[row, k]` is what the row's k-th vehicle in reach adds to three totals: the demand covered by the outer
        standard, covered once by the inner, and covered twice.
    share
        The share of demand that should be covered once.
    room
        The most vehicles at each site.
    between_min
        Minutes from site to site.
    cost_per_min, longest_min
        What a minute of moving costs, and the longest move that is allowed.
    """

    site_offsets: Ints
    site_rows: NDArray[np.integer]
    row_offsets: Ints
    row_sites: NDArray[np.integer]
    values: Floats
    share: float
    room: Ints
    between_min: Floats
    cost_per_min: float
    longest_min: float
