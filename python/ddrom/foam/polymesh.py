"""The polyMesh of each part of a case, with every index checked."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ddrom._arrays import Indices
from ddrom._errors import CaseError
from ddrom.foam.folders import CaseFolders
from ddrom.foam.rendering import as_text
from ddrom.foam.tokens import Entries, Value, components, first_unevaluated, is_word, items_of
from ddrom.foam.topology import Patch, Topology

CYCLIC_TYPES = frozenset({"cyclic", "cyclicSlip"})
PROCESSOR_TYPES = frozenset({"processor", "processorCyclic"})


def named_dictionaries(values: list[Value], path: Path) -> list[tuple[str, Entries]]:
    """The items of a file such as `boundary` or `cellZones`: `N ( name { ... } ... )`.

    N is not checked: edited files get it wrong, and a lost patch shows in the count of faces.
    """
    items = items_of(tuple(values))
    if items is None:
        raise CaseError(f"{path}: expected one list of named entries; the file may be cut off")
    items = [item for item in items if not is_word(item, ";")]
    names, bodies = items[::2], items[1::2]
    if len(names) != len(bodies) or not all(
        is_word(name) and isinstance(body, dict) for name, body in zip(names, bodies, strict=True)
    ):
        raise CaseError(f"{path}: expected each item of the list to be a name and a dictionary")
    return [(str(name), body) for name, body in zip(names, bodies, strict=True)]


def _patch(name: str, entries: Entries, path: Path) -> Patch:
    kind, start, size = (entries.get(key) for key in ("type", "startFace", "nFaces"))
    groups = items_of(entries.get("inGroups", 0))
    if unevaluated := first_unevaluated([kind, start, size]):
        raise CaseError(f"{path}, patch {name}: {unevaluated.reason}")
    if not is_word(kind) or not isinstance(start, int) or not isinstance(size, int) or size < 0:
        raise CaseError(f"{path}, patch {name}: needs a type, and counts for nFaces and startFace")
    if groups is None or not all(map(is_word, groups)):
        raise CaseError(f"{path}, patch {name}: inGroups is not a list of names")
    rotational = any(is_word(entries.get(k), "rotational") for k in ("transform", "transformType"))
    axis = components(entries.get("rotationAxis")) if rotational else None
    if axis is not None and len(axis) != 3:
        raise CaseError(f"{path}, patch {name}: rotationAxis is not a vector")
    own = ("type", "startFace", "nFaces", "inGroups")
    return Patch(
        name,
        str(kind),
        start,
        size,
        tuple(map(str, groups)),
        {key: as_text(value) for key, value in entries.items() if key not in own},
        rotation_axis=None if axis is None else tuple(axis.tolist()),
    )


def _paired(patches: list[Patch], path: Path) -> tuple[Patch, ...]:
    """With the partner of each cyclic patch, named directly or through a `coupleGroup`."""

    def partner_of(patch: Patch) -> int | None:
        if patch.type not in CYCLIC_TYPES:
            return None
        name = patch.entries.get("neighbourPatch", "").strip('"')
        group = patch.entries.get("coupleGroup")
        if not name and not group:
            return None
        for index, other in enumerate(patches):
            named = other.name == name if name else group in other.groups
            if named and other is not patch and other.size == patch.size:
                return index
        raise CaseError(
            f"{path}, patch {patch.name}: there is no other patch {name or group} with "
            f"{patch.size} faces to be its cyclic neighbour"
        )

    partners = list(map(partner_of, patches))
    for index, partner in enumerate(partners):
        if partner is not None and partners[partner] != index:
            raise CaseError(
                f"{path}, patch {patches[index].name}: its cyclic neighbour "
                f"{patches[partner].name} does not name it in return"
            )
    return tuple(replace(p, partner=q) for p, q in zip(patches, partners, strict=True))


def is_unsplit(patch: Patch) -> bool:
    """In foam-extend and before OpenFOAM 2.0, one cyclic patch holds both sides in turn."""
    return patch.type in CYCLIC_TYPES and patch.partner is None


def half_names(patch: Patch) -> tuple[str, str]:
    """The names that foamUpgradeCyclics gives."""
    return f"{patch.name}_half0", f"{patch.name}_half1"


def with_cyclics_split(mesh: Topology, path: Path) -> Topology:
    """The faces keep their order, so fields need no change."""
    if not any(map(is_unsplit, mesh.patches)):
        return mesh
    patches = []
    for patch in mesh.patches:
        if not is_unsplit(patch):
            patches.append(patch)
            continue
        if patch.size % 2:
            raise CaseError(f"{path}, patch {patch.name}: a cyclic needs a neighbourPatch")
        names, size = half_names(patch), patch.size // 2
        for half in (0, 1):
            entries = {**patch.entries, "neighbourPatch": names[1 - half]}
            start = patch.start + half * size
            patches.append(
                replace(patch, name=names[half], start=start, size=size, entries=entries)
            )
    split = _paired(patches, path)
    _check_tiling(split, len(mesh.neighbour), len(mesh.owner), path)
    return replace(mesh, patches=split)


def _check_tiling(patches: tuple[Patch, ...], n_internal: int, n_faces: int, path: Path) -> None:
    reached, names = n_internal, set()
    for patch in patches:
        if patch.name in names:
            raise CaseError(f"{path}, patch {patch.name}: the name is given twice")
        if patch.start != reached:
            raise CaseError(
                f"{path}, patch {patch.name}: startFace is {patch.start}, but the faces before "
                f"it, internal ones included, number {reached}"
            )
        names.add(patch.name)
        reached += patch.size
    if reached != n_faces:
        raise CaseError(f"{path}: the patches end at face {reached} of the mesh's {n_faces}")


def check_indices(indices: Indices, bound: int, path: Path, what: str) -> None:
    if len(indices) and (indices.min() < 0 or indices.max() >= bound):
        at = int(np.flatnonzero((indices < 0) | (indices >= bound))[0])
        raise CaseError(
            f"{path}, item {at}: {what} {indices[at]} is outside the range 0 to {bound - 1}"
        )


def _count_cells(owner: Indices, neighbour: Indices, folder: Path) -> int:
    # A cell has four faces or more, which bounds the count before any memory is taken for it.
    most = (len(owner) + len(neighbour)) // 4
    check_indices(owner, most, folder / "owner", "cell")
    check_indices(neighbour, most, folder / "neighbour", "cell")
    faces_of_cell = np.bincount(np.concatenate([owner, neighbour]))
    if len(few := np.flatnonzero(faces_of_cell < 4)):
        raise CaseError(
            f"{folder / 'owner'}: with neighbour it gives cell {few[0]} only "
            f"{faces_of_cell[few[0]]} faces"
        )
    if len(loops := np.flatnonzero(owner[: len(neighbour)] == neighbour)):
        raise CaseError(f"{folder / 'neighbour'}, item {loops[0]}: a cell is its own neighbour")
    return len(faces_of_cell)


def _no_mesh(layout: CaseFolders) -> CaseError:
    folder = Path(layout.first_path(layout.mesh.faces))
    regions = sorted(path.parent.name for path in folder.glob("*/polyMesh"))
    advice = (
        f"the case has the regions {', '.join(regions)}, and ddrom reads single-region cases"
        if regions
        else "give the folder of a case that has been meshed and solved"
    )
    return CaseError(f"{folder / 'polyMesh/boundary'}: the file is missing; {advice}")


def read_patches(layout: CaseFolders) -> list[Patch]:
    """Those of the first part, as its boundary file lists them."""
    path, file, block = next(layout.blocks(layout.mesh.faces, "polyMesh/boundary", range(1)))
    return [_patch(*each, path) for each in named_dictionaries(file.values(block), path)]


def read_meshes(layout: CaseFolders, parts: range) -> Iterator[Topology]:
    """Each part on its own. Its processor patches are not yet coupled to anything."""
    if not layout.has_mesh:
        raise _no_mesh(layout)
    names = ("boundary", "faces", "owner", "neighbour")
    for (path, boundary, block), *lists, (points_path, points_file, points_block) in zip(
        *(layout.blocks(layout.mesh.faces, f"polyMesh/{name}", parts) for name in names),
        layout.blocks(layout.mesh.points, "polyMesh/points", parts),
        strict=True,
    ):
        faces_file, owner_file, neighbour_file = (file for _, file, _ in lists)
        listed = named_dictionaries(boundary.values(block), path)
        patches = _paired([_patch(name, entries, path) for name, entries in listed], path)
        points = points_file.points(points_block).reshape(-1, 3)
        offsets, face_points = faces_file.faces(block)
        n_faces = len(offsets) - 1
        owner = owner_file.labels(block, n_faces)
        neighbour = neighbour_file.labels(block, n_faces)
        if len(owner) != n_faces:
            raise CaseError(f"{path.parent / 'owner'}: has {len(owner)} items for {n_faces} faces")
        if len(neighbour) == n_faces:  # Very old meshes give boundary faces the neighbour -1.
            neighbour = neighbour[: np.count_nonzero(neighbour != -1)]
        _check_tiling(patches, len(neighbour), n_faces, path)
        check_indices(face_points, len(points), path.parent / "faces", f"of {points_path}, point")
        n_cells = _count_cells(owner, neighbour, path.parent)
        yield Topology(points, offsets, face_points, owner, neighbour, n_cells, patches)
