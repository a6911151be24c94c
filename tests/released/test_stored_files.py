"""Files that release 42e217f stored open whole, and give what they gave."""

import hashlib
import json

import numpy as np
import pytest

import ddrom

from . import observations
from .observations import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
MODELS = sorted(path.stem for path in FOLDER.glob("*.json"))
REDUCTIONS = list(observations.CUTS)


def check(name, stored):
    found = observations.of(name, stored)
    with np.load(FOLDER / f"{name}.npz") as expected:
        assert set(found) == set(expected)
        for key, values in expected.items():
            assert found[key].shape == values.shape, key
            # Every flow has sizes near one, so the second term is round-off.
            allowed = 1e-8 * np.abs(values).max(initial=0) + 1e-12
            assert np.abs(found[key] - values).max(initial=0) <= allowed, key
    if name in MODELS:
        assert observations.summary_of(stored) == json.loads((FOLDER / f"{name}.json").read_text())


def test_nothing_that_was_released_has_changed():
    lines = (FOLDER.parent / "SHA256SUMS").read_text().splitlines()
    sums = {name: digest for digest, name in map(str.split, lines)}
    assert {f"format-1/{path.name}" for path in FOLDER.iterdir()} <= set(sums)
    for name, digest in sums.items():
        assert hashlib.sha256((FOLDER.parent / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize("name", MODELS + REDUCTIONS)
def test_a_file_gives_its_results_also_after_saving_it_again(name, tmp_path):
    stored = ddrom.load(FOLDER / f"{name}.h5")
    assert isinstance(stored, ddrom.Model if name in MODELS else ddrom.Reduction)
    stored.save(tmp_path / "again.h5")
    check(name, stored)
    check(name, ddrom.load(tmp_path / "again.h5"))


@pytest.mark.parametrize("name", MODELS)
def test_a_model_writes_a_case_and_restarts_from_it(name, tmp_path):
    model = ddrom.load(FOLDER / f"{name}.h5")
    run = model.solve(2.5, dt=0.01)
    run.write(tmp_path / "case", interval=0.5)
    case = ddrom.Case(tmp_path / "case")
    assert case.times == pytest.approx([0.5, 1, 1.5, 2, 2.5])
    assert case.nu == pytest.approx(model.summary.nu[0])
    for field in observations.field_names(name):
        assert case.field(field, 2).cells == pytest.approx(run.field(field, 2).cells)
    assert all((case.path / file).is_file() for file in ("2/phi", "system/fvSchemes"))
    assert run.errors(case).velocity.max() < 1e-6
    restart = model.solve(2.5, dt=0.01, initial=ddrom.Case(case.path, start=1.5))
    assert restart.times[0] == pytest.approx(1.5)
    assert restart.errors(case).velocity[0] < 0.02


@pytest.mark.parametrize("name", REDUCTIONS)
def test_a_reduction_writes_its_modes_and_gives_a_default_model(name, tmp_path):
    reduction = ddrom.load(FOLDER / f"{name}.h5")
    reduction.write(tmp_path / "modes")
    for field in observations.field_names(name):
        written = ddrom.Case(tmp_path / "modes").field(field, 2)
        assert written.cells == pytest.approx(reduction.mode(field, 1).cells)
    assert reduction.model(4).summary.training_error["U"] < 0.05
