"""decomposePar's output against the case that it was made from."""

import os
import shutil

import numpy as np
import pytest

from ddrom._errors import CaseError, ModelWarning
from ddrom.foam.store import Store
from tests.reading import forms, sector

pytestmark = pytest.mark.openfoam


@pytest.fixture
def parts(split, tmp_path):
    return sector.keep_only_parts(sector.copy(split, tmp_path))


def assert_same_case(found, expected):
    found, expected = Store(found), Store(expected)
    assert (found.n_parts, found.times) == (4, expected.times)
    forms.assert_same_mesh(found.topology, expected.topology)
    for name in ("U", "p", "k", "phi"):
        solved = found.times[1:]
        ours, theirs = (forms.read(store, name, solved, 2) for store in (found, expected))
        np.testing.assert_array_equal(ours, theirs, name)
    for name, patch, key in (("k", "outlet", "inletValue"), ("p", "inlet", "gradient")):
        ours, theirs = (s.describe(name, s.times[1]).conditions[patch] for s in (found, expected))
        np.testing.assert_array_equal(ours.entries[key][1], theirs.entries[key][1])


def test_processor_folders_read_as_the_whole_case(parts, whole):
    assert_same_case(parts, whole)


def test_collated_files_read_as_the_whole_case(whole, tmp_path):
    case = sector.decompose(sector.copy(whole, tmp_path), "-fileHandler", "collated")
    assert_same_case(sector.keep_only_parts(case), whole)
    (case / "processors4").rename(case / "processors")
    assert_same_case(case, whole)
    os.truncate(case / "processors/0.2/U", 2000)
    with pytest.raises(CaseError, match=r"processors/0\.2/U.*cut off.*end=0\.15"):
        forms.read(case, "U")


@pytest.mark.parametrize(
    "entry", [b"// Processor%d\n%d\n(%b)\n", b"processor%d List<char> %d(%b);"]
)
def test_collated_in_shares_beside_an_uncollated_mesh(parts, whole, entry):
    for first in (0, 2):
        for path in (parts / f"processor{first}").glob("0.*/[Upk]*"):
            name = path.relative_to(path.parents[1])
            blocks = [(parts / f"processor{n}" / name).read_bytes() for n in (first, first + 1)]
            blocks[1] = blocks[1][blocks[1].index(b"dimensions") :]
            body = b"".join(entry % (n, len(block), block) for n, block in enumerate(blocks))
            target = parts / f"processors4_{first}-{first + 1}" / name
            forms.CLEAN.save(target, "decomposedBlockData", body)
    for folder in parts.glob("processor?/0.*"):
        shutil.rmtree(folder)
    assert_same_case(parts, whole)


def face_table(mesh):
    """The middle and the area vector of each face. All are quadrilaterals."""
    corners = mesh.points[mesh.face_points.reshape(-1, 4)]
    return corners.mean(1), np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])


@pytest.mark.parametrize("stale", [False, True])
def test_parts_join_without_addressing(parts, whole, stale):
    if stale:
        for name in ("cell", "face", "point"):
            folder = "constant/polyMesh/" + name + "ProcAddressing"
            shutil.copy(parts / "processor0" / folder, parts / "processor1" / folder)
    else:
        sector.remove_addressing(parts)
    found, expected = Store(parts), Store(whole)
    mesh, original = found.topology, expected.topology
    assert len(mesh.points) == len(original.points)
    assert [(p.name, p.size) for p in mesh.patches] == [(p.name, p.size) for p in original.patches]
    n = len(mesh.neighbour)
    assert (mesh.owner[:n] < mesh.neighbour).all()
    assert (np.diff(mesh.owner[:n] * mesh.n_cells + mesh.neighbour) > 0).all()

    (middles, areas), (old_middles, old_areas) = face_table(mesh), face_table(original)
    faces = np.linalg.norm(middles[:, None] - old_middles, axis=2).argmin(axis=1)
    signs = np.sign(np.sum(areas * old_areas[faces], axis=1))
    last = found.times[-1:]
    flux, old_flux = (forms.read(store, "phi", last)[0, :, 0] for store in (found, expected))
    np.testing.assert_array_equal(flux, signs * old_flux[faces])

    velocity, old = (forms.read(store, "U", last)[0] for store in (found, expected))
    across = np.r_[original.neighbour, original.owner[n:]]
    old_owner = np.where(signs > 0, original.owner[faces], across[faces])
    np.testing.assert_array_equal(velocity[mesh.owner], old[old_owner])
    first, second = (slice(p.start, p.start + p.size) for p in mesh.patches if p.coupled)
    np.testing.assert_allclose(middles[first][:, [1, 0, 2]], middles[second], atol=1e-12)


@pytest.mark.parametrize("ranks", [2, 3, 4])
@pytest.mark.parametrize("layout", ["reconstructed", "parts", "no addressing"])
def test_ranks_hold_their_shares(split, parts, layout, ranks):
    case = split if layout == "reconstructed" else parts
    serial = Store(sector.remove_addressing(case) if layout == "no addressing" else case)
    last, ends, cells = serial.times[-1:], {}, []
    for rank in range(ranks):
        store, placement = Store(case, rank, ranks), serial.placement(rank, ranks)
        mesh, placed = store.topology, placement.nodes >= 0
        cells += placement.nodes[: mesh.n_cells].tolist()
        assert [p.name for p in mesh.patches[:6]] == [p.name for p in serial.topology.patches]
        np.testing.assert_array_equal(
            forms.read(store, "U", last)[0, placed],
            forms.read(serial, "U", last)[0, placement.nodes[placed]],
        )
        flux = forms.read(store, "phi", last)[0, :, 0]
        whole_flux = forms.read(serial, "phi", last)[0, placement.faces, 0]
        np.testing.assert_array_equal(flux, placement.face_signs * whole_flux)
        for index, patch in enumerate(mesh.patches):
            if patch.coupled:
                here = (rank, "local", index) if patch.remote is None else (rank, *patch.remote)
                there = (
                    (rank, "local", patch.partner)
                    if patch.remote is None
                    else (patch.remote[0], rank, patch.remote[1])
                )
                assert here not in ends
                ends[here] = there, flux[patch.start : patch.start + patch.size]
                turned = "through" in patch.name or patch.type == "cyclic"
                assert patch.rotation_axis == ((0, 0, 1) if turned else None)
    assert sorted(cells) == list(range(sector.N_CELLS))
    for there, flux in ends.values():
        np.testing.assert_allclose(flux, -ends[there][1], atol=1e-12)


def test_the_layout_with_the_snapshots_is_read(split, tmp_path):
    case = sector.copy(split, tmp_path)
    assert (Store(case).layout.decomposed, Store(case).n_parts) == (False, 4)
    for name in ("0.05", "0.1"):
        shutil.rmtree(case / name)
    assert len(Store(case).times) == 5
    (case / "0.25").mkdir()
    with pytest.warns(ModelWarning, match="0.25 exist only in the undecomposed case"):
        assert Store(case).layout.decomposed


@pytest.mark.parametrize("lost", [1, 3])
def test_a_missing_processor_is_named(parts, lost):
    shutil.rmtree(parts / f"processor{lost}")
    with pytest.raises(CaseError, match=f"processor {lost} .*missing"):
        _ = Store(parts).topology


def test_too_many_ranks(parts, whole):
    with pytest.raises(CaseError, match="in 4 parts, which is too few for 5 ranks"):
        Store(parts, 0, 5)
    with pytest.raises(CaseError, match="not decomposed"):
        Store(whole, 0, 2)
