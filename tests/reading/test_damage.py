"""A damaged case is refused with the file and the cause, and never read as something else."""

import os
from dataclasses import replace

import numpy as np
import pytest

from ddrom._errors import CaseError
from ddrom.foam.store import Store
from tests.reading import forms
from tests.reading.forms import Form

ENCODINGS = pytest.mark.parametrize(
    "form",
    [Form(), Form(binary=True), Form(binary=True, arch=False), Form(gzipped=True)],
    ids=["ascii", "binary", "no arch", "gzip"],
)


@ENCODINGS
@pytest.mark.parametrize("name", ["0.2/U", "*/*/points", "*/*/faces", "*/*/owner", "*/*/boundary"])
def test_a_file_cut_anywhere_is_refused_or_complete(tmp_path, form, name):
    forms.write_flow(tmp_path, ["0.2"], form)
    clean, (path,) = forms.read(tmp_path, "U"), tmp_path.glob(f"{name}*")
    size, refused = path.stat().st_size, 0
    lengths = range(size - 1, -1, -max(1, size // 40))
    for length in lengths:
        os.truncate(path, length)
        try:
            np.testing.assert_array_equal(forms.read(tmp_path, "U"), clean)
        except CaseError as error:
            assert str(path).removesuffix(".gz") in str(error)
            refused += 1
    assert refused >= 0.8 * len(lengths)


@ENCODINGS
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_value_that_is_not_finite_names_the_file(tmp_path, form, bad):
    mesh = forms.write_flow(tmp_path, form=form)
    values = forms.random_values(mesh, 3)
    values[2, 1] = bad
    forms.write_field(tmp_path / "0.2/U", mesh, values, form)
    with pytest.raises(CaseError, match=r"0\.2/U.*not finite") as caught:
        forms.read(tmp_path, "U", threads=2)
    assert "end=" not in str(caught.value)


@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 0)])
def test_a_half_written_last_folder_says_how_to_leave_it_out(tmp_path, damage):
    forms.write_flow(tmp_path)
    damage(tmp_path / "0.3/p")
    with pytest.raises(CaseError, match=r"0\.3/p.*end=0\.2 \(--end 0\.2\)"):
        forms.read(tmp_path, "p")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("volScalarField", "volVectorField", "the class is 'volVectorField', not volScalarField"),
        ("\n3\n(\n", "\n4\n(\n", r"line \d+: a list declares 4 items and has 3"),
        ("\n3\n(\n", "\n2\n(\n", r"line \d+: expected '\)' after the 2 items"),
        ("\n3\n(\n", "\n4\n(\n1\n", "internalField: the list has 4 values where the mesh needs 3"),
        ("\n3\n(\n", "\n4\n(\n1,5\n", "expected a number, found '1,5'"),
        ("\n3\n(\n", "\n5\n(\n1.5.5\n", "expected a number, found '1.5.5'"),
        ("internalField", "internalField uniform 1e999; other", "not finite"),
        ("internalField", "internalField uniform nan; other", "expected a finite number"),
        ("internalField", "internalField nonuniform 2000000000{1}; other", "the mesh needs 3"),
        ("format ascii", "format binary", "binary list does not end"),
        ("format ascii", "format hdf5", "not ascii or binary"),
    ],
)
def test_a_field_that_does_not_fit(tmp_path, old, new, message):
    forms.write_flow(tmp_path)
    forms.replace_in(tmp_path / "0.2/p", old, new)
    with pytest.raises(CaseError, match=rf"0\.2/p.*{message}"):
        forms.read(tmp_path, "p")


@pytest.mark.parametrize(
    ("array", "index", "value", "message"),
    [
        ("owner", 4, -1, "owner, item 4: cell -1"),
        ("owner", 4, 2**31 - 1, "owner, item 4: cell 2147483647"),
        ("owner", 4, 3, "owner: .*cell 3 only 1 faces"),
        ("neighbour", 0, 0, "neighbour, item 0: a cell is its own neighbour"),
        ("face_points", 5, 30, "faces, item 5: .*point 30"),
        ("face_offsets", 1, 2, "faces, face 0: it has fewer than three points"),
        ("points", (1, 1), np.nan, "points, point 1: a coordinate is not finite"),
    ],
)
def test_indices_are_checked(tmp_path, array, index, value, message):
    mesh = forms.strip()
    getattr(mesh, array)[index] = value
    forms.write_mesh(tmp_path, mesh, Form(binary=True, compact_faces=True))
    with pytest.raises(CaseError, match=message):
        _ = Store(tmp_path).topology


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("boundary", "nFaces 1;", "nFaces 2;", "patch inlet.2: startFace is 3"),
        ("boundary", "nFaces 6;", "nFaces 5;", "the patches end at face"),
        ("boundary", "nFaces 1;", "nFaces -1;", "patch inlet: needs"),
        ("boundary", "inlet.2", "inlet", "given twice"),
        ("boundary", "type patch;", "type cyclic;", "a cyclic needs a neighbourPatch"),
        ("boundary", "type patch;", "type cyclic; neighbourPatch x;", "no other patch x"),
        ("boundary", "type patch;", "type processor;", "one part of a decomposed case"),
        ("neighbour", "\n2\n(\n1\n2\n)", "2000000000{1}", "the mesh has room for 23"),
        ("neighbour", "\n1\n2\n)", "\n1\n2.5\n)", "not a 32-bit integer"),
        ("faces", "23(", "2000000000(", "too short for 2000000000 faces"),
    ],
)
def test_a_mesh_that_does_not_fit(tmp_path, name, old, new, message):
    forms.write_mesh(tmp_path, forms.strip())
    forms.replace_in(tmp_path / "constant/polyMesh" / name, old, new)
    with pytest.raises(CaseError, match=message):
        _ = Store(tmp_path).topology


def test_fields_on_a_renumbered_mesh_are_refused(tmp_path):
    mesh = forms.write_flow(tmp_path)
    forms.write_mesh(tmp_path, replace(mesh, owner=2 - mesh.owner), folder="0.3")
    with pytest.raises(CaseError, match=r"on the mesh in 0\.3/polyMesh.*end="):
        forms.read(tmp_path, "U")


def test_what_is_not_a_case(tmp_path):
    with pytest.raises(CaseError, match="none: cannot be read as a case folder"):
        Store(tmp_path / "none")
    (tmp_path / "constant/fluid/polyMesh").mkdir(parents=True)
    with pytest.raises(CaseError, match=r"boundary: the file is missing.*regions fluid"):
        _ = Store(tmp_path).topology


def test_a_pipe_does_not_hang(tmp_path):
    forms.write_flow(tmp_path)
    os.mkfifo(tmp_path / "0.1/k")
    with pytest.raises(CaseError, match="not a regular file"):
        forms.read(tmp_path, "k")
