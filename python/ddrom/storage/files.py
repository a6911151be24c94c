"""Models and reductions, to and from their files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ddrom._arrays import Floats
from ddrom._errors import ModelFileError
from ddrom.foam.topology import Topology
from ddrom.foam.writing.template import CaseTemplate
from ddrom.fv.mesh import Mesh
from ddrom.model.domain import Domain
from ddrom.model.fitted import FittedModel
from ddrom.model.parameters import trained_ranges
from ddrom.reduction.bases import Basis, Reduced
from ddrom.steady.fitted import SteadyFit
from ddrom.storage import archive, format_1, schema
from ddrom.storage.steady_schema import STEADY
from ddrom.terms.projection import Projection


def _save(path: Path, kind: str, domain: Domain, reduced: Reduced, own: dict[str, Any]) -> None:
    """Fields are gathered on the whole mesh one at a time, as they are written."""
    stacks: list[archive.RowByRow] = []

    def lazy(stack: Floats, on_faces: bool = False) -> Any:
        whole = domain.whole or domain.mesh.topology
        shape = (len(stack), whole.n_live_faces if on_faces else whole.n_nodes, stack.shape[2])
        stacks.append(archive.RowByRow(shape, (domain.gathered(row, on_faces) for row in stack)))
        return stacks[-1]

    def lazy_basis(basis: Basis) -> Basis:
        basis = replace(basis, modes=lazy(basis.modes), lifts=lazy(basis.lifts))
        old = basis.reference
        return replace(basis, reference=old and replace(old, hydrostatic=lazy(old.hydrostatic)))

    reduced = replace(
        reduced,
        buoyancy=reduced.buoyancy
        and replace(reduced.buoyancy, heights=lazy(reduced.buoyancy.heights)),
        bases={name: lazy_basis(basis) for name, basis in reduced.bases.items()},
        companions={name: lazy(stack, name == "phi") for name, stack in reduced.companions.items()},
    )
    with domain.writing([stack.rows for stack in stacks]):
        if domain.whole and domain.template:
            shared = {
                "mesh": schema.MESH.encode(domain.whole),
                "template": domain.template.to_arrays(),
            }
            archive.write(path, kind, shared | {"reduced": schema.REDUCED.encode(reduced)} | own)


def save_model(path: Path, model: FittedModel) -> None:
    own = {
        "system": schema.SYSTEM.encode(model.system),
        "closure": schema.OPERATORS.encode(model.closure),
        "fades": model.fades,
        "summary": schema.SUMMARY.encode(model.summary),
        "noise": schema.NOISE.encode(model.noise),
    }
    _save(path, "model", model.domain, model.reduced, own)


def save_steady(path: Path, model: SteadyFit) -> None:
    mesh, template = model.domain.mesh.topology, model.domain.template
    assert template
    shared = {"mesh": schema.MESH.encode(mesh), "template": template.to_arrays()}
    archive.write(path, "model", shared | {"steady": STEADY.encode(model)})


def save_reduction(path: Path, domain: Domain, projection: Projection) -> None:
    forms = schema.FORMS.encode(projection.all_forms())
    _save(path, "reduction", domain, projection.with_supremizers(), {"forms": forms})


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


def read(path: Path) -> FittedModel | SteadyFit | tuple[Domain, Projection]:
    with archive.opened(path) as file:
        tree = file.read()
        _check_indices(topology := schema.MESH.decode(tree["mesh"]))
        domain = Domain(Mesh(topology), topology, CaseTemplate.from_arrays(tree["template"]))
        if "steady" in tree:
            tree["steady"]["sweep"]["domain"] = domain
            steady: SteadyFit = STEADY.decode(tree["steady"])
            return steady
        if file.version == 1:
            tree = format_1.migrated(tree, domain.mesh)
        reduced = schema.REDUCED.decode(tree["reduced"])
        added = format_1.lacking_outputs(reduced, domain.mesh) if file.version == 1 else ()
        if file.kind == "reduction":
            return domain, Projection(reduced, (*schema.FORMS.decode(tree["forms"]), *added))
        system = schema.SYSTEM.decode(tree["system"])
        if file.version == 1:
            tree["summary"]["parameters"] = trained_ranges(reduced)
        return FittedModel(
            domain,
            reduced,
            replace(system, outputs=(*system.outputs, *added)),
            schema.OPERATORS.decode(tree["closure"]),
            tree["fades"],
            schema.SUMMARY.decode(tree["summary"]),
            schema.NOISE.decode(tree.get("noise")),
        )


def is_model(path: Path) -> bool:
    try:
        with archive.opened(path) as file:
            return file.kind == "model"
    except ModelFileError:
        return False
