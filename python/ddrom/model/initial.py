"""A case that a run starts from, in the model's own terms."""

import numpy as np

from ddrom import _arguments
from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.case.window import Window
from ddrom.fv import products
from ddrom.fv.mesh import Mesh
from ddrom.reduction.data import Reduced
from ddrom.system.drive import Drive, Signal
from ddrom.system.trial import floors

#: A start is foreign if the modes miss this share of it, and this many times their worst floor.
_FOREIGN_SHARE, _FOREIGN_RATIO = 0.02, 3.0
_OTHER_FACTOR = 0.02


def require_same_mesh(mesh: Mesh, window: Window) -> None:
    same_ranks = window.ranks.count == mesh.ranks.count
    if not same_ranks or not all(mesh.ranks.each(mesh.same_as(window.mesh))):
        raise CaseError(f"{window.root} lies on a different mesh from the model's")


def input_factors(mesh: Mesh, reduced: Reduced, fields: dict[str, Floats]) -> list[float]:
    """How much of each input's profile one snapshot of the inputs' fields holds."""
    lifts, factors = [*reduced.modes.velocity_lift, *reduced.modes.pressure_lift], []
    for source, lift in zip(reduced.inputs, lifts, strict=True):
        nodes = mesh.nodes(source.patch)
        weighted = lift[nodes] * np.linalg.norm(mesh.areas(source.patch), axis=1, keepdims=True)
        sums = [np.sum(weighted * values[nodes]) for values in (fields[source.field], lift)]
        factors.append(np.divide(*mesh.ranks.sum(sums)))
    return factors


class Initial:
    def __init__(self, mesh: Mesh, reduced: Reduced, window: Window) -> None:
        if not window.folders:
            raise CaseError(f"{window.root} has no time to start from; for folder 0, give start=0")
        require_same_mesh(mesh, window)
        self._reduced, self._name = reduced, window.root.name
        fields = {name: window.one(name, window.folders[0]) for name in "Up"}
        self.a = products.inner(mesh, fields["U"][None], reduced.modes.velocity)[0]
        self.b = products.inner(mesh, fields["p"][None], reduced.modes.pressure)[0]
        self._warn_if_foreign(float(products.squared_norms(mesh, fields["U"][None])[0]))

        # A start alone does not tell one history from another, so a later time is read too.
        later = 0 if all(run.steady for run in reduced.runs) else len(window.folders) // 3
        then = {name: window.one(name, window.folders[later]) for name in "Up"} if later else fields
        self._times = window.times[[0, later]]
        self._factors = np.array([input_factors(mesh, reduced, f) for f in (fields, then)])

    def _warn_if_foreign(self, energy: float) -> None:
        missed = np.sqrt(max(0.0, 1 - self.a @ self.a / energy)) if energy else 0.0
        usual = max(floors(run)[0].max() for run in self._reduced.runs)
        if missed > max(_FOREIGN_SHARE, _FOREIGN_RATIO * usual):
            _arguments.warn(
                f"The modes miss {100 * missed:.3g} % of the velocity that {self._name} starts "
                f"with, against at most {100 * usual:.2g} % in training: it is a flow that this "
                "model has not seen."
            )

    def steady_inputs(self) -> dict[int, Signal]:
        """Its values of the inputs that were steady in training, unless all cases share them."""
        signals: dict[int, Signal] = {}
        for column, value in enumerate(self._factors[0]):
            seen = [run.inputs[:, column] for run in self._reduced.runs]
            steady = not any(map(np.ptp, seen)) and not self._reduced.inputs[column].fluctuates
            if steady and not np.allclose(value, np.concatenate(seen), rtol=1e-5):
                signals[column] = float(value)
        return signals

    def mismatch(self, drive: Drive) -> Floats:
        """By input: how far a drive is from this case's values, in shares of their size."""
        sizes = np.max([np.abs(run.inputs).max(axis=0) for run in self._reduced.runs], axis=0)
        gaps = np.abs(drive.at(self._times)[:, :-2] - self._factors).max(axis=0)
        exact = [not source.fluctuates for source in self._reduced.inputs]
        return gaps * exact / np.where(sizes > 0, sizes, 1.0)

    def warn_of_other_inputs(self, drive: Drive, given: set[int]) -> None:
        differing = set(np.flatnonzero(self.mismatch(drive) > _OTHER_FACTOR).tolist()) - given
        for patch in {self._reduced.inputs[column].patch for column in differing}:
            _arguments.warn(
                f"{self._name} has other values on {patch!r} than the training history, which "
                "this run replays; `inflow` (--inflow) sets them."
            )
