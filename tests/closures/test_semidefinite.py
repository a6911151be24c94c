import numpy as np
import pytest

from ddrom.closures import monomials
from ddrom.closures.constrained import constrained_coefficients
from ddrom.closures.semidefinite import _packed, _unpacked, nearest_negative
from ddrom.closures.truncated import TruncatedFit


@pytest.mark.parametrize("size", [1, 2, 7])
def test_in_the_plain_norm_the_positive_eigenvalues_are_cut_off(size):
    matrix = np.random.default_rng(size).normal(size=(size, size))
    values, vectors = np.linalg.eigh(matrix := matrix + matrix.T)
    found = _unpacked(nearest_negative(_packed(matrix), 3 * np.eye(size * (size + 1) // 2)))
    assert found == pytest.approx(vectors * np.minimum(values, 0) @ vectors.T, abs=1e-6)


@pytest.mark.parametrize("spread", [1, 1e-3, 1e-5])
def test_the_conditions_of_optimality_hold_in_any_norm(spread):
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.normal(size=(21, 21)))[0]
    start, response = rng.normal(size=21), turn * np.geomspace(1, spread, 21)
    found = nearest_negative(start, response)
    multiplier = _unpacked(np.linalg.solve(response @ response.T, start - found))
    size = np.linalg.norm(multiplier)
    assert np.linalg.eigvalsh(_unpacked(found)).max() < 1e-14
    assert np.linalg.eigvalsh(multiplier).min() > -1e-6 * size
    assert abs(np.sum(multiplier * _unpacked(found))) < 1e-6 * size


def test_data_near_a_cycle_are_fitted_as_well_as_by_the_term_that_made_them():
    """The features' singular values span ten decades, which their Gram matrix cannot hold."""
    rng, phase = np.random.default_rng(0), np.linspace(0, 30, 300)
    waves = [0.2**k * wave(k * phase) for k in (1, 2, 3) for wave in (np.cos, np.sin)]
    a = np.column_stack([np.full(300, 5.0), *waves]) + 1e-6 * rng.normal(size=(300, 7))
    features = np.hstack([a, monomials.products(a)])
    tensor = rng.normal(size=(7, 7, 7))
    exact = np.einsum("ijk,tj,tk->ti", tensor - tensor.transpose(2, 1, 0), a, a) - a
    targets = exact + 1e-4 * rng.normal(size=a.shape)
    fit = TruncatedFit(features, targets)
    assert fit.singular_values[-1] < 1e-9 * fit.singular_values[0]
    found = features @ constrained_coefficients(fit, len(fit.singular_values)).T
    assert np.linalg.norm(found - targets) < np.linalg.norm(exact - targets)
