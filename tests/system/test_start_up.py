from types import SimpleNamespace

import numpy as np
import pytest

from ddrom.system.start_up import end_of_start_up

TIMES = np.linspace(0.1, 60, 600)


def history(radius, *others, inflow=1.0):
    waves = [radius * np.cos(2 * TIMES), radius * np.sin(2 * TIMES)]
    a = np.column_stack([10 + 0 * TIMES, *waves, *others])
    return SimpleNamespace(times=TIMES, a=a, unsteady=a, history=(inflow + 0 * TIMES)[:, None])


GROWING = 1 / np.sqrt(1 + np.exp(-(TIMES - 20)))


def test_a_growing_wake_has_settled_a_cycle_after_it_is_within_two_percent():
    near = TIMES[np.argmax(GROWING > 0.98)]
    assert end_of_start_up(history(GROWING)) == pytest.approx(near + np.pi, abs=0.2)


def test_a_second_frequency_does_not_hide_the_end():
    assert 20 < end_of_start_up(history(GROWING, 0.2 * np.sin(0.37 * TIMES))) < 30


def test_a_beginning_is_kept_if_it_has_inflows_that_the_rest_lacks():
    assert end_of_start_up(history(GROWING, inflow=1 + 0.3 * np.sin(2 * TIMES))) is not None
    assert end_of_start_up(history(GROWING, inflow=np.minimum(TIMES / 15, 1))) is None


@pytest.mark.parametrize(
    "run",
    [
        history(1.0),
        history(1.0, 0.2 * np.sin(0.37 * TIMES)),
        history(np.exp(-TIMES / 10)),
        history(np.exp(TIMES / 5)),
        history(0.0, np.exp(-TIMES / 30)),
        history(GROWING, *np.random.default_rng(0).normal(size=(6, len(TIMES)))),
    ],
    ids=["periodic", "quasi-periodic", "dying out", "still growing", "to a steady flow", "chaotic"],
)
def test_other_flows_have_no_start_up_to_leave_out(run):
    assert end_of_start_up(run) is None
