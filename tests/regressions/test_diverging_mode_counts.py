"""The default model must run, on flows where many candidates diverge."""

from dataclasses import replace

import numpy as np
import pytest

import ddrom
from ddrom.closures.choice import ClosureChoice
from ddrom.model import design, mode_counts
from tests.report.waves import write_waves


def test_fewer_modes_are_tried_until_a_model_runs(tmp_path, monkeypatch):
    attempt, tried = design._Attempt.of, []

    def diverging_above_two(problem, choice):
        found = attempt(problem, choice)
        tried.append(problem.system.unknowns.modes["U"])
        error = np.inf if tried[-1] > 2 else 0.5
        return replace(found, scores=np.array([[error, error], [0.01, 0.01]]))

    monkeypatch.setattr(design._Attempt, "of", diverging_above_two)
    monkeypatch.setattr(mode_counts, "candidates", lambda reduced: [3])
    reduction = ddrom.reduce(ddrom.Case(write_waves(tmp_path / "waves", count=12)))
    with pytest.warns(ddrom.ModelWarning, match="poor"):
        assert reduction.model(closure="none").summary.modes == 2
    assert tried == [3, 2]


def test_a_good_validation_does_not_hide_a_diverging_fit(tmp_path, monkeypatch):
    fit = ClosureChoice.fit

    def exploding(choice, problem):
        found = fit(choice, problem)
        found.term.linear[0, 0] = np.nan
        return replace(found, validation=np.full((2, 2), 0.01))

    monkeypatch.setattr(ClosureChoice, "fit", exploding)
    reduction = ddrom.reduce(ddrom.Case(write_waves(tmp_path / "waves", count=12)))
    with pytest.warns(ddrom.ModelWarning, match="diverges within its own training window"):
        assert reduction.model(2, closure="none").summary.error is None
