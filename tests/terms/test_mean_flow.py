"""A periodic channel whose mean velocity a force holds."""

import numpy as np
import pytest

import ddrom
from tests.openfoam import run, write
from tests.terms import duct
from tests.terms.test_solver_steps import append

pytestmark = [pytest.mark.openfoam, pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")]


def channel(root, speed, timing=""):
    duct.set_up(root)
    for name in ("0/T", "0/p_rgh", "0/alphat", "constant/g"):
        (root / name).unlink()
    mesh = root / "system/blockMeshDict"
    text = mesh.read_text().replace("(12 8 1)", "(2 16 1)")
    for own, other in (("inlet", "outlet"), ("outlet", "inlet")):
        text = text.replace(
            f"{own} {{ type patch;", f"{own} {{ type cyclic; neighbourPatch {other};"
        )
    mesh.write_text(text)
    for name, dimensions, value, wall in (
        ("U", "1 -1", f"({speed} 0 0)", "noSlip"),
        ("p", "2 -2", 0, "zeroGradient"),
    ):
        write(
            root,
            f"0/{name}",
            f"""dimensions [0 {dimensions} 0 0 0 0]; internalField uniform {value}; boundaryField {{
            "floor|roof" {{ type {wall}; }} ".*let" {{ type cyclic; }}
            sides {{ type empty; }} }}""",
            "volVectorField" if name == "U" else "volScalarField",
        )
    force = f"type meanVelocityForce; selectionMode all; fields (U); Ubar ({speed} 0 0); {timing}"
    write(root, "constant/fvOptions", f"pump {{ {force} }}")
    append(
        root,
        "system/controlDict",
        "application pimpleFoam; #remove functions\n deltaT 0.002; writeInterval 10; endTime 1;",
    )
    append(
        root,
        "system/fvSolution",
        """solvers { "p.*" { solver PCG; preconditioner DIC; tolerance 1e-11; } }
        PIMPLE { pRefCell 0; pRefValue 0; }""",
    )
    run(root, "blockMesh")
    run(root, "pimpleFoam")
    return ddrom.Case(root, start=0.1)


def test_the_mean_is_held_at_another_speed(tmp_path):
    training = channel(tmp_path / "slow", 1, "timeStart 0; duration 1e6;")
    model, unseen = ddrom.build(training, modes=4, closure="none"), channel(tmp_path / "fast", 3)
    assert model.parameters["pump.Ubar"] == (1, 1)
    assert not any("fvOptions" in warning for warning in model.summary.warnings)
    prediction = model.solve(initial=unseen)
    assert prediction.errors(unseen).velocity.max() < 1e-3
    mean = np.average(prediction.field("U").cells[:, 0], weights=unseen.mesh.volumes)
    assert mean == pytest.approx(3, rel=1e-9)


def test_a_source_that_stops_within_the_window_is_warned_of(tmp_path):
    notes = ddrom.inspect(channel(tmp_path, 1, "timeStart 0; duration 0.5;")).notes
    assert any("timeStart and duration" in note for note in notes)
