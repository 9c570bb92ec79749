import numpy as np
import pytest
from sirenplan.config.service import Service
from sirenplan.config.travel import FittedService
from sirenplan.estimation.service import settle_service
from sirenplan.model.phases import Phase

KNOWN = FittedService(dispatch_min=2, turnout_min=1, dispatch_shape=[0.5, 1.5], turnout_shape=[0.8, 1.2])


def test_the_delay_is_every_sum_of_a_dispatch_and_a_turnout():
    times = settle_service(Service(clock="response"), KNOWN, varies=True)
    assert (times.dispatch, times.turnout) == (Phase(2, (0.5, 1.5)), Phase(1, (0.8, 1.2)))
    assert (times.delay_min, times.on_scene_min) == (3, 30)
    sums = [1 + 0.8, 1 + 1.2, 3 + 0.8, 3 + 1.2]
    assert times.delay_samples == pytest.approx(np.quantile(sums, np.linspace(0.01, 0.99, 50)))


@pytest.mark.parametrize(
    ("settings", "varies", "delay_min"),
    [
        (Service(clock="travel"), True, 0),
        (Service(clock="response"), False, 3),
        (Service(clock="alert", turnout_min=1.5), True, 1.5),
    ],
)
def test_a_phase_has_no_shape_off_the_clock_without_a_spread_or_when_set(settings, varies, delay_min):
    times = settle_service(settings, KNOWN, varies=varies)
    assert (times.dispatch_shape, times.turnout_shape, times.delay_samples) == ((), (), None)
    assert times.delay_min == delay_min
