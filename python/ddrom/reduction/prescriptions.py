"""The tables and formulas behind inputs, which carry them between and past the snapshots."""

import numpy as np

from ddrom._arrays import Floats
from ddrom.case.window import Window
from ddrom.foam.function_tree import TimeFunction
from ddrom.foam.time_function import time_function
from ddrom.system.training import Prescription


def find_prescription(window: Window, field: str, patch: str, seen: Floats) -> Prescription | None:
    """The time function that a patch's condition names, if the values `seen` bear it out."""
    condition = window.describe(field, window.folders[0]).conditions[patch]
    function = time_function(condition, window.root)
    for reading in (function, function.as_other_versions()) if function else ():
        if found := _fitted(reading, window.times, seen, field, condition.type):
            return found
    return None


def _fitted(
    function: TimeFunction, times: Floats, seen: Floats, field: str, kind: str
) -> Prescription | None:
    if not np.isfinite(values := function(times)).all():
        return None
    # A total pressure is recovered from the snapshots only roughly.
    share = 0.05 if "totalpressure" in kind.lower() else 1e-3
    # What is measured from a level differs from its function by a constant.
    for columns in (values, np.column_stack([values, np.ones(len(values))]))[: 1 + (field != "U")]:
        weights = np.linalg.lstsq(columns, seen, rcond=1e-9)[0].astype(float)
        misfit = np.sqrt(np.mean(np.square(columns @ weights - seen)))
        if misfit <= share * np.std(seen) + 1e-5 * np.abs(seen).max():
            own, offset = np.split(weights, [values.shape[1]])
            return Prescription(function.to_data(), own, float(offset.sum()))
    return None
