"""The projected terms under the paper's letters."""

import numpy as np

from ddrom._arrays import Floats, frozen, stacked
from ddrom.system.forms import CONTINUITY, MOMENTUM, POISSON, Equation
from ddrom.terms.projection import Projection

LETTERS = {
    "consistent": ("M", "B", "BT", "C", "H", "P", "D", "G", "N", "L", "CT", "GT"),
    "paper": ("M", "B", "BT", "C", "H", "P", "D", "G", "N", "L", "E", "DBC"),
}
#: Each is the sum of these terms, of which a reduction may lack some, in one equation.
_SUMS: dict[str, tuple[Equation, *tuple[str, ...]]] = {
    "M": (MOMENTUM, "rate of U"),
    "B": (MOMENTUM, "laplacian of U"),
    "BT": (MOMENTUM, "transposed stress"),
    "C": (MOMENTUM, "convection of U"),
    "H": (MOMENTUM, "pressure gradient"),
    "CT": (MOMENTUM, "eddy stress"),
    "D": (POISSON, "pressure gradient"),
    "G": (POISSON, "convection of U"),
    "N": (POISSON, "laplacian of U", "transposed stress", "boundary vorticity"),
    "L": (POISSON, "rate of U", "inflow rate"),
    "GT": (POISSON, "eddy stress"),
}


def by_letter(projection: Projection, letter: str) -> Floats:
    """With the lifts left out."""
    counts = projection.with_supremizers().counts
    moving, pressures = counts["U"] + counts["supremizer"], counts["p"]
    inputs = projection.reduced.training.boundary_inputs("U")

    def found(equation: Equation, *terms: str) -> list[Floats]:
        forms = projection.forms(counts, lambda term, e: e == equation and term in terms)
        return [form.values for form in forms]

    if letter == "P":
        parts = found(CONTINUITY, "divergence of U", "divergence of supremizer")
        return frozen(np.concatenate(parts, axis=-1)[:, 0])
    if letter == "E":
        # A patch has its matrix once, with its first profile.
        names = [f"penalty on {source.patch}" for source in inputs]
        each = [found(MOMENTUM, n)[0][:, 0] * (n not in names[:i]) for i, n in enumerate(names)]
        return frozen(stacked(each, (moving, moving)))
    if letter == "DBC":
        speeds = np.array([source.rms for source in inputs])
        return frozen((found(MOMENTUM, "penalty's target")[0][:, 0] / speeds).T)
    rows = moving if _SUMS[letter][0] == MOMENTUM else pressures
    absent = np.zeros((rows, int(letter == "BT"), moving))
    values = np.sum(found(*_SUMS[letter]) or [absent], axis=0)[:rows]
    if letter != "L":
        values = values[:, :, : pressures if letter in "HD" else moving]
    return frozen(values if letter[0] in "CG" else values[:, 0])
