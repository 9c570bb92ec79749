"""The rules by which free vehicles are given other posts."""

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

    @property
    def sites(self) -> Ints:
        """The sites that it may send a vehicle to. Its arrays need them all."""
        return np.arange(len(self.room))


class Posting(NamedTuple):
    """Dynamic MEXCLP: a vehicle that has just cleared drives to the post where it adds most expected coverage.

    Parameters
    ----------
    sites
        The site of each post, in rising order. The other arrays count posts, and not sites.
    room
        The most free vehicles at each post.
    values
        Posts x groups of zones: the group's share of the calls, times the chance of reaching it on time from the post.
    busy_share
        The chance that a vehicle is taken by an earlier call.
    discount_per_min
        What a post adds counts exp(-discount_per_min x minutes), for the minutes that it takes to get there.
    between_min
        Minutes from post to post.
    table
        The compliance table, as one post for each vehicle. With n vehicles free, the first n are to be held.
    follows_table
        Whether the vehicles keep to that table instead. A free vehicle then also moves when another is called away.
    """

    sites: Ints
    room: Ints
    values: NDArray[np.float32]
    busy_share: float
    discount_per_min: float
    between_min: Floats
    table: Ints
    follows_table: bool = False


AnyPolicy = Policy | Posting
