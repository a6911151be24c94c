"""Model files: whole or not at all, and never trusted when damaged."""

import resource
import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest

import ddrom
from ddrom.storage import archive
from tests import flows
from tests.inside import mesh_of, nodes_of

pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
STORED = Path(__file__).parents[1] / "released/format-1"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    root = tmp_path_factory.mktemp("files")
    model = ddrom.reduce(ddrom.Case(flows.rich(root / "case", turbulent=True)), modes=3).model(3)
    model.save(root / "model.h5")
    shutil.rmtree(root / "case")
    return model, root / "model.h5"


def test_a_model_runs_and_writes_after_its_case_is_deleted(saved, tmp_path):
    model, path = saved
    loaded = ddrom.load(path)
    assert loaded.summary == model.summary
    ours, theirs = loaded.solve(), model.solve()
    assert np.array_equal(ours.forces("floor").total, theirs.forces("floor").total)
    ours.write(tmp_path / "predicted", interval=1.5)
    written = ddrom.Case(tmp_path / "predicted")
    assert written.times == pytest.approx([0.2, 1.7, 3.2, 4.7, 4.8])
    for name in ("U", "p", "nut"):
        assert written.field(name, 1.7).cells == pytest.approx(theirs.field(name, 1.7).cells)


def test_a_reduction_is_saved_whole_and_writes_its_modes(consistent, tmp_path):
    consistent.save(tmp_path / "reduction.h5")
    loaded = ddrom.load(tmp_path / "reduction.h5")
    assert np.array_equal(loaded.operators["C"], consistent.operators["C"])
    assert loaded.model(3).solve().a == pytest.approx(consistent.model(3).solve().a)
    loaded.write(tmp_path / "modes")
    second = ddrom.Case(tmp_path / "modes").field("U", 2)
    assert nodes_of(second) == pytest.approx(nodes_of(consistent.mode("U", 1)))


def test_format_1_still_opens_and_gives_its_output():
    run = ddrom.load(STORED / "model.h5").solve(3, dt=0.05, nu=0.055, inflow={"inlet": 1.05})
    found = np.hstack([run.a, run.b, run.forces("floor").total, run.probe("p", [(0.4, 0.6, 0)])])
    assert found == pytest.approx(np.loadtxt(STORED / "expected.txt"), rel=1e-7, abs=1e-9)
    assert ddrom.load(STORED / "reduction.h5").model(3).summary.modes == 3


def test_format_1_gains_flows_and_averages():
    run = ddrom.load(STORED / "model.h5").solve(3)
    pressure, velocity = run.field("p"), run.field("U")
    areas = mesh_of(pressure).areas("inlet")
    sizes = np.linalg.norm(areas, axis=1)
    mean = np.average(pressure.patches["inlet"], weights=sizes)
    assert run.average("inlet", "p")[-1] == pytest.approx(mean)
    assert run.flux("inlet")[-1] == pytest.approx(np.sum(velocity.patches["inlet"] * areas))
    with pytest.raises(ValueError, match="no moments; build it again"):
        run.forces("floor").moment((0, 0, 0))


def test_a_full_disk_keeps_the_old_file(saved, tmp_path):
    (target := tmp_path / "model.h5").write_text("old")
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        for share in (0.01, 0.5, 0.99):
            room = int(share * saved[1].stat().st_size)
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
            with pytest.raises(ddrom.ModelFileError, match=r"cannot write .*File too large"):
                saved[0].save(target)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_ctrl_c_leaves_nothing(saved, tmp_path, monkeypatch):
    store = archive._store

    def interrupted(file, sink, place, array):
        store(file, sink, place, array)
        if "/p/" in place:
            raise KeyboardInterrupt

    monkeypatch.setattr(archive, "_store", interrupted)
    with pytest.raises(KeyboardInterrupt):
        saved[0].save(tmp_path / "model.h5")
    assert not list(tmp_path.iterdir())


def test_damage_anywhere_is_refused_or_harmless(saved, tmp_path):
    data, expected, refused = saved[1].read_bytes(), saved[0].solve().b, 0
    for place in np.random.default_rng(0).integers(0, len(data), 60):
        (path := tmp_path / f"{place}.h5").write_bytes(
            data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :]
        )
        try:
            assert np.array_equal(ddrom.load(path).solve().b, expected)
        except ddrom.ModelFileError:
            refused += 1
    assert refused > 30


def test_cut_off_foreign_newer_and_missing_files(saved, tmp_path):
    (tmp_path / "cut").write_bytes(saved[1].read_bytes()[:-100])
    (tmp_path / "text").write_text("a,b")
    h5py.File(tmp_path / "foreign", "w").close()
    with h5py.File(shutil.copy(saved[1], tmp_path / "newer"), "r+") as file:
        file.attrs["version"] = 3
    causes = {
        "cut": "damaged or cut off",
        "text": "not HDF5",
        "foreign": "ddrom did not write it",
        "newer": "format version 3.*upgrade",
        "missing": "No such file",
    }
    for name, cause in causes.items():
        with pytest.raises(ddrom.ModelFileError, match=cause):
            ddrom.load(tmp_path / name)
