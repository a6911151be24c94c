"""The tables and formulas behind inputs, which carry them between and past the snapshots."""

from collections.abc import Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.case.window import Window
from ddrom.foam.time_function import time_function
from ddrom.reduction.data import Input, Law


def find_laws(window: Window, inputs: Sequence[Input], history: Floats) -> tuple[Law, ...]:
    """A law for each input whose condition names one that the snapshots bear out."""
    laws = []
    for column, source in enumerate(inputs):
        condition = window.describe(source.field, window.folders[0]).conditions[source.patch]
        function = time_function(condition, window.root)
        if function is None:
            continue
        values, seen = function(window.times), history[:, column]
        if not np.isfinite(values).all():
            continue
        weights = np.linalg.lstsq(values, seen, rcond=1e-9)[0]
        # A total pressure is recovered from the snapshots only roughly.
        share = 0.05 if "totalpressure" in condition.type.lower() else 1e-3
        misfit = np.sqrt(np.mean(np.square(values @ weights - seen)))
        if misfit <= share * np.std(seen) + 1e-5 * np.abs(seen).max():
            laws.append(Law(column, function.to_data(), weights.astype(float)))
    return tuple(laws)
