import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest

from ddrom._errors import CaseError, ModelWarning
from ddrom.case import physics
from ddrom.foam.dictionary import TRANSPORT_FILES
from ddrom.foam.store import Store
from ddrom.foam.writing.template import CaseTemplate
from ddrom.foam.writing.writer import write_case
from tests import openfoam
from tests.reading import forms, sector
from tests.reading.forms import Form


def contents_of(case, names, count=None):
    """What a model keeps of a case, and its first `count` snapshots as frames."""
    store = Store(case)
    folders = [folder for folder in store.times if folder.value][:count]
    template = CaseTemplate.from_arrays(CaseTemplate.capture(store, folders[-1], names).to_arrays())
    frames = [(f.value, {n: forms.read(store, n, [f])[0] for n in names}) for f in folders]
    return store.topology, template, frames


@pytest.fixture
def flow(tmp_path):
    forms.write_flow(tmp_path / "case")
    return contents_of(tmp_path / "case", ["U", "p"])


def test_a_written_case_reads_back(tmp_path, flow):
    write_case(tmp_path / "new", *flow)
    forms.assert_same_mesh(Store(tmp_path / "new").topology, flow[0])
    assert [folder.name for folder in Store(tmp_path / "new").times] == ["0.1", "0.2", "0.3"]
    for name in ("U", "p"):
        written, original = (forms.read(tmp_path / case, name) for case in ("new", "case"))
        np.testing.assert_array_equal(written, original)


def test_viscosity_and_conditions_can_be_replaced(tmp_path):
    forms.write_flow(tmp_path / "case")
    openfoam.write(tmp_path / "case", "constant/physicalProperties", "nu 10 [cSt]; rho 2;")
    contents = contents_of(tmp_path / "case", ["U"])
    write_case(tmp_path / "new", *contents, nu=0.25, fixed=[("U", "inlet")])
    assert physics.viscosity(tmp_path / "new") == 0.25
    store = Store(tmp_path / "new")
    conditions = store.describe("U", store.times[0]).conditions
    assert (conditions["inlet"].type, conditions["Wall"].type) == ("fixedValue", "calculated")


@pytest.mark.parametrize("form", [Form(), Form(arch=False), Form(binary=True, label_bits=64)])
def test_vtk_opens_a_written_case(tmp_path, form):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOGeometry import vtkOpenFOAMReader

    forms.write_flow(tmp_path / "case", form=form)
    flow = contents_of(tmp_path / "case", ["U", "p"])
    write_case(tmp_path / "new", *flow)
    reader = vtkOpenFOAMReader()
    reader.SetFileName(str(tmp_path / "new/new.foam"))
    reader.UpdateInformation()
    reader.EnableAllPatchArrays()
    reader.UpdateTimeStep(0.2)
    assert vtk_to_numpy(reader.GetTimeValues()).tolist() == [0.1, 0.2, 0.3]
    mesh, _, frames = flow
    cells, inlet = reader.GetOutput().GetBlock(0), reader.GetOutput().GetBlock(1).GetBlock(0)
    for block, nodes in ((cells, slice(mesh.n_cells)), (inlet, mesh.patch_nodes["inlet"])):
        found = vtk_to_numpy(block.GetCellData().GetArray("U"))
        np.testing.assert_array_equal(found, frames[1][1]["U"][nodes])


@pytest.mark.openfoam
@pytest.mark.parametrize("layout", ["whole", "parts", "no addressing"])
def test_the_solver_restarts_after_the_original_is_deleted(split, tmp_path, layout):
    case = sector.copy(split, tmp_path / "original")
    if layout != "whole":
        sector.keep_only_parts(case)
    if layout == "no addressing":
        sector.remove_addressing(case)
    contents = contents_of(case, ["U", "p", "phi", "nut"], count=2)
    store = Store(case)
    types = store.describe("U", store.times[2]).conditions
    expected = forms.read(store, "U", store.times[-1:])
    shutil.rmtree(tmp_path / "original")

    write_case(tmp_path / "new", *contents)
    assert "Mesh OK" in openfoam.run(tmp_path / "new", "checkMesh")
    openfoam.run(tmp_path / "new", "pimpleFoam")
    store = Store(tmp_path / "new")
    assert [folder.name for folder in store.times] == ["0.05", "0.1", "0.15", "0.2"]
    assert store.describe("U", store.times[1]).conditions == types
    np.testing.assert_allclose(forms.read(store, "U", store.times[-1:]), expected, atol=1e-8)


