"""A closure of your own: one damping rate for each mode. usage: damping_closure.py CASE"""

import sys
from collections.abc import Iterator

import numpy as np

import ddrom


class ModalDamping:
    def fit(self, training: ddrom.Training) -> Iterator[ddrom.Term]:
        x = np.hstack([training.a, training.b])
        rates = np.sum(training.residual * x, axis=0) / np.sum(x * x, axis=0)
        rates[training.a.shape[1] :] = 0.0  # The pressure's rows stay as they are.
        for share in (0.25, 0.5, 1.0):  # ddrom keeps the one with the best trajectory.
            yield ddrom.Term(linear=np.diag(share * rates))


case = ddrom.Case(sys.argv[1])
reduction = ddrom.reduce(case, modes=5)
print("without:", reduction.model(5, closure="none").solve().errors(case))
print("with:   ", reduction.model(5, closure=ModalDamping()).solve().errors(case))
