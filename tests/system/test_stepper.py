import os
import signal
import threading

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ddrom import _core


def random_equation(m=4, extra=2, seed=0):
    rng, n = np.random.default_rng(seed), m + extra
    mass = np.eye(n, m) + 0.1 * rng.normal(size=(n, m))
    linear = rng.normal(size=(n, n)) - 2 * np.eye(n)
    quadratic = 0.3 * rng.normal(size=(n, m, m))
    quadratic = (quadratic + quadratic.transpose(0, 2, 1)).reshape(n, -1)
    return (mass, rng.normal(size=(n, 1)), linear, quadratic), 0.3 * rng.normal(size=n)


def test_the_jacobian_equals_finite_differences():
    equation, x = random_equation()
    stepper = _core.rom.Stepper(*equation, x, 0.1, 2)
    nudges = 1e-6 * np.eye(len(x))[:4]
    columns = [stepper.linearised(x + h)[1] - stepper.linearised(x - h)[1] for h in nudges]
    assert stepper.linearised(x)[0] == pytest.approx(np.transpose(columns) / 2e-6, abs=1e-7)


def test_each_step_satisfies_the_whole_implicit_equation():
    (mass, forcing, linear, quadratic), start = equation = random_equation()
    states, inputs = np.empty((6, 6)), np.linspace(0, 1, 6)[:, None]
    assert _core.rom.Stepper(*equation[0], start, 0.05, 2).advance(inputs, 1, states) == 6
    x = states[-1]
    rate = (3 * x - 4 * states[-2] + states[-3])[:4] / 0.1
    right = forcing @ inputs[-1] + linear @ x + quadratic @ np.outer(x[:4], x[:4]).ravel()
    assert mass @ rate == pytest.approx(right, abs=1e-9)


@pytest.mark.parametrize("order", [1, 2])
def test_the_order_against_an_independent_integrator(order):
    (mass, forcing, linear, quadratic), start = equation = random_equation(extra=0)

    def rate(t, x):
        right = forcing[:, 0] * np.sin(3 * t) + linear @ x + quadratic @ np.outer(x, x).ravel()
        return np.linalg.solve(mass, right)

    exact = solve_ivp(rate, (0, 0.5), start, rtol=1e-12, atol=1e-14, method="DOP853").y[:, -1]
    errors = []
    for steps in (200, 400):
        last, inputs = np.empty((1, 4)), np.sin(3 * np.linspace(0, 0.5, steps + 1)[1:, None])
        _core.rom.Stepper(*equation[0], start, 0.5 / steps, order).advance(inputs, steps, last)
        errors.append(np.linalg.norm(last[0] - exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)


def test_a_blow_up_ends_the_run_where_it_happens():
    # x' = x^2 from 1 is infinite at t = 1.
    one, zero, states = np.ones((1, 1)), np.zeros((1, 1)), np.empty((2000, 1))
    filled = _core.rom.Stepper(one, zero, zero, one, [1.0], 1e-3, 2).advance(zero, 1, states)
    assert filled == pytest.approx(1000, abs=10)
    assert np.isfinite(states[:filled]).all()


def test_ctrl_c_stops_a_loop_that_would_not_end():
    one = np.ones((1, 1))
    stepper = _core.rom.Stepper(one, one, -one, 0 * one, [0.0], 1e-3, 2)
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        stepper.advance(one, 10**15, np.empty((1, 1)))