def test_only_a_written_case_is_replaced_and_only_if_asked(tmp_path, flow):
    mesh, template, frames = flow
    write_case(tmp_path / "new", *flow)
    with pytest.raises(CaseError, match="overwrite=True"):
        write_case(tmp_path / "new", *flow)
    write_case(tmp_path / "new", mesh, template, frames[:1], overwrite=True)
    assert len(Store(tmp_path / "new").times) == 1

    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/thesis").touch()
    (tmp_path / "link").symlink_to(tmp_path / "case")
    for name in ("notes", "notes/thesis", "case", "link", "."):
        with pytest.raises(FileExistsError):
            write_case(tmp_path / name, *flow, overwrite=True)


def test_an_original_that_ddrom_wrote_is_kept_also_after_a_move(tmp_path, flow):
    mesh, template, frames = flow
    for name in ("new", "second", "outer", "outer/inner"):
        write_case(tmp_path / name, *flow)
    template = contents_of(tmp_path / "new", ["U", "p"])[1]
    template = template.protecting([tmp_path / "second", tmp_path / "outer/inner"])
    (tmp_path / "new").rename(tmp_path / "moved")
    for name in ("moved", "second", "outer", "outer/inner"):
        with pytest.raises(CaseError, match="holds the original case"):
            write_case(tmp_path / name, mesh, template, frames, overwrite=True)


def test_a_template_of_format_1_still_guards_its_source(tmp_path, flow):
    mesh, template, frames = flow
    write_case(tmp_path / "new", *flow)
    arrays = template.to_arrays()
    index = json.loads(arrays["index"].tobytes()) | {"source": str(tmp_path.resolve() / "new")}
    del index["originals"], index["mesh"]
    old = CaseTemplate.from_arrays(
        arrays | {"index": np.frombuffer(json.dumps(index).encode(), "u1")}
    )
    with pytest.raises(CaseError, match="holds the original case"):
        write_case(tmp_path / "new", mesh, old, frames, overwrite=True)


def test_a_template_holds_no_path_of_its_case_and_pickles(tmp_path):
    case = tmp_path / "private-folder"
    forms.write_flow(case, ["1"])
    openfoam.write(case, "constant/fvOptions", f'a {{ file "{case}/constant/t"; }}')
    forms.replace_in(case / "1/U", "type calculated;", f'type a; dataDir "{case}/constant/d";')
    mesh, template, frames = pickle.loads(pickle.dumps(contents_of(case, ["U"])))
    assert not any(b"private-folder" in array.tobytes() for array in template.to_arrays().values())
    write_case(tmp_path / "new", mesh, template, frames)
    assert '"$FOAM_CASE/constant/t"' in (tmp_path / "new/constant/fvOptions").read_text()


def test_the_viscosity_is_replaced_in_each_file_and_in_its_spelling(tmp_path):
    forms.write_flow(tmp_path / "case")
    bodies = ("viscosityModel constant; nu 1;", "nu nu [0 2 -1 0 0 0 0] 1;")
    for name, body in zip(TRANSPORT_FILES, bodies, strict=True):
        openfoam.write(tmp_path / "case", name, body)
    write_case(tmp_path / "new", *contents_of(tmp_path / "case", ["U"]), nu=0.25)
    for name, body in zip(TRANSPORT_FILES, bodies, strict=True):
        written = " ".join((tmp_path / "new" / name).read_text().split())
        assert written.endswith(body.replace(" 1;", " 0.25;"))


def test_what_will_not_restart_as_predicted_is_named(tmp_path):
    mesh = forms.write_flow(tmp_path / "case", ["1"])
    forms.write_field(tmp_path / "case/1/T", mesh, forms.random_values(mesh, 1))
    openfoam.write(tmp_path / "case", TRANSPORT_FILES[1], "transportModel BirdCarreau;")
    with pytest.warns(ModelWarning) as caught:
        write_case(tmp_path / "new", *contents_of(tmp_path / "case", ["U", "p"]), nu=0.25)
    viscosity, frozen = (str(each.message) for each in caught)
    assert "BirdCarreau" in viscosity
    assert "does not predict T." in frozen


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    "form",
    [
        Form(binary=True),
        Form(binary=True, arch=False),
        Form(binary=True, label_bits=64),
        Form(binary=True, label_bits=64, scalar_bits=32, arch=False, gzipped=True),
        Form(label_bits=64),
        Form(arch=False),
    ],
)
def test_the_mesh_keeps_the_form_that_its_solver_reads(tmp_path, form, compact):
    forms.write_flow(tmp_path / "case", ["1"], replace(form, compact_faces=compact))
    mesh, template, frames = contents_of(tmp_path / "case", ["U", "p"])
    write_case(tmp_path / "new", mesh, template, frames)
    forms.assert_same_mesh(Store(tmp_path / "new").topology, mesh)
    np.testing.assert_array_equal(forms.read(tmp_path / "new", "U")[0], frames[0][1]["U"])
    faces = (tmp_path / "new/constant/polyMesh/faces").read_bytes()
    assert (b"faceCompactList" if compact else b"faceList") in faces
    arch = b"label=%d;scalar=%d" % (form.label_bits, form.scalar_bits)
    assert (arch if form.binary or form.arch else b"ascii") in faces
    assert arch in (tmp_path / "new/1/U").read_bytes()


