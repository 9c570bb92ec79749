import numpy as np
import pytest
from sirenplan.config.calibration import (
    Calibration,
    Estimates,
    FittedClass,
    FittedNeed,
    FittedRuns,
    FittedService,
    FittedTransport,
    Lengths,
)
from sirenplan.config.service import Service
from sirenplan.config.travel import Driving
from sirenplan.estimation.calibration_file import as_calibration, restored
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.service import Setting, service_times, settle_dispatch, settle_runs
from sirenplan.model.phases import Phase
from sirenplan.model.service import CallClass, Need
from sirenplan.model.spread import Spread

DISPATCH = Lengths(minutes=2, shape=[0.5, 1.5])
KNOWN = FittedRuns(turnout=Lengths(minutes=1, shape=[0.8, 1.2]))
TO_HOSPITAL_MIN = 5
UNTIL_CLEAR = FittedRuns(on_scene=Lengths(minutes=35), to_hospital_min=TO_HOSPITAL_MIN)
WITH_TRANSPORT = FittedRuns(
    on_scene=Lengths(minutes=20),
    transport=FittedTransport(share=0.5, pace=2, handover=Lengths(minutes=20)),
    to_hospital_min=TO_HOSPITAL_MIN,
)


def settled(service, *, varies=True):
    setting = Setting(Spread(0.3 * varies), has_hospitals=False)
    need = Need(settle_runs(service, KNOWN, setting))
    dispatch = settle_dispatch(service, DISPATCH, setting)
    return CallClass(name="calls", needs={"van": need}, clock=service.clock, dispatch=dispatch)


def test_the_delay_is_every_sum_of_a_dispatch_and_a_turnout():
    calls = settled(Service(clock="response"))
    times = service_times(calls, "van")
    assert (calls.dispatch, calls.needs["van"].phases.turnout) == (Phase(2, (0.5, 1.5)), Phase(1, (0.8, 1.2)))
    assert (times.delay_min, times.on_scene_min) == (3, 30)
    sums = [1 + 0.8, 1 + 1.2, 3 + 0.8, 3 + 1.2]
    assert times.delay_samples == pytest.approx(np.quantile(sums, np.linspace(0.01, 0.99, 50)))


@pytest.mark.parametrize(
    ("service", "varies", "delay_min"),
    [
        (Service(clock="travel"), True, 0),
        (Service(clock="response"), False, 3),
        (Service(clock="alert", turnout_min=1.5), True, 1.5),
    ],
)
def test_the_delay_does_not_vary_off_the_clock_without_a_spread_or_when_set(service, varies, delay_min):
    times = service_times(settled(service, varies=varies), "van")
    assert (times.delay_min, times.delay_samples) == (delay_min, None)


@pytest.mark.parametrize(
    ("known", "service", "has_hospitals", "share", "busy_min"),
    [
        (WITH_TRANSPORT, Service(), True, 0.5, 35),
        (WITH_TRANSPORT, Service(), False, 0, 35),
        (WITH_TRANSPORT, Service(transport_share=0), True, 0, 35),
        (WITH_TRANSPORT, Service(transport_share=1), True, 1, 20 + 10 + 20),
        (WITH_TRANSPORT, Service(handover_min=40), True, 0.5, 45),
        (WITH_TRANSPORT, Service(on_scene_min=33), True, 0, 33),
        (WITH_TRANSPORT, Service(on_scene_min=33, transport_share=0.2), True, 0.2, 33 + 2),
        (UNTIL_CLEAR, Service(), True, 0, 35),
        (UNTIL_CLEAR, Service(transport_share=0.6, handover_min=10), True, 0.6, 35),
    ],
)
def test_the_time_at_hospital_is_counted_once(known, service, has_hospitals, share, busy_min):
    phases = settle_runs(service, known, Setting(Spread(0.3), has_hospitals))
    by_hospital_min = phases.transport_pace * TO_HOSPITAL_MIN + phases.handover.mean_min
    assert phases.transport_share == share
    assert phases.on_scene.mean_min + share * by_hospital_min == pytest.approx(busy_min)


def judged(*names):
    return [LoggedClass(name=name, judged=True, calls=0, per_hour=[1]) for name in names]


def test_a_file_restores_classes_by_name_and_its_service_can_be_edited():
    urgent = FittedClass(dispatch=DISPATCH, needs={"van": FittedNeed(**dict(WITH_TRANSPORT))})
    routine = FittedClass(dispatch=Lengths(minutes=9), needs={"van": FittedNeed(**dict(UNTIL_CLEAR) | {"pace": 1.4})})
    estimates = Estimates(classes={"urgent": urgent, "routine": routine})
    stored = as_calibration(Driving(), estimates)
    assert restored(stored, Estimates(), judged("routine", "urgent"), ["van"]) == estimates

    edited = stored.model_copy(update={"service": FittedService(on_scene_min=7)})
    found = restored(edited, Estimates(), judged("urgent", "routine", "new"), ["van"]).classes
    assert [each.needs["van"].on_scene.minutes for each in found.values()] == [7, 35, 7]


def test_a_time_on_scene_of_the_first_release_lasts_until_clear():
    logged = Estimates(classes={"calls": FittedClass(needs={"van": FittedNeed(**dict(WITH_TRANSPORT))})})
    found = restored(Calibration(service=FittedService(on_scene_min=40)), logged, judged("calls"), ["van"])
    need = found.classes["calls"].needs["van"]
    assert (need.on_scene.minutes, need.transport) == (40, None)
