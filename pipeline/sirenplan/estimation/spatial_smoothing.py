"""Smooth a log's calls over the zones, so that plans do not chase the luck of a few.

A zone with n calls gives up d sqrt(n) of them, which is d standard errors of its count, or all if it has fewer. They
are spread over the streets around it, its own included. This is a language model's discounting, with a spatial
kernel. A true hot spot keeps nearly all its calls, and a long log is hardly changed. The discount and the
kernel's width are those under which each call is most likely when it is left out.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from sirenplan.model.arrays import Bools, Floats, Ints, sums

_DISCOUNTS = (0.25, 0.5, 0.75, 1, 1.5, 2)
_WIDTHS = (0.5, 0.7, 1, 1.4, 2)
"""The kernel's standard deviations that are tried, in distances between neighbouring zones."""
_NEIGHBOURS = 60
_LEAST_UNSEEN_SHARE = 0.001
_MOST_UNSEEN_SHARE = 0.1
_MOST_CALLS_IN_AN_EMPTY_ZONE = 0.5
_LEAST_STREET_M = 1.0
_STRAY_CALLS = 1.0
"""In the likelihood, this many calls are spread over all streets, so that no call is impossible."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Smoother:
    """Turns the calls in each zone into the zones' shares of the demand.

    Parameters
    ----------
    xy, street_m, side
        Each zone's point, its length of street, and its part of the roads or its carriageway. Calls are spread only
        within a side.
    discount, width_m
        The d above, and the standard deviation of the Gaussian kernel.
    unseen
        The share of the demand that is then moved to the zones without calls.
    """

    xy: Floats
    street_m: Floats
    side: Ints
    discount: float = 0.0
    width_m: float = 1.0
    unseen: float = 0.0

    def shares(self, calls: Floats) -> Floats:
        """Give the zones' shares."""
        smoothed = calls
        if self.discount:
            neighbours, weights = self._kernel(*self._nearest())
            given_up = self._given_up(calls)
            smoothed = calls - given_up + sums(neighbours.ravel(), (weights * given_up[:, None]).ravel(), len(calls))
        shares = smoothed / smoothed.sum()
        prior = self._prior_of_empty(calls) if self.unseen else np.zeros(1)
        return (1 - self.unseen) * shares + self.unseen * prior / prior.sum() if prior.any() else shares

    def fitted(self, calls: Floats) -> "Smoother":
        """Choose the discount and the width by leave-one-out likelihood, and then the unseen share."""
        apart_m, neighbours = self._nearest()
        spacing_m = max(float(np.median(apart_m[:, :3].max(axis=1))), 1.0)
        best, best_likelihood = self, self._likelihood(calls, (calls - 1).clip(0))
        for width, discount in product(_WIDTHS, _DISCOUNTS):
            trial = replace(self, discount=discount, width_m=width * spacing_m)
            likelihood = self._likelihood(calls, trial._left_out(calls, *trial._kernel(apart_m, neighbours)))
            if likelihood > best_likelihood:
                best, best_likelihood = trial, likelihood
        left_out = best._left_out(calls, *best._kernel(apart_m, neighbours))
        return replace(best, unseen=_unseen_share(calls, unforeseen=left_out < self._stray()))

    def _given_up(self, calls: Floats) -> Floats:
        return np.minimum(calls, self.discount * np.sqrt(calls))

    def _nearest(self) -> tuple[Floats, Ints]:
        """Give the distance and the number of each zone's nearest zones. Itself comes first."""
        count = min(_NEIGHBOURS, len(self.xy))
        apart_m, neighbours = map(np.asarray, KDTree(self.xy).query(self.xy, np.arange(1, count + 1)))
        # Zones may share a point, as the two sides of a road can.
        own = np.arange(len(self.xy))[:, None]
        order = np.argsort(neighbours != own, axis=1, kind="stable")
        return np.take_along_axis(apart_m, order, axis=1), np.take_along_axis(neighbours, order, axis=1)

    def _kernel(self, apart_m: Floats, neighbours: Ints) -> tuple[Ints, Floats]:
        """Give each zone's neighbours, and the share that each gets of the calls that it gives up."""
        weights = np.exp(-0.5 * (apart_m / self.width_m) ** 2) * self.street_m.clip(_LEAST_STREET_M)[neighbours]
        weights *= self.side[neighbours] == self.side[:, None]
        return neighbours, weights / weights.sum(axis=1, keepdims=True)

    def _left_out(self, calls: Floats, neighbours: Ints, weights: Floats) -> Floats:
        """Give the calls that each zone would have after smoothing, had one of its own been left out."""
        handed_on = weights[:, 1:] * self._given_up(calls)[:, None]
        from_others = sums(neighbours[:, 1:].ravel(), handed_on.ravel(), len(calls))
        fewer = (calls - 1).clip(0)
        return fewer - (1 - weights[:, 0]) * self._given_up(fewer) + from_others

    def _stray(self) -> Floats:
        street_m = self.street_m.clip(_LEAST_STREET_M)
        return _STRAY_CALLS * street_m / street_m.sum()

    def _likelihood(self, calls: Floats, left_out: Floats) -> float:
        return float(calls @ np.log(left_out + self._stray()))

    def _prior_of_empty(self, calls: Floats) -> Floats:
        """Weigh each zone without calls by its metres of street / (1 + km to the nearest zone with calls)^2."""
        away_m, _ = KDTree(self.xy[calls > 0]).query(self.xy)
        return np.where(calls > 0, 0, self.street_m / (1 + away_m / 1000) ** 2)


def _unseen_share(calls: Floats, unforeseen: Bools) -> float:
    """Estimate the share of future calls that will fall far from any so far, as Good and Turing would.

    It is the share of the calls that the others would not have foreseen. It is held between 0.1% and 10%, and so that
    an empty zone gets at most half a call.
    """
    held = np.clip(calls[unforeseen].sum() / calls.sum(), _LEAST_UNSEEN_SHARE, _MOST_UNSEEN_SHARE)
    return float(min(held, _MOST_CALLS_IN_AN_EMPTY_ZONE * np.count_nonzero(calls == 0) / calls.sum()))
