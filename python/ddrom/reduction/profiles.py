"""A patch's values over all snapshots, as a few fixed profiles times their histories."""

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom.foam.store import Condition
from ddrom.fv.mesh import Mesh

#: Each is one more input, and one more field to hold.
MOST_PROFILES = 12
#: Relative to a snapshot's own values; above the rounding of a six-digit file.
_NEW_PROFILE = 1e-4


def has_gradient_input(field: str, condition: Condition) -> bool:
    """A transported scalar's normal gradient is an input, where it is prescribed."""
    return field not in ("U", "p", "p_rgh") and "fixedgradient" in condition.type.lower()


def patch_values(mesh: Mesh, patch: str, fields: Floats, gradient: bool) -> Floats:
    """Of a stack of fields: their values on a patch, or their normal gradients there."""
    values = fields[:, mesh.nodes(patch)]
    if not gradient:
        return values
    return (values - fields[:, mesh.core.owner[mesh.faces(patch)]]) / mesh.wall_distances(patch)


class Profiles:
    """Orthogonal profiles, found as the snapshots pass. The first is the first nonzero value.

    With `fixed`, that is the one profile, and whatever else the patch does is ignored.
    """

    def __init__(
        self, mesh: Mesh, patch: str, snapshots: int, width: int, fixed: Floats | None = None
    ) -> None:
        self._ranks, self.nodes = mesh.ranks, mesh.nodes(patch)
        sizes = np.linalg.norm(mesh.areas(patch), axis=1)
        self.area = float(mesh.ranks.sum(sizes.sum()))
        self._weights = sizes / (self.area or 1.0)
        self.shapes = np.zeros((0, len(sizes), width)) if fixed is None else fixed[None]
        self._history = np.zeros((snapshots, MOST_PROFILES))
        #: Whether the profiles can still give every snapshot's values.
        self.complete = fixed is None

    @property
    def history(self) -> Floats:
        """Shape (snapshots, profiles)."""
        return self._history[:, : len(self.shapes)]

    def mean_squares(self, values: Floats) -> Floats:
        return self._ranks.sum(np.square(values).sum(axis=2) @ self._weights)

    def factors(self, values: Floats) -> Floats:
        """How much of each profile each of a stack of patch values holds."""
        weighted = self.shapes * self._weights[:, None]
        overlaps = self._ranks.sum(np.tensordot(values, weighted, axes=([1, 2], [1, 2])))
        return overlaps / np.maximum(self.mean_squares(self.shapes), np.finfo(float).tiny)

    def observe(self, numbers: Indices, values: Floats, rounding: float) -> None:
        """What stays below `rounding` is no profile."""
        while self.complete:
            rest = values - np.tensordot(self.factors(values), self.shapes, axes=1)
            new = (
                self.mean_squares(rest) > _NEW_PROFILE**2 * self.mean_squares(values) + rounding**2
            )
            if not new.any():
                break
            if len(self.shapes) == MOST_PROFILES:
                self.shapes, self.complete = self.shapes[:1], False
            else:
                self.shapes = np.concatenate([self.shapes, rest[new.argmax()][None]])
        self.history[numbers] = self.factors(values)
