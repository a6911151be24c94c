"""Meshes of one topology, told apart by a few modes of their boundary's displacement."""

import numpy as np

from ddrom._arrays import Floats, Indices
from ddrom._errors import CaseError
from ddrom.case.window import Window
from ddrom.fv.mesh import Mesh

#: Of the first mode's amplitude. A smaller mode is the curvature of a larger one's path.
_LEAST_MODE = 0.02


def shape_names(count: int) -> list[str]:
    return ["shape" + f"[{index}]" * (index > 0) for index in range(count)]


def displacement(mesh: Mesh, window: Window) -> Floats:
    """Of a case's points from those of `mesh`."""
    mine, theirs = mesh.topology, window.mesh.topology
    if not (cause := mesh.difference(window.mesh)):
        return np.zeros_like(mine.points)
    if mine.patch_nodes != theirs.patch_nodes or not all(
        np.array_equal(getattr(mine, name), getattr(theirs, name))
        for name in ("owner", "neighbour", "face_points")
    ):
        raise CaseError(
            f"{window.root} has a mesh of another topology ({cause}); steady cases may differ "
            "only in where their points lie"
        )
    return theirs.points - mine.points


def _outline(mesh: Mesh) -> Indices:
    """The points of the patches that bound the flow."""
    offsets, patches = mesh.topology.face_offsets, map(mesh.patches.__getitem__, mesh.surfaces)
    spans = (slice(offsets[each.start], offsets[each.start + each.size]) for each in patches)
    return np.unique(np.concatenate([mesh.topology.face_points[span] for span in spans]))


def shape_modes(mesh: Mesh, displacements: Floats) -> Floats:
    """Each gives the distance by which the point that it moves most has moved."""
    rows = displacements[:, _outline(mesh)].reshape(len(displacements), -1)
    _, amplitudes, modes = np.linalg.svd(rows, full_matrices=False)
    modes = modes[amplitudes > _LEAST_MODE * amplitudes[0]]
    return modes * np.take_along_axis(modes, np.abs(modes).argmax(axis=1)[:, None], axis=1)


def shape_values(mesh: Mesh, modes: Floats, moved: Floats) -> dict[str, float]:
    values = modes @ moved[_outline(mesh)].ravel() if len(modes) else np.zeros(0)
    return dict(zip(shape_names(len(modes)), values.tolist(), strict=True))


def unseen_share(mesh: Mesh, displacements: Floats, moved: Floats) -> float:
    """The part of a boundary's displacement that the cases lack, over the largest of theirs."""
    outline = _outline(mesh)
    rows, own = displacements[:, outline].reshape(len(displacements), -1), moved[outline].ravel()
    rest = own - np.linalg.lstsq(rows.T, own, rcond=1e-4)[0] @ rows
    return float(np.abs(rest).max() / max(np.abs(rows).max(), 1e-300))
