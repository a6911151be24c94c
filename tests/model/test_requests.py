"""A request gives the same result however it is spelled, and wherever the model has been."""

import copy
import json
import pickle
import shutil

import h5py
import numpy as np
import pytest

import ddrom
from tests import flows, shapes

pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")


def test_a_number_a_table_and_a_function_start_from_the_same_case(tmp_path):
    def case(speed, start, nu):
        root = flows.plug(
            tmp_path / str(speed),
            lambda t: speed + t / 99,
            lambda t: 1 / 99,
            start + np.arange(9.0),
        )
        return ddrom.Case(root, nu=nu)

    model = ddrom.reduce([case(1, 1, 0.01), case(2, 3, 0.02)]).model(closure="none")
    for form in (2, [(0, 2), (99, 2)], lambda t: 2):
        run = model.solve(9, parameters={"inlet.U": form})
        assert run.times[0] == 3
        assert run.field("U").cells[:, 0] == pytest.approx(2)


@pytest.mark.parametrize("end", [100, 1082.8])
@pytest.mark.parametrize("as_function", [False, True])
def test_a_short_gust_is_warned_of_in_a_run_of_any_length(wake_model, end, as_function):
    table = np.array([(82.8, 1), (90.05, 1), (90.3, 1.04), (90.55, 1), (end, 1)])
    gust = (lambda t: np.interp(t, *table.T)) if as_function else table
    with pytest.warns(ddrom.ModelWarning, match=r"factor 1\.0[34]\d* on 'inlet' is outside"):
        wake_model.solve(end, inflow={"inlet": gust})


def test_a_parameter_is_a_factor_in_the_cases_units(wake_model):
    by_factor = wake_model.solve(90, nu=0.011, inflow={"inlet": 1.1})
    by_name = wake_model.solve(90, parameters={"nu": 0.011, "inlet.U": 1.1})
    assert by_name.a == pytest.approx(by_factor.a)
    with pytest.raises(ValueError, match=r"'speed'; the choices are 'inlet\.U', 'nu'"):
        wake_model.solve(parameters={"speed": 1})
    with pytest.raises(ValueError, match="nu is set twice"):
        wake_model.solve(nu=0.01, parameters={"nu": 0.02})


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_public_objects_can_go_to_a_worker(tmp_path, clone):
    case = ddrom.Case(flows.rich(tmp_path, turbulent=True))
    reduction = ddrom.reduce(case, modes=3)
    model = reduction.model(3)
    run = model.solve(inflow={"inlet": lambda t: 1 + t / 100})
    assert np.array_equal(clone(model).solve().a, model.solve().a)
    assert clone(reduction).model(3).solve().a == pytest.approx(model.solve().a)
    assert np.array_equal(clone(run).field("p").cells, run.field("p").cells)
    assert np.array_equal(clone(run.forces("floor")).total, run.forces("floor").total)
    assert np.array_equal(clone(run.errors(clone(case))).pressure, run.errors(case).pressure)
    assert clone(model.summary) == model.summary


def test_a_file_that_is_open_elsewhere_loads(wake_model, tmp_path):
    wake_model.save(tmp_path / "model.h5")
    with h5py.File(tmp_path / "model.h5"):
        assert ddrom.load(tmp_path / "model.h5").summary == wake_model.summary


def test_a_summary_cannot_be_changed_and_is_still_plain_data(wake_model):
    summary = wake_model.summary
    for mapping in (summary.error, summary.floor, summary.inflow, wake_model.parameters):
        with pytest.raises(TypeError, match="read-only"):
            mapping["U"] = 0
    assert json.loads(json.dumps(summary.error)) == summary.error


@pytest.mark.parametrize(("count", "followed"), [(5, True), (14, False)])
def test_an_inlet_of_many_profiles_is_followed_or_named(tmp_path, count, followed):
    def speed(y, t):
        return 1 + sum(0.02 * np.cos(k * np.pi * y) * np.sin(0.3 * k * t) for k in range(1, count))

    formulas = {"U": lambda x, y, z, t: (speed(y, t), 0, 0), "p": lambda x, y, z, t: 1 - x}
    shapes.write_flow(tmp_path, shapes.box(2, 20), np.arange(1.0, 31), formulas, flows.CHANNEL)
    model = ddrom.build(tmp_path, modes=2, closure="none")
    assert any("'inlet' take more than" in each for each in model.summary.warnings) != followed
    if followed:
        found, true = (
            x.field("U", 3).patches["inlet"] for x in (model.solve(3), ddrom.Case(tmp_path))
        )
        assert found == pytest.approx(true, abs=1e-6)


def test_a_report_on_an_unsolved_case_says_so(wake, wake_model, tmp_path):
    for source, name in (("constant", "constant"), ("system", "system"), ("82.8", "0")):
        shutil.copytree(wake / source, tmp_path / "new" / name)
    with pytest.raises(ddrom.CaseError, match="has 0 snapshot"):
        wake_model.report(tmp_path / "report.html", tmp_path / "new")


def test_a_fault_in_a_trial_is_not_taken_for_divergence(wake_model, monkeypatch):
    def broken(*_):
        raise ValueError("a bug")

    (trial,) = wake_model._fitted.trials
    monkeypatch.setattr("ddrom.system.signals.InputSignals.at", broken)
    with pytest.raises(ValueError, match="a bug"):
        trial.excess(trial.follow(trial.system.operators, 2))
