import numpy as np
import pytest

import ddrom
from tests import flows


class Given:
    def __init__(self, *terms):
        self.terms = terms

    def fit(self, training):
        return self.terms


class Linear:
    def fit(self, training):
        x = np.hstack([training.a, 0 * training.b])
        yield ddrom.Term(linear=np.eye(10))
        yield ddrom.Term(linear=np.linalg.lstsq(x, training.residual, rcond=None)[0].T)


def test_the_best_candidate_is_kept_and_survives_saving(consistent, tmp_path):
    model = consistent.model(5, closure=Linear())
    assert "Term 2 of 2" in str(model.summary)
    assert model.summary.error["U"] < consistent.model(5, closure="none").summary.error["U"]
    model.save(tmp_path / "model.h5")
    assert np.array_equal(ddrom.load(tmp_path / "model.h5").solve().a, model.solve().a)


@pytest.mark.parametrize(
    ("closure", "message"),
    [
        (Given(ddrom.Term(linear=np.eye(3))), r"shape \(3, 3\); .* of shape \(10, 10\)"),
        (Given(np.eye(10)), "must give ddrom.Term objects"),
        (Given(), "gave no ddrom.Term"),
    ],
)
def test_a_wrong_term_is_explained(consistent, closure, message):
    with pytest.raises(ValueError, match=message):
        consistent.model(5, closure=closure)


@pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
def test_a_run_that_blows_up_raises_with_its_time(tmp_path):
    growth = Given(ddrom.Term(linear=np.diag([1.0, 0])))
    model = ddrom.reduce(ddrom.Case(flows.taylor_green(tmp_path, 8))).model(closure=growth)
    with pytest.raises(
        ddrom.DivergenceError, match=r"diverged after t = 11\.\d+; try another number"
    ):
        model.solve(500)
