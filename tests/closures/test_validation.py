"""The stated error, against snapshots that a model was never given."""

import numpy as np
import pytest

from ddrom.closures.residuals import Residuals
from ddrom.closures.ridge import KINDS, ResidualFits, Setting
from ddrom.closures.validation import modes_without, quarter
from ddrom.system.operators import bilinear
from ddrom.system.training import Input, Run, TrainingSet
from ddrom.system.unknowns import Unknowns


def missed(snapshots, modes):
    return np.linalg.norm(snapshots - snapshots @ modes @ modes.T) / np.linalg.norm(snapshots)


@pytest.mark.parametrize(
    ("decay", "computed", "count"), [(0.3, 80, 60), (0.3, 50, 50), (2, 16, 10)]
)
def test_the_floor_of_unseen_snapshots_is_that_of_a_pod_without_them(decay, computed, count):
    snapshots = np.random.default_rng(0).normal(size=(120, 600)) / np.arange(1, 601) ** decay
    held, basis = quarter(120, 1), np.linalg.svd(snapshots, False)[2][:computed].T
    run = Run("", np.arange(120), {"U": snapshots @ basis}, {"U": (snapshots**2).sum(axis=1)}, {})
    ours = basis @ modes_without([run], [held], "U")[:, :count]
    true = missed(snapshots[held], np.linalg.svd(snapshots[~held], False)[2][:count].T)
    assert missed(snapshots[held], ours) == pytest.approx(true, rel=0.2)
    assert missed(snapshots[held], basis[:, :count]) < 0.95 * missed(snapshots[held], ours)


def test_a_pattern_that_only_the_held_snapshots_have_is_not_among_the_modes():
    a = np.random.default_rng(0).normal(size=(80, 4))
    a[20:, 1] = 0
    run = Run("", np.arange(80), {"U": a}, {"U": (a**2).sum(axis=1)}, {})
    assert modes_without([run], [quarter(80, 0)], "U")[1] == pytest.approx(np.zeros(3))


def test_a_periodic_flow_has_the_error_that_is_stated(wake_model, late):
    errors, summary = wake_model.solve(late.times[-1]).errors(late), wake_model.summary
    assert errors.velocity.mean() == pytest.approx(summary.error["U"], rel=0.2)
    assert errors.pressure.mean() == pytest.approx(summary.error["p"], rel=0.2)
    assert (summary.horizon, summary.statistics) == (pytest.approx(24.8), ())


def test_a_passive_scalars_closure_is_bilinear_and_leaves_the_flows_alone():
    inputs = (Input("nu", "U", 1), Input("wall.T", "T", 0, "wall"))
    training, rng = TrainingSet((), inputs, 0.0, False, ("T",)), np.random.default_rng(0)
    counts = {"U": 3, "supremizer": 0, "p": 1, "T": 2}
    unknowns = Unknowns(counts, ("nu", "wall.T"), {"flow rates": 0})
    flow, scalar = unknowns.indices("U", "nu", "1"), unknowns.indices("T", "wall.T")
    states, unseen = rng.normal(size=(2, 200, unknowns.size))
    states[:, unknowns.one] = unseen[:, unknowns.one] = 1
    tensor = np.zeros((unknowns.size,) * 3)
    tensor[np.ix_(unknowns.indices("T"), flow, scalar)] = rng.normal(size=(2, 5, 3))
    values = bilinear(tensor, states, states)
    values[:, unknowns.a] = states[:, scalar]

    fits = ResidualFits(unknowns, Residuals(states, 0 * states, values, np.ones(200)), training)
    term = fits.term(Setting(KINDS[-1], 6, 6, 12), np.eye(unknowns.size)).quadratic
    unseen[:, scalar] *= 100
    rows = unknowns["T"]
    assert bilinear(term[rows], unseen, unseen) == pytest.approx(
        bilinear(tensor[rows], unseen, unseen)
    )
    assert not term[unknowns.a][:, scalar].any()
    assert not term[unknowns.a][:, :, scalar].any()
