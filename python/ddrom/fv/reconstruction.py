"""OpenFOAM's `reconstruct`: the vector in each cell that best gives its faces' fluxes."""

import numpy as np
from scipy.sparse import csr_array

from ddrom._arrays import Floats
from ddrom.fv.calculus import extrapolated
from ddrom.fv.mesh import Mesh


class Reconstruction:
    def __init__(self, mesh: Mesh) -> None:
        core, internal = mesh.core, len(mesh.topology.neighbour)
        cells, faces = np.r_[core.owner, core.other[:internal]], np.r_[: len(core.owner), :internal]
        self._mesh, self._sum = mesh, csr_array((np.ones(len(cells)), (cells, faces)))
        sizes = np.linalg.norm(core.area, axis=1, keepdims=True)
        self._normals = core.area / np.where(sizes > 0, sizes, 1.0)
        products = (self._normals[:, :, None] * core.area[:, None, :]).reshape(-1, 9)
        # A 2-D mesh has no face across its thin direction, which makes these singular.
        self._inverses = np.linalg.pinv((self._sum @ products).reshape(-1, 3, 3), 1e-12, True)

    def __call__(self, flux: Floats) -> Floats:
        sums = self._sum @ (self._normals * flux)
        return extrapolated(self._mesh, np.einsum("cij,cj->ci", self._inverses, sums))
