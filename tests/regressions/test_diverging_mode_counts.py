"""A flow on which every usual number of modes diverges, as one driven by a fan may."""

from dataclasses import replace

import numpy as np
import pytest

import ddrom
from ddrom.online import design, mode_counts
from tests.report.waves import write_waves


def test_fewer_modes_are_tried_until_a_model_runs(tmp_path, monkeypatch):
    attempt, tried = design._Attempt.of, []

    def diverging_above_two(problem, choice):
        found = attempt(problem, choice)
        tried.append(problem.counts.velocity)
        error = np.inf if tried[-1] > 2 else 0.5
        return replace(found, scores=np.array([[error, error], [0.01, 0.01]]))

    monkeypatch.setattr(design._Attempt, "of", diverging_above_two)
    monkeypatch.setattr(mode_counts, "candidates", lambda reduced: [3])
    reduction = ddrom.reduce(ddrom.Case(write_waves(tmp_path / "waves", count=12)))
    with pytest.warns(ddrom.ModelWarning, match="poor"):
        assert reduction.model(closure="none").summary.modes == 2
    assert tried == [3, 2]
