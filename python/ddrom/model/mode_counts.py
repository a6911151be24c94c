"""How many modes a model gets when the user does not say."""

from collections.abc import Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.reduction.bases import Reduced
from ddrom.system.trial import floors

#: The projection errors that are aimed at, in velocity and in pressure.
_TARGET = np.array([0.003, 0.015])
#: The share of the unsteady energy that may be left out, however small that is beside the mean.
_UNSTEADY_LEFT_OUT = 1e-3
#: Conditions between the training cases need more modes than the cases themselves show.
_MOST_MODES, _TIGHTER_BETWEEN_CASES = 24, 0.5


def _suffices(reduced: Reduced, modes: int) -> bool:
    target = _TARGET * (_TIGHTER_BETWEEN_CASES if len(reduced.training.runs) > 1 else 1.0)
    for run in reduced.training.runs:
        if (floors(run.truncated({"U": modes, "p": modes})).mean(axis=1) > target).any():
            return False
        spread = run.a.var(axis=0)
        if spread[modes:].sum() > _UNSTEADY_LEFT_OUT * spread.sum():
            return False
    return True


def candidates(reduced: Reduced) -> list[int]:
    """The fewest modes that meet the target, then other counts in case that model disappoints."""
    values = reduced.bases["U"].eigenvalues
    most = min(len(values), _MOST_MODES)

    def whole(modes: int) -> int:
        """A travelling wave is a pair of modes with nearly one eigenvalue; keep both."""
        modes = min(modes, most)
        return modes + bool(modes < len(values) and values[modes] > 0.7 * values[modes - 1])

    first = whole(next((n for n in range(1, most) if _suffices(reduced, n)), most))
    others = (first + 2, round(1.5 * first), round(0.7 * first), round(0.4 * first))
    return list(dict.fromkeys([first, *(whole(max(modes, 1)) for modes in others)]))


def last_resorts(diverging: int) -> list[int]:
    """Ever fewer modes, for when all candidates diverge: a coarse model is better than none."""
    fewer = 2 * diverging // 3
    return [fewer, *last_resorts(fewer)] if fewer else []


def good_enough(scores: Floats) -> bool:
    error, floor = scores
    return bool((error <= np.maximum(1.5 * floor, 2 * _TARGET)).all())


def best(scores: Sequence[Floats]) -> int:
    return int(np.argmin([np.sum(error / _TARGET) for error, _ in scores]))


def reason(tried: Sequence[int]) -> str:
    aim = f"a floor of {100 * _TARGET[0]:g} % in U and {100 * _TARGET[1]:g} % in p"
    if len(tried) == 1:
        return f"The number of modes aims at {aim}, with at most about {_MOST_MODES}."
    return f"Of {', '.join(map(str, sorted(tried)))} modes, this number has the least error."
