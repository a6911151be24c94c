"""The default model must run, on flows where many candidates diverge."""

from dataclasses import replace

import numpy as np
import pytest

import ddrom
from ddrom.closures.choice import ClosureChoice
from ddrom.closures.problem import Validation
from ddrom.model import mode_counts
from tests.report.waves import write_waves


@pytest.mark.parametrize(
    ("errors", "tried", "chosen"),
    [
        (lambda modes: np.inf if modes > 3 else 0.5 / modes, [7, 11, 5, 3, 2], 3),
        (lambda modes: 0.02 / modes, [7], 7),
        (lambda modes: 1 / modes, [7, 11, 12], 12),
        (lambda modes: 0.5 + 0.01 / modes + (modes < 5), [7, 11, 5, 3], 5),
    ],
    ids=["diverging", "on target", "more help", "more gain little"],
)
def test_the_counts_that_are_tried(consistent, errors, tried, chosen):
    asked = []

    def errors_with(modes):
        asked.append(modes)
        return np.full(2, errors(modes))

    assert mode_counts.choose(consistent._projection.reduced, errors_with)[0] == chosen
    assert asked == tried


def test_a_good_validation_does_not_hide_a_diverging_fit(tmp_path, monkeypatch):
    fit = ClosureChoice.fit

    def exploding(choice, problem):
        found = fit(choice, problem)
        found.term.linear[0, 0] = np.nan
        return replace(found, validation=Validation(good := np.full((2, 2), 0.01), 1.0, good))

    monkeypatch.setattr(ClosureChoice, "fit", exploding)
    reduction = ddrom.reduce(ddrom.Case(write_waves(tmp_path / "waves", count=12)))
    with pytest.warns(ddrom.ModelWarning, match="diverges within its own training window"):
        assert reduction.model(2, closure="none").summary.error is None
