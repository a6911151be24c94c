"""What model and reduction files hold. docs/file-format.md describes it."""

import os
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ddrom._arrays import Floats
from ddrom.foam.topology import Topology
from ddrom.foam.writing.template import CaseTemplate
from ddrom.fv.mesh import Mesh
from ddrom.model.domain import Domain
from ddrom.model.summary import Summary
from ddrom.reduction.data import Modes, Operators, Reduced
from ddrom.storage import archive
from ddrom.system.formulation import Equations
from ddrom.system.system import System


@dataclass(frozen=True)
class Dynamics:
    """A model's own part."""

    equations: Equations
    closure: System
    #: Whether the closure fades away from the training conditions.
    fades: bool
    summary: Summary


@dataclass(frozen=True)
class Content:
    """A model has `dynamics`, and a reduction has `operators`."""

    mesh: Topology
    template: dict[str, np.ndarray]
    reduced: Reduced
    operators: Operators | None
    dynamics: Dynamics | None


def _row_by_row(domain: Domain, modes: Modes) -> tuple[Modes, list[archive.RowByRow]]:
    """The modes on the whole mesh, gathered one at a time as they are written."""
    stacks: list[archive.RowByRow] = []

    def lazy(stack: Floats, on_faces: bool = False) -> Any:
        whole = domain.whole or domain.mesh.topology
        shape = (len(stack), whole.n_live_faces if on_faces else whole.n_nodes, stack.shape[2])
        stacks.append(archive.RowByRow(shape, (domain.gathered(row, on_faces) for row in stack)))
        return stacks[-1]

    plain = {f.name: lazy(getattr(modes, f.name)) for f in fields(modes) if f.name != "companions"}
    companions = {name: lazy(stack, name == "phi") for name, stack in modes.companions.items()}
    return Modes(**plain, companions=companions), stacks


def save(
    path: str | os.PathLike[str], domain: Domain, reduced: Reduced, own: Operators | Dynamics
) -> None:
    modes, stacks = _row_by_row(domain, reduced.modes)
    operators, dynamics = (own, None) if isinstance(own, Operators) else (None, own)
    with domain.writing([stack.rows for stack in stacks]):
        if domain.whole and domain.template:
            template, reduced = domain.template.to_arrays(), replace(reduced, modes=modes)
            content = Content(domain.whole, template, reduced, operators, dynamics)
            archive.write(Path(path), "model" if dynamics else "reduction", content)


def _check_indices(mesh: Topology) -> None:
    """The compiled core trusts these."""

    def within(indices: np.ndarray, count: int) -> bool:
        return not indices.size or bool(indices.min() >= 0 and indices.max() < count)

    patches, offsets = mesh.patches, mesh.face_offsets
    if not (
        mesh.points.shape[1:] == (3,)
        and within(mesh.face_points, len(mesh.points))
        and within(mesh.owner, mesh.n_cells)
        and within(mesh.neighbour, mesh.n_cells)
        and within(offsets, len(mesh.face_points) + 1)
        and (np.diff(offsets) > 0).all()
        and len(offsets) - 1 == len(mesh.owner)
        and len(mesh.owner) == len(mesh.neighbour) + sum(patch.size for patch in patches)
        and all(patch.size >= 0 and patch.remote is None for patch in patches)
        and all(
            p.partner is None or (p.partner >= 0 and patches[p.partner].size == p.size)
            for p in patches
        )
    ):
        raise ValueError("its mesh has indices out of range")


def read(path: Path) -> tuple[Domain, Reduced, Operators | Dynamics]:
    with archive.opened(path) as file:
        content = file.read(Content)
        _check_indices(content.mesh)
        if (own := content.dynamics or content.operators) is None:
            raise ValueError("it holds neither a model nor a reduction")
        template = CaseTemplate.from_arrays(content.template)
    return Domain(Mesh(content.mesh), content.mesh, template), content.reduced, own
