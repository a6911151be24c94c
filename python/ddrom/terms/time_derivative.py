"""The rate of change: the paper's M."""

from collections.abc import Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.system.forms import Equation, modes_of
from ddrom.terms.term import GalerkinTerm, Projector


def time_derivative(field: str, *equations: Equation) -> GalerkinTerm:
    """(test, d field / dt). A lift is zero in the cells, so it has none."""

    def project(on: Projector, tests: Sequence[Floats]) -> Floats:
        stacks = on.reduced.stacks(modes_of(field))
        return np.concatenate([on.inner(tests, stack) for stack in stacks], axis=-1)

    return GalerkinTerm(f"rate of {field}", equations, modes_of(field), project, rate=True)
