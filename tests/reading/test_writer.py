import json
import shutil

import numpy as np
import pytest

from ddrom._errors import CaseError
from ddrom.case import physics
from ddrom.foam.store import Store
from ddrom.foam.writing.template import CaseTemplate
from ddrom.foam.writing.writer import write_case
from tests import openfoam
from tests.reading import forms, sector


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


def test_vtk_opens_a_written_case(tmp_path, flow):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOGeometry import vtkOpenFOAMReader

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
    with pytest.raises(CaseError, match="holds the original case"):
        write_case(tmp_path / "new", *contents_of(tmp_path / "new", ["U"]), overwrite=True)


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
        {"fluid": {"path": "../x", "body": [0, 0], "prefix": ""}},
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
