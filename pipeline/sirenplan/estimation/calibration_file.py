"""Put estimates into the form of `calibration.yaml`, and take them out again.

The first class's main times stand under `service`, as in files of the first release, and nowhere else.
"""

from collections.abc import Sequence

from sirenplan.config.calibration import Calibration, Estimates, FittedClass, FittedNeed, FittedService, Lengths
from sirenplan.config.calls import Span
from sirenplan.config.travel import Driving
from sirenplan.estimation.call_figures import LoggedClass

_IN_SERVICE = {"turnout": None, "on_scene": None}


def as_calibration(travel: Driving, estimates: Estimates, fitted_on: Span | None = None) -> Calibration:
    """Give what `travel.fitted` reads."""
    name, first = next(iter(estimates.classes.items()))
    type_name, need = next((key, each) for key, each in first.needs.items() if each.vehicles)
    service: dict[str, float | list[float]] = {}
    for phase, lengths in {"dispatch": first.dispatch, "turnout": need.turnout, "on_scene": need.on_scene}.items():
        if lengths is not None:
            service |= {f"{phase}_min": lengths.minutes, f"{phase}_shape": lengths.shape}
    needs = first.needs | {type_name: need.model_copy(update=_IN_SERVICE)}
    classes = estimates.classes | {name: first.model_copy(update={"dispatch": None, "needs": needs})}
    return Calibration(
        fitted_on=fitted_on,
        travel=travel,
        service=FittedService.model_validate(service),
        classes=classes,
        vehicles=estimates.vehicles,
    )


def restored(
    earlier: Calibration, logged: Estimates, classes: Sequence[LoggedClass], types: Sequence[str]
) -> Estimates:
    """Give each class what an earlier fit has under its name, or else what this log shows.

    A judged class that neither knows takes the fit's `service`. So do all judged classes if the fit names no class.
    """
    found = {}
    for each in classes:
        own = logged.classes.get(each.name)
        if each.name in earlier.classes:
            found[each.name] = _filled_in(earlier.classes[each.name], earlier.service, types, overrule=False)
        elif own is not None and (earlier.classes or not each.judged):
            found[each.name] = own
        else:
            found[each.name] = _filled_in(own or _like_the_first(earlier), earlier.service, types, overrule=bool(own))
    return Estimates(classes=found, vehicles=logged.vehicles | earlier.vehicles)


def _like_the_first(earlier: Calibration) -> FittedClass:
    """Give the phases of the fit's first class, without its place in the queue or the number of its vehicles."""
    first = next(iter(earlier.classes.values()), FittedClass())
    alone: dict[str, object] = {"vehicles": 0, "sent_shares": [], "further": None}
    return FittedClass(needs={name: need.model_copy(update=alone) for name, need in first.needs.items()})


def _filled_in(fitted: FittedClass, service: FittedService, types: Sequence[str], *, overrule: bool) -> FittedClass:
    """Give a class the times of `service` that it lacks, or with `overrule` all of them."""

    def chosen(own: Lengths | None, minutes: float | None, shape: list[float]) -> Lengths | None:
        if minutes is None or (own is not None and not overrule):
            return own
        return Lengths(minutes=minutes, shape=shape)

    def filled(need: FittedNeed) -> FittedNeed:
        changes: dict[str, object] = {
            "turnout": chosen(need.turnout, service.turnout_min, service.turnout_shape),
            "on_scene": chosen(need.on_scene, service.on_scene_min, service.on_scene_shape),
        }
        # A file of the first release has one turnout for all runs, and a time on scene that lasts until clear.
        if overrule and service.turnout_min is not None:
            changes["turnout_away"] = None
        if overrule and service.on_scene_min is not None:
            changes["transport"] = None
        return need.model_copy(update=changes)

    needs = fitted.needs or {types[0]: FittedNeed()}
    dispatch = chosen(fitted.dispatch, service.dispatch_min, service.dispatch_shape)
    return fitted.model_copy(
        update={"dispatch": dispatch, "needs": {name: filled(need) for name, need in needs.items()}}
    )
