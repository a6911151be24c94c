"""The reduced operators under the paper's letters."""

import numpy as np

from ddrom._arrays import Floats, frozen
from ddrom.reduction.data import Operators, Reduced


def by_letter(reduced: Reduced, operators: Operators) -> dict[str, Floats]:
    counts = reduced.modes.counts
    u = slice(0, counts.velocity + counts.supremizer)
    p, gradients = slice(0, counts.pressure), slice(u.stop, u.stop + counts.pressure)
    letters = {
        "M": operators.mass[u, u],
        "B": operators.laplacian[u, u],
        "BT": operators.transposed[u, u],
        "C": operators.convection[u, :, u],
        "H": operators.pressure[u, p],
        "P": operators.continuity,
        "D": operators.pressure[gradients, p],
        "G": operators.convection[gradients, :, u],
        "N": operators.laplacian[gradients, u] + operators.transposed[gradients, u],
    }
    if reduced.kind == "paper":
        letters["L"] = operators.mass[gradients, u.stop :]
        letters["E"] = operators.penalty_matrix
        speeds = np.array([source.size for source in reduced.inputs if source.field == "U"])
        letters["DBC"] = operators.penalty_vector / speeds[:, None]
    else:
        letters["L"] = operators.mass[gradients, u]
        letters["CT"] = operators.eddy[u, :, u]
        letters["GT"] = operators.eddy[gradients, :, u]
    return {letter: frozen(array) for letter, array in letters.items()}
