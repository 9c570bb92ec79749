"""The robust regression that fits the parameters of the median drive. `estimation.drives` gives the model."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares

from sirenplan.config.travel import Driving
from sirenplan.estimation.drive_sample import Sample
from sirenplan.estimation.robust import LEAST_SD, robust_sd
from sirenplan.model.arrays import Floats
from sirenplan.roads.network import Network
from sirenplan.travel.drives import open_router
from sirenplan.travel.profiles import CLASS_GROUPS, make_profile

PROFILE_BOUNDS = {"acceleration_m_s2": (0.1, 3.0), "speed_factor": (0.25, 1.6), "start_min": (0.0, 3.0)}
"""What a road vehicle can do. City trips seldom reach cruise, and alone would fit any cruise speed."""
_BOUNDS = PROFILE_BOUNDS | dict.fromkeys(CLASS_GROUPS, (0.5, 2.0))
_INSIDE_BOUNDS = 0.01
"""The solver starts this far inside the bounds."""

_PRIOR_SD = 0.5
"""The standard deviation of a parameter's logarithm around its starting value, before any run is seen."""
_FIRST_SCALE = 0.3
"""The residuals' standard deviation, until it is first measured."""
_SOFT_L1_SCALE = 0.7
_OUTLIER_SDS = 3.0
_MOST_RELATIVE_ERROR = 0.15
_SHORTEST_MEDIAN_MIN = 0.1
"""Keeps the logarithm finite for a call at the station's door."""
_NUDGE = 1e-5


