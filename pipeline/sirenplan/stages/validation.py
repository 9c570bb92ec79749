"""Set what the model predicts from the earlier days beside what happened on the held-out ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import OverloadError
from sirenplan.estimation.rates import minutes_between
from sirenplan.estimation.runs import FIRST, busy_minutes, drive_faults, longest_drive_min
from sirenplan.evaluation.hypercube.evaluate import evaluate
from sirenplan.evaluation.hypercube.performance import CURVE_STEPS
from sirenplan.files.store import read_frame
from sirenplan.model.arrays import Floats, sums, within
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.notes import Note, note
from sirenplan.records.workspace import Workspace
from sirenplan.roads.network import Spots
from sirenplan.stages.points import sample_points
from sirenplan.travel.drives import Drives

_CLOCK_STARTS = {"travel": "en_route", "alert": "dispatched", "response": "time"}
_HEADLINES = ("on_time", "mean_min", "p90_min")
_LEAST_RUNS, _RESAMPLES, _MOST_RESAMPLED = 20, 400, 5000
_MOST_POINTS = 5000
_MOST_POINTS_OFF, _MOST_P90_OFF = 0.03, 0.1


class Holdout:
    """The runs before and after the first held-out day. Only `check` reads those after."""

    def __init__(self, city: City, workspace: Workspace, problem: Problem, drives: Drives) -> None:
        """Take `drives` on open roads: closures and growth are what-ifs, which the held-out days did not have."""
        self._city, self._drives, self._about = city, drives, workspace.about("calls")["held_out"]
        self._earlier, self.later = (
            read_frame(workspace.folder("calls") / f"{name}.parquet") for name in ("runs", "held_out")
        )
        self._workspace = workspace
        self._units = workspace.about("calibrate")["evidence"].get("units", {})
        self._longest_min = longest_drive_min(self._drive_min(self._earlier))
        growth = city.calls.growth
        self._problem = replace(
            problem,
            demand=problem.demand / growth,
            periods=tuple(period._replace(demand=period.demand / growth) for period in problem.periods),
            other_demand=None if problem.other_demand is None else problem.other_demand / growth,
        )

    def check(self, notes: list[Note]) -> dict[str, Any]:
        """Give the observed and predicted figures for today's stations, first unit on scene."""
        first, problem = self.later[self.later["kind"] == FIRST], self._problem
        minutes, left_out = self._clock_min(first)
        details = {**self._about, "clock": self._city.service.clock, "timed_calls": len(minutes), "left_out": left_out}
        observed = predicted = None
        if len(minutes) >= _LEAST_RUNS:
            observed = dict(zip(_HEADLINES, self._figures(minutes).tolist(), strict=True))
            details["observed_intervals"] = dict(
                zip(_HEADLINES, (self._margins(minutes) + self._figures(minutes)).T.tolist(), strict=True)
            )
            details["observed_curve"] = [float(within(minutes, t).mean()) for t in CURVE_STEPS * self._standard]
        else:
            notes.append(
                note("warning", f"validation: only {len(minutes)} held-out calls have sound stamps for this clock.")
            )
        if found := self._predict(notes):
            predicted = {key: getattr(found, key) for key in _HEADLINES}
            details |= {
                "predicted_curve": found.measures["response_curve"],
                **self._stations(),
                **self._single_runs(first),
            }
            if len(earlier := self._clock_min(self._earlier[self._earlier["kind"] == FIRST])[0]) >= _LEAST_RUNS:
                bounds = self._margins(earlier) + list(predicted.values())
                details["predicted_intervals"] = dict(zip(_HEADLINES, bounds.T.tolist(), strict=True))
        details["expected_calls"] = float(
            np.array(self._about["hours_by_period"]) @ [p.demand.sum() for p in problem.periods]
        )
        if observed and predicted:
            details["curve_distance"] = float(
                np.abs(np.subtract(details["observed_curve"], details["predicted_curve"])).max()
            )
            details["agrees"] = bool(
                abs(predicted["on_time"] - observed["on_time"]) <= _MOST_POINTS_OFF
                and abs(predicted["p90_min"] / observed["p90_min"] - 1) <= _MOST_P90_OFF
            )
            notes.append(_verdict(observed, predicted, details))
        return {"observed": observed, "predicted": predicted, "details": [details]}

    @property
    def _standard(self) -> float:
        return self._city.service.standard_min

    def _drive_min(self, runs: Any) -> Floats:
        """Give the drives; or, in a log without the time en route, the minutes from the alert."""
        return minutes_between(
            runs, "en_route" if self._earlier["en_route"].notna().any() else "dispatched", "on_scene"
        )

    def _clock_min(self, runs: Any) -> tuple[Floats, dict[str, int]]:
        minutes, drive = (
            minutes_between(runs, _CLOCK_STARTS[self._city.service.clock], "on_scene"),
            self._drive_min(runs),
        )
        if np.isnan(self._drive_min(self._earlier)).all():
            faults = drive_faults(minutes, self._longest_min + 60)
        else:
            faults = drive_faults(
                np.where(np.isnan(minutes), np.nan, np.where(minutes < drive, -1, drive)), self._longest_min
            )
        return minutes[~np.any(list(faults.values()), axis=0)], {k: int(v.sum()) for k, v in faults.items() if v.any()}

    def _figures(self, minutes: Floats) -> Floats:
        return np.array(
            [within(minutes, self._standard).mean(-1), minutes.mean(-1), np.quantile(minutes, 0.9, axis=-1)]
        )

    def _margins(self, minutes: Floats) -> Floats:
        """Give how far below and above its value each figure may lie, at 95%, by resampling the calls."""
        size = min(len(minutes), _MOST_RESAMPLED)
        resampled = self._figures(np.random.default_rng(0).choice(minutes, (_RESAMPLES, size)))
        return (np.quantile(resampled, [0.025, 0.975], axis=1) - self._figures(minutes)) * (size / len(minutes)) ** 0.5

    def _predict(self, notes: list[Note]) -> Performance | None:
        today = self._problem.existing
        if today is None or not today.any():
            notes.append(note("warning", "validation: without sites.existing there is no prediction to check."))
            return None
        try:
            return evaluate(self._problem, Plan(vehicles=today), method=self._city.evaluation.method)
        except OverloadError as error:
            notes.append(note("warning", f"validation: there is no prediction for today's stations. {error}"))
            return None

    def _on_points(self) -> Problem:
        """Give today's stations, and demand at the calls' own positions: a zone may straddle two districts."""
        problem, folder = self._problem, self._workspace.folder("zones")
        assert problem.existing is not None
        positions, zones = (read_frame(folder / f"{name}.parquet") for name in ("positions", "zones"))
        spots, zone, share = sample_points(positions, zones, _MOST_POINTS, self._city.seed)
        used = np.flatnonzero(problem.existing)

        def at_points(minutes: Any) -> Floats:
            return np.broadcast_to(minutes, problem.travel_min.shape)[used][:, zone]

        return replace(
            problem,
            service_min=at_points(problem.service_min),
            other_service_min=at_points(problem.other_service_min),
            site_cost=None,
            capacity=None,
            transfer_min=None,
            between_sites_min=None,
            travel_min=self._drives.minutes(used, spots),
            demand=problem.demand[zone] * share,
            periods=tuple(period._replace(demand=period.demand[zone] * share) for period in problem.periods),
            other_demand=None if problem.other_demand is None else problem.other_demand[:, zone] * share,
            site_names=tuple(problem.site_names[site] for site in used),
            zone_names=(),
            existing=problem.existing[used],
            patrol_share=0,
        )

    def _stations(self) -> dict[str, Any]:
        """Compare each station's first arrivals and busy share, where its units are known."""
        runs = self.later.assign(station=self.later["unit"].map(self._units)).dropna(subset="station")
        if runs.empty or self._problem.existing is None:
            return {}
        problem, used = self._on_points(), np.flatnonzero(self._problem.existing)
        assert problem.existing is not None
        try:
            found = evaluate(problem, Plan(vehicles=problem.existing), method=self._city.evaluation.method)
        except OverloadError:
            return {}
        runs = runs[runs["station"].isin(used)]
        hours, station, count = (
            np.array(self._about["hours_by_period"]),
            np.searchsorted(used, runs["station"]),
            len(used),
        )
        expected = found.dispatch @ (hours @ np.array([period.demand for period in problem.periods]))
        seen, busy = sums(station, runs["kind"] == FIRST, count), busy_minutes(runs)
        busy = np.nan_to_num(busy, nan=float(np.nanmean(busy))) if np.isfinite(busy).any() else busy
        capacity_min = 60 * hours.sum() * problem.existing.clip(1)
        share, margin = (
            sums(station, busy, count) / capacity_min,
            1.96 * np.sqrt(sums(station, busy**2, count)) / capacity_min,
        )
        rows = [
            {
                "station": problem.site_names[site],
                "observed_runs": int(seen[site]),
                "observed_runs_interval": (
                    (np.sqrt(seen[site] + np.array([0, 1])) + np.array([-0.98, 0.98])).clip(0) ** 2
                ).tolist(),
                "predicted_runs": float(expected[site]),
                "observed_busy": None if np.isnan(share[site]) else float(share[site]),
                "observed_busy_margin": None if np.isnan(share[site]) else float(margin[site]),
                "predicted_busy": float(found.workload[site]),
            }
            for site in range(count)
        ]
        return {
            "stations": rows,
            "runs_correlation": _correlation(seen, expected),
            "busy_correlation": _correlation(share, found.workload),
        }

    def _single_runs(self, first: Any) -> dict[str, Any]:
        """Give the median error of the median drive from each run's own station."""
        drive = minutes_between(first, "en_route", "on_scene")
        sound = ~np.any(list(drive_faults(drive, self._longest_min).values()), axis=0) & first["unit"].isin(self._units)
        if sound.sum() < _LEAST_RUNS:
            return {}
        runs, router = first[sound], self._drives.router
        used, station = np.unique(runs["unit"].map(self._units).to_numpy(int), return_inverse=True)
        predicted = router.profile(*router.paired_routes(self._drives.sites[used], Spots.of(runs), station))
        predicted *= self._drives.slowdown(Spots.of(runs)) * self._problem.paces()[runs["period"]]
        return {"median_error_s": float(np.median(np.abs(predicted - drive[sound])) * 60), "single_runs": len(runs)}


def _correlation(one: Floats, other: Floats) -> float | None:
    return float(np.corrcoef(one, other)[0, 1]) if len(one) > 2 and one.std() > 0 and other.std() > 0 else None


def _verdict(observed: dict[str, float], predicted: dict[str, float], details: dict[str, Any]) -> Note:
    text = (
        f"On the {details['timed_calls']:,} held-out calls from {details['from']}, {observed['on_time']:.1%} were on "
        f"time where the model predicted {predicted['on_time']:.1%}; the 90th percentile was "
        f"{observed['p90_min']:.2f} min against {predicted['p90_min']:.2f}."
    )
    if details["agrees"]:
        return note("info", text)
    return note("warning", f"{text} That is more than 3 points or 10% apart: use the plans to compare, not to promise.")
