"""Runs at other viscosities and inflows."""

import math

import numpy as np
import pytest

import ddrom
from tests import flows, shapes


def test_a_similar_flow_is_the_same_flow_scaled(consistent):
    model = consistent.model(9)
    with pytest.warns(ddrom.ModelWarning):
        fast = model.solve(82.8 + 5, dt=0.005, nu=0.02, inflow={"inlet": 2})
    slow = model.solve(82.8 + 10, dt=0.01)
    for found, scaled in ((fast.a, 2 * slow.a), (fast.b, 4 * slow.b)):
        assert np.abs(found - scaled).max() < 1e-10 * np.abs(scaled).max()


def test_far_from_its_data_the_closure_fades_and_the_run_warns(consistent, wake_model):
    with pytest.warns(ddrom.ModelWarning) as caught:
        fitted, plain = (
            model.solve(100, dt=0.02, nu=0.005)
            for model in (wake_model, consistent.model(9, closure="none"))
        )
    assert "nu = 0.005 is outside the trained range, 0.01 to 0.01" in str(caught[0].message)
    assert fitted.a == pytest.approx(plain.a, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*outside the trained range")
def test_a_run_that_leaves_its_training_data_warns(wake_model):
    with pytest.warns(ddrom.ModelWarning, match="leaves the range of its training data at t ="):
        wake_model.solve(90, inflow={"inlet": [(82.8, 1), (90, 1.5)]})


@pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
def test_every_form_of_an_inflow_gives_the_same_run(wake_model, tmp_path):
    (path := tmp_path / "inflow.csv").write_text("t;factor\n82,8;1\n84,8;1,1\n")
    forms = [
        lambda t: 1 + 0.05 * (t - 82.8),
        lambda t: math.fsum([1, 0.05 * (t - 82.8)]),
        [(82.8, 1), (84.8, 1.1)],
        ([82.8, 84.8], [1, 1.1]),
        (np.linspace(82.8, 84.8, 5), np.linspace(1, 1.1, 5)),
        path,
    ]
    runs = [wake_model.solve(84.8, dt=0.02, inflow={"inlet": form}) for form in forms]
    for run in runs:
        assert run.a == pytest.approx(runs[0].a)
        assert run.field("U", 84.8).patches["inlet"][:, 0] == pytest.approx(1.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inflow": {"outlet": 1}}, "'outlet'; the choices are 'inlet'"),
        ({"inflow": {"inlet": lambda t: math.nan}}, "at t = 82.8 is nan"),
        ({"inflow": 2}, "must map each patch"),
        ({"end": 10}, "later than the start, t = 82.8"),
        ({"dt": 0}, "dt is 0"),
        ({"initial": "case"}, "must be a ddrom.Case"),
    ],
)
def test_wrong_arguments_say_what_would_do(wake_model, options, message):
    with pytest.raises(ValueError, match=message):
        wake_model.solve(**options)


def test_a_sine_on_the_inlet_goes_on_past_the_snapshots(tmp_path):
    flows.plug(
        tmp_path,
        lambda t: 1 + 0.3 * np.sin(np.pi * t),
        lambda t: 0.3 * np.pi * np.cos(np.pi * t),
        np.linspace(0.1, 4, 40),
    )
    with pytest.warns(ddrom.ModelWarning, match="known only up to t = 4"):
        ddrom.reduce(ddrom.Case(tmp_path)).model().solve(7.5)

    sine = (
        b"uniformValue { type sine; frequency 0.5; amplitude 0.3; scale (1 0 0); level (1 0 0); }"
    )
    for path in tmp_path.glob("*/U"):
        path.write_bytes(path.read_bytes().replace(b"fixedValue;", b"uniformFixedValue; " + sine))
    ddrom.reduce(ddrom.Case(tmp_path)).model().save(tmp_path / "model.h5")
    run = ddrom.load(tmp_path / "model.h5").solve(7.5)
    assert run.field("U", 7.5).cells[:, 0] == pytest.approx(0.7, rel=1e-4)


@pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
def test_one_model_covers_several_viscosities(tmp_path):
    def case(nu):
        return ddrom.Case(
            flows.taylor_green(tmp_path / str(nu), 6, nu, times=np.linspace(0.1, 2, 20))
        )

    reduction, unseen = ddrom.reduce([case(0.02), case(0.04), case(0.08)]), case(0.06)
    fitted, plain = (reduction.model(closure=closure) for closure in ("auto", "none"))
    before, after = (m.solve(initial=unseen).errors(unseen).velocity[-1] for m in (plain, fitted))
    assert after < 0.1 * before
    assert (fitted.summary.nu, fitted.summary.left_out) == ((0.02, 0.08), "0.04")


def test_a_run_from_a_training_case_replays_that_cases_inflow(tmp_path):
    def case(rate):
        times = np.linspace(0.1, 4, 40)
        speed, gain = (
            (lambda t: 1 + np.sin(rate * (t - 0.1)) / 4),
            (lambda t: rate * np.cos(rate * (t - 0.1)) / 4),
        )
        return ddrom.Case(flows.plug(tmp_path / str(rate), speed, gain, times))

    model = ddrom.reduce([case(1), second := case(2)]).model()
    assert model.solve(initial=second).errors(second).velocity.max() < 1e-4
    with pytest.warns(ddrom.ModelWarning, match="3 has other values on 'inlet'"):
        model.solve(initial=case(3))


def test_a_start_that_the_modes_cannot_hold_warns(tmp_path):
    flows.plug(tmp_path / "a", lambda t: 0.8 + t, lambda t: 1, [0.1, 0.2, 0.3, 0.4])
    model = ddrom.reduce(ddrom.Case(tmp_path / "a")).model(closure="none")
    other = ddrom.Case(flows.rich(tmp_path / "b", shapes.box(8, 2), count=2))
    with pytest.warns(ddrom.ModelWarning, match="The modes miss .* that b starts with"):
        model.solve(initial=other)