class MedianRegression:
    """The state of a fit. Parameters are named as in the config, and the class factors by their group of roads.

    Attributes
    ----------
    values
        Every parameter's value.
    free, relative_errors
        The parameters that are fitted, and their approximate standard errors as shares of their values.
    used
        Which runs are fitted to: those `for_median`, less the outliers.
    offset
        Each run's effects of pace, period and district, in logarithms.
    scale
        The residuals' robust standard deviation.
    metres, class_min
        Each route's length, and its free-flow minutes on each group of roads (group x run) at a factor of 1.
    """

    def __init__(self, sample: Sample, network: Network, start: Driving, free: list[str]) -> None:
        self._sample = sample
        self._network = network
        self._start = start
        self._prior: dict[str, float] = {name: getattr(start, name) for name in PROFILE_BOUNDS}
        self._prior |= dict.fromkeys(CLASS_GROUPS, 1.0)
        self._prior |= {str(group): factor for group, factor in start.class_factors.items()}

        self.values = dict(self._prior)
        self.free = free
        self.relative_errors: dict[str, float] = {}
        self.used = sample.for_median.copy()
        self.offset = np.zeros(len(sample.minutes))
        self.scale = _FIRST_SCALE
        self.reroute()

    def reroute(self) -> None:
        """Find the routes at the present class factors, and each one's minutes on each group of roads.

        A route's free-flow time is T = sum of T_g / f_g over the groups. Dividing one factor f_g by 1 + e, for a tiny
        e, leaves the route as it is and adds e T_g / f_g. So one more search for each group gives T_g.
        """
        factors = {group: self.values[group] for group in CLASS_GROUPS}
        free_flow_min, self.metres = self._routes(factors)
        class_min = []
        for group, factor in factors.items():
            slower_min, _ = self._routes(factors | {group: factor / (1 + _NUDGE)})
            class_min.append((slower_min - free_flow_min).clip(0) / _NUDGE * factor)
        self.class_min = np.array(class_min)

    def _routes(self, factors: Mapping[str, float]) -> tuple[Floats, Floats]:
        router = open_router(self._network, self._start.model_copy(update={"class_factors": factors}))
        free_flow_min, metres = router.paired_routes(self._sample.stations, self._sample.calls, self._sample.station)
        return free_flow_min, metres

    def medians(self, values: Mapping[str, float]) -> Floats:
        """Give each run's median minutes with these parameters, on the present routes."""
        profile = make_profile(self._start.profile, **{name: values[name] for name in PROFILE_BOUNDS})
        free_flow_min = np.array([1 / values[group] for group in CLASS_GROUPS]) @ self.class_min
        return np.maximum(profile(free_flow_min, self.metres), _SHORTEST_MEDIAN_MIN) * np.exp(self.offset)

    def residuals(self, values: Mapping[str, float] | None = None) -> Floats:
        """Give the logarithm of each logged drive over its median, by default with the present parameters."""
        return np.log(self._sample.minutes / self.medians(values or self.values))

    def trim(self) -> None:
        """Measure the residuals' scale, and set the outliers aside. A run that was set aside may come back."""
        residuals = self.residuals()
        self.scale = max(robust_sd(residuals[self.used]), LEAST_SD)
        is_near = np.abs(residuals - np.median(residuals[self.used])) < _OUTLIER_SDS * self.scale
        self.used = self._sample.for_median & is_near

    def solve(self) -> None:
        """Fit the free parameters p, within their bounds, by minimising::

            sum over runs of rho(r / scale) + sum over parameters of rho(log(p / p_0) / 0.5)

        Here r is a residual, and rho is SciPy's soft L1 loss: quadratic up to about 0.7, and linear beyond. The second
        sum is a weak prior around the starting values p_0. `start_min` has none, since it starts at 0.
        """
        if not self.free:
            return
        has_prior = np.array([name != "start_min" for name in self.free])
        prior = np.array([self._prior[name] for name in self.free])

        def misfit(point: Floats) -> Floats:
            values = self.values | dict(zip(self.free, point, strict=True))
            of_runs = self.residuals(values)[self.used] / self.scale
            of_parameters = np.log(point[has_prior] / prior[has_prior]) / _PRIOR_SD
            return np.r_[of_runs, of_parameters]

        low, high = np.array([_BOUNDS[name] for name in self.free]).T
        first = np.clip([self.values[name] for name in self.free], low + _INSIDE_BOUNDS, high - _INSIDE_BOUNDS)
        found = least_squares(misfit, first, bounds=(low, high), loss="soft_l1", f_scale=_SOFT_L1_SCALE)
        self.values |= dict(zip(self.free, found.x.tolist(), strict=True))

        # The variances come from the Gauss-Newton curvature at the solution.
        jacobian = np.asarray(found.jac)
        variances = np.diag(np.linalg.pinv(jacobian.T @ jacobian)) / 2
        errors = np.sqrt(variances) / found.x.clip(1e-9)
        self.relative_errors = dict(zip(self.free, errors.tolist(), strict=True))

    def deviance(self) -> float:
        """Give twice the negative log-likelihood of Laplace errors, up to a constant: 2 n log(mean |r|)."""
        mean_deviation = np.abs(self.residuals()[self.used]).mean()
        return float(self.used.sum() * 2 * np.log(mean_deviation + 1e-9))

    def try_freeing(self, names: list[str], penalty_share: float = 1) -> bool:
        """Fit more parameters, and tell whether they were kept.

        They are kept if nothing more runs to a bound, and the deviance falls by more than log(n) for each: Schwarz's
        Bayesian information criterion. `penalty_share` scales that penalty.
        """
        self.solve()
        deviance_before = self.deviance()
        bounded_before = self._at_bounds()
        state_before = (self.free, dict(self.values), self.relative_errors)

        self.free = self.free + names
        self.solve()
        penalty = penalty_share * len(names) * np.log(self.used.sum())
        if deviance_before - self.deviance() > penalty and self._at_bounds() <= bounded_before:
            return True
        self.free, self.values, self.relative_errors = state_before
        return False

    def unidentified(self) -> list[str]:
        """List the speeds and the acceleration that the log cannot pin down: at a bound, or with a large error."""
        unsure = {name for name in self._free_but_start() if self.relative_errors[name] > _MOST_RELATIVE_ERROR}
        return sorted(unsure | self._at_bounds())

    def _at_bounds(self) -> set[str]:
        """Give the speeds and the acceleration that lie within 1% of a bound."""
        bounds = {name: _BOUNDS[name] for name in self._free_but_start()}
        return {name for name, (low, high) in bounds.items() if not 1.01 * low < self.values[name] < 0.99 * high}

    def _free_but_start(self) -> list[str]:
        # A start-up time of 0 is a sound result, although it lies at a bound and has no relative error.
        return [name for name in self.free if name != "start_min"]
