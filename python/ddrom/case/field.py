"""One field on a mesh."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType

from ddrom._arrays import Floats, frozen
from ddrom.case.mesh import Mesh


def shaped(values: Floats) -> Floats:
    """Rows of components in the shape that users see: (n,), (n, 3), (n, 6) or (n, 3, 3)."""
    width = values.shape[-1]
    return values.reshape(values.shape[:-1] + {1: (), 9: (3, 3)}.get(width, (width,)))


class Field:
    """Values in the cells and on the patches. `name`, `mesh`, `cells` and `patches` are public."""

    def __init__(self, name: str, mesh: Mesh, nodes: Floats, root: Path | None = None) -> None:
        self.name = name
        self.mesh = mesh
        self.nodes = frozen(nodes)
        #: The case whose fvSchemes the explicit operators follow.
        self.root = root

    @property
    def cells(self) -> Floats:
        """Shape (n,) for a scalar, (n, 3) for a vector, (n, 3, 3) for a tensor."""
        return shaped(self.nodes[: self.mesh.n_cells])

    @cached_property
    def patches(self) -> Mapping[str, Floats]:
        """The face values of each patch, by name. An `empty` patch has none."""
        values = {}
        for name, patch in self.mesh.patches.items():
            on_faces = self.nodes[self.mesh.nodes(name)]
            if patch.coupled:
                faces, core = self.mesh.faces(name), self.mesh.core
                share = core.weight[faces, None]
                on_faces = share * self.nodes[core.owner[faces]] + (1 - share) * on_faces
            values[name] = frozen(shaped(on_faces))
        return MappingProxyType(values)

    def __repr__(self) -> str:
        kind = {1: "scalar", 3: "vector"}.get(self.nodes.shape[1], "tensor")
        return (
            f"<Field {self.name}: a {kind} in {self.mesh.n_cells:,} cells, "
            f"from {self.cells.min():.4g} to {self.cells.max():.4g}>"
        )
