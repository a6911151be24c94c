import numpy as np
import pytest

import ddrom
from ddrom import fvc
from ddrom.reduction import pod
from tests import flows
from tests.inside import nodes_of


def weighted_snapshots(case, name):
    weights = np.sqrt(case.mesh.volumes)
    return np.array([(case.field(name, t).cells.T * weights).ravel() for t in case.times])


@pytest.mark.parametrize("streamed", [False, True])
def test_eigenvalues_are_those_of_a_dense_svd(early, monkeypatch, streamed):
    if streamed:
        monkeypatch.setattr(pod, "_FEW_SNAPSHOTS", 0)
    reduction = ddrom.reduce(early, modes=6, operators="paper")
    for name in ("U", "p"):
        values = np.linalg.svd(weighted_snapshots(early, name), compute_uv=False) ** 2
        assert reduction.eigenvalues[name] == pytest.approx(values[:6] / values.sum(), abs=1e-11)


def test_modes_are_orthonormal_and_give_the_coefficients(early, consistent):
    modes = [consistent.mode("U", i) for i in range(12)]
    gram = [[fvc.inner(left, right) for left in modes] for right in modes]
    assert gram == pytest.approx(np.eye(12), abs=1e-12)
    snapshot = early.field("U", early.times[7])
    expected = [fvc.inner(snapshot, mode) for mode in modes]
    assert consistent.coefficients["U"][7] == pytest.approx(expected, abs=1e-10)


def test_modes_stop_at_the_rank_and_rebuild_the_boundary_too(tmp_path):
    case = ddrom.Case(flows.rich(tmp_path, rank=5, turbulent=True))
    reduction = ddrom.reduce(case)
    # A mean, and a sine and a cosine of each of four frequencies.
    assert len(reduction.eigenvalues["U"]) == 9
    a = reduction.coefficients["U"][3]
    rebuilt = sum(weight * nodes_of(reduction.mode("U", i)) for i, weight in enumerate(a))
    assert rebuilt == pytest.approx(nodes_of(case.field("U", case.times[3])), abs=1e-10)


def test_a_companion_is_the_least_squares_fit_by_the_velocity_coefficients(tmp_path):
    case = ddrom.Case(flows.rich(tmp_path, turbulent=True))
    reduction = ddrom.reduce(case, modes=4)
    eddies = np.array([case.field("nut", time).cells for time in case.times])
    fit = np.linalg.lstsq(reduction.coefficients["U"], eddies, rcond=None)[0]
    assert reduction.mode("nut", 2).cells == pytest.approx(fit[2], abs=1e-12)
