import numpy as np
import pytest

import ddrom
from tests.openfoam import run


@pytest.mark.openfoam
def test_the_solver_restarts_from_a_prediction_and_follows_the_true_flow(
    wake_model, late, tmp_path
):
    wake_model.solve(118).write(root := tmp_path / "predicted", interval=100)
    with (root / "system/controlDict").open("a") as control:
        control.write("endTime 120; writeControl runTime; writeInterval 2;\n")
    run(root, "pimpleFoam")
    truth, volumes = late.field("U", 120).cells.T, late.mesh.volumes
    gap = ddrom.Case(root).field("U", 120).cells.T - truth
    assert np.sqrt(np.sum(gap**2 * volumes) / np.sum(truth**2 * volumes)) < 0.01
