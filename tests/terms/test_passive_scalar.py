"""A scalar that a function object transports, as OpenFOAM solves it."""

import shutil
from pathlib import Path

import pytest

import ddrom
from tests.openfoam import run

pytestmark = [pytest.mark.openfoam, pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")]


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    source = Path(__file__).parents[2] / "of_cases/mixing_junction"
    root = shutil.copytree(source, tmp_path_factory.mktemp("junction") / "case")
    control = root / "system/controlDict"
    control.write_text(f"{control.read_text()} endTime 4; writeInterval 2;")
    run(root, "./Allrun")
    return ddrom.Case(root, start=0.8)


def test_it_is_predicted_saved_and_written(junction, tmp_path):
    ddrom.build(junction, modes=10, closure="none", output=tmp_path / "model.h5")
    model = ddrom.load(tmp_path / "model.h5")
    assert model.parameters["branch.T"] == pytest.approx((330, 330))
    assert model.parameters["heat.D"] == (0.01, 0.01)
    assert model.solve().errors(junction).fields["T"].mean() < 0.02
    model.solve().write(tmp_path / "written")
    found, true = (c.field("T", 4).cells for c in (ddrom.Case(tmp_path / "written"), junction))
    assert found == pytest.approx(true, abs=1)


def test_it_is_linear_in_the_inlets_temperatures(junction):
    model = ddrom.build(junction, modes=6, closure="none")
    usual, shifted = (
        model.solve(parameters={"main.T": 300 + shift, "branch.T": 330 + shift})
        for shift in (0, 500)
    )
    assert shifted.field("T").cells - 500 == pytest.approx(usual.field("T").cells)
    assert shifted.a == pytest.approx(usual.a)
