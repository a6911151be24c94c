"""Each peer at its best: the setting is picked on the very snapshots that it is judged on."""

import contextlib
import io
import warnings
from collections.abc import Sequence

import numpy as np

from benchmarks.accuracy import dynamic_modes, operator_inference
from benchmarks.accuracy.series import Series
from ddrom._arrays import Floats, Mask
from ddrom._machine import serial_blas


@serial_blas()
def best_errors(training: Sequence[Series], tests: Sequence[tuple[Series, Mask]]) -> list[Floats]:
    """For opinf and for PyDMD: a row of errors in U and p for each test, from one setting."""
    results = []
    for peer in (operator_inference, dynamic_modes):
        scores = [np.full((len(tests), 2), np.inf)]
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            for predict in peer.candidates(training):
                with contextlib.suppress(np.linalg.LinAlgError):
                    found = [series.errors(predict(series), rows) for series, rows in tests]
                    scores.append(np.nan_to_num(found, nan=np.inf, posinf=np.inf))
        results.append(min(scores, key=lambda errors: float(np.sum(errors * [1, 0.25]))))
    return results
