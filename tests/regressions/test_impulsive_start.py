"""Snapshots from the solver's very first steps."""

import shutil
from pathlib import Path

import pytest

import ddrom
from tests import openfoam

STEP = Path(__file__).parents[2] / "of_cases/step"


@pytest.mark.openfoam
@pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
def test_the_warning_names_a_start_that_leaves_the_spike_out(tmp_path):
    case = shutil.copytree(STEP, tmp_path / "step")
    with (case / "system/controlDict").open("a") as control:
        control.write("deltaT 1e-4; endTime 12e-4; writeControl timeStep; writeInterval 1;\n")
    openfoam.run(case, "./Allrun")

    def spikes(start):
        model = ddrom.reduce(ddrom.Case(case, start=start)).model(2, closure="none")
        return [warning for warning in model.summary.warnings if "spike" in warning]

    (warning,) = spikes(None)
    assert spikes(float(warning.split("start=")[1].split()[0])) == []
