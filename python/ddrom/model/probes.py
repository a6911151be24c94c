"""Finds the cells that hold some points."""

import numpy as np
from numpy.typing import ArrayLike

from ddrom._arrays import Floats
from ddrom.fv.mesh import Mesh


def as_points(points: ArrayLike) -> Floats:
    try:
        array = np.atleast_2d(np.asarray(points, dtype=float))
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.ndim != 2 or array.shape[1] != 3 or not np.isfinite(array).all():
        raise ValueError(f"points is {points!r}; give rows of three finite coordinates")
    return array


def locate(mesh: Mesh, points: Floats) -> list[int | None]:
    """Each point's cell, or `None` if another rank has it. A 2-D mesh's thin direction is free."""
    core, internal = mesh.core, len(mesh.topology.neighbour)
    sizes = np.linalg.norm(core.area, axis=1)
    normals = core.area / np.where(sizes > 0, sizes, 1.0)[:, None]
    levels = np.sum(normals * core.face_centre, axis=1)
    # Warped faces leave slivers that belong to no cell, so a small miss is forgiven.
    depth = np.abs(levels - np.sum(normals * core.cell_centre[core.owner], axis=1)) + 1e-300

    cells: list[int | None] = []
    for point in points:
        beyond = (normals @ point - levels) / depth
        miss = np.full(mesh.n_cells, -np.inf)
        np.maximum.at(miss, core.owner, beyond)
        np.maximum.at(miss, core.other[:internal], -beyond[:internal])
        misses = mesh.ranks.each(miss.min())
        if min(misses) > 0.05:
            raise ValueError(
                f"the point ({', '.join(f'{x:g}' for x in point)}) is outside the mesh"
            )
        cells.append(int(miss.argmin()) if np.argmin(misses) == mesh.ranks.index else None)
    return cells