@pytest.mark.openfoam
@pytest.mark.parametrize("form", [Form(binary=True), Form(arch=False)])
def test_openfoam_reads_a_written_face_list(tmp_path, form):
    forms.write_mesh(tmp_path / "case", mesh := forms.cube(), form)
    forms.write_field(tmp_path / "case/1/p", mesh, forms.random_values(mesh, 1))
    groups = ["ddt", "grad", "div", "laplacian", "interpolation", "snGrad"]
    openfoam.write(
        tmp_path / "case", "system/fvSchemes", "".join(f"{g}Schemes {{}}" for g in groups)
    )
    openfoam.write(tmp_path / "case", "system/fvSolution", "")
    write_case(tmp_path / "new", *contents_of(tmp_path / "case", ["p"]))
    assert "Total volume = 27." in openfoam.run(tmp_path / "new", "checkMesh")


def test_a_cyclic_that_held_both_sides_is_written_so(tmp_path):
    mesh = forms.strip()
    ends = replace(mesh.patches[0], name="ends", type="cyclic", size=2)
    mesh = replace(mesh, patches=(ends, *mesh.patches[3:]))
    forms.write_mesh(tmp_path / "case", mesh)
    for name in ("p", "T"):
        forms.write_field(tmp_path / "case/1" / name, mesh, forms.random_values(mesh, 1))
    with pytest.warns(ModelWarning, match="predict T"):
        write_case(tmp_path / "new", *contents_of(tmp_path / "case", ["p"]))
    for name in ("constant/polyMesh/boundary", "1/p", "1/T"):
        assert b"half" not in (tmp_path / "new" / name).read_bytes()
    forms.assert_same_mesh(Store(tmp_path / "new").topology, Store(tmp_path / "case").topology)
    for name in ("p", "T"):
        written, original = (forms.read(tmp_path / case, name) for case in ("new", "case"))
        np.testing.assert_array_equal(written, original)


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_nothing_half_written_stays(tmp_path, flow, failure):
    mesh, template, frames = flow
    write_case(tmp_path / "new", *flow)

    def failing():
        yield frames[0]
        raise failure

    for name in ("new", "other"):
        with pytest.raises((KeyboardInterrupt, CaseError)):
            write_case(tmp_path / name, mesh, template, failing(), overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case", "new"]
    assert len(Store(tmp_path / "new").times) == 3


@pytest.mark.parametrize(
    "change",
    [
        {"files": {"system/../../x": [0, 0]}},
        {"files": {"/tmp/x": [0, 0]}},
        {"frozen": {"../x": [0, 0]}},
        {"mesh": {}},
        {"files": {"system/x": [0, 10**12]}},
        {"forms": None},
    ],
)
def test_a_loaded_template_is_checked(flow, change):
    arrays = flow[1].to_arrays()
    index = json.dumps(json.loads(arrays["index"].tobytes()) | change).encode()
    with pytest.raises(ValueError, match=r"lead out|outside|damaged"):
        CaseTemplate.from_arrays({**arrays, "index": np.frombuffer(index, np.uint8)})


def test_an_odd_patch_name_stays_text(tmp_path):
    forms.write_flow(tmp_path / "case", ["1"])
    for name in ("constant/polyMesh/boundary", "1/U", "1/p"):
        forms.replace_in(tmp_path / "case" / name, "out-let", '"$a; #include \\"b\\" {"')
    write_case(tmp_path / "new", *contents_of(tmp_path / "case", ["U"]))
    assert Store(tmp_path / "new").topology.patches[2].name == '$a; #include "b" {'
    written, original = (forms.read(tmp_path / case, "U") for case in ("new", "case"))
    np.testing.assert_array_equal(written, original)
