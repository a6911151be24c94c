"""A scalar on a flow that the solver leaves as it is."""

import numpy as np
import pytest

import ddrom
from tests.openfoam import run
from tests.terms import duct
from tests.terms.test_solver_steps import append

pytestmark = [pytest.mark.openfoam, pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")]


def transported(root, diffusivity, **settings):
    duct.set_up(root, **settings)
    for name in ("0/p", "0/p_rgh", "0/alphat", "constant/fvOptions", "constant/g"):
        (root / name).unlink()
    append(root, "constant/transportProperties", f"DT {diffusivity};")
    append(root, "system/controlDict", "application scalarTransportFoam; #remove functions")
    append(root, "system/fvSolution", "SIMPLE { }")
    run(root, "scalarTransportFoam")
    return ddrom.Case(root, start=0.1)


def test_it_is_predicted_at_another_diffusivity_and_history(tmp_path):
    training = [
        transported(tmp_path / "slow", 0.02, roof="table ((0 310) (1 330) (2 300))"),
        transported(tmp_path / "fast", 0.1, gradient=-30, roof="table ((0 320) (2 300))"),
    ]
    unseen = transported(tmp_path / "unseen", 0.05, gradient=5, roof="table ((0 305) (2 325))")
    assert not ddrom.inspect(unseen).obstacles
    model = ddrom.build(training)
    assert model.parameters["DT"] == (0.02, 0.1)
    prediction = model.solve(initial=unseen, like=unseen)
    errors = prediction.errors(unseen)
    assert errors.fields["U"].max() < 1e-9
    assert errors.fields["T"].mean() < min(0.05, 1.5 * errors.floors["T"].mean())
    assert model.report(tmp_path / "report.html", training).verdict != "no"

    model.solve(1, initial=unseen, like=unseen, parameters={"roof.T": 315}).write(
        root := tmp_path / "written"
    )
    run(root, "scalarTransportFoam")
    assert np.ptp(ddrom.Case(root).field("T", 2).cells) > 5
