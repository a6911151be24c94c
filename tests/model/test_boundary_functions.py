"""Functions of time from a case's conditions, through a model file to a prediction."""

import numpy as np
import pytest

import ddrom
from tests import flows, openfoam


def test_the_snapshots_tell_whether_a_table_repeats_before_its_first_row(tmp_path):
    def speed(t):
        return 1.2 - 0.2 * abs((t - 3) % 2 - 1)

    flows.plug(
        tmp_path, speed, lambda t: -0.2 * np.sign((t - 3) % 2 - 1), np.arange(40) / 10 + 0.15
    )
    # In this spelling the table would hold its first row until t = 3.
    table = b"uniformValue table ((3 (1 0 0)) (4 (1.2 0 0)) (5 (1 0 0))); outOfBounds repeat;"
    for path in tmp_path.glob("*/U"):
        path.write_bytes(path.read_bytes().replace(b"fixedValue;", b"uniformFixedValue; " + table))
    run = ddrom.reduce(ddrom.Case(tmp_path)).model(closure="none").solve(7.5)
    assert run.field("U", 7.5).patches["inlet"][0, 0] == pytest.approx(speed(7.5))


def test_a_model_names_what_it_does_not_understand_and_holds_no_path(tmp_path):
    case = tmp_path / "private-folder/pipe"
    flows.plug(case, lambda t: 1 + t / 10, lambda t: 0.1, np.linspace(0.1, 2, 20))
    openfoam.write(case, "constant/fvOptions", "push { type meanVelocityForce; }")
    coded = b"uniformFixedValue; uniformValue { type coded; }"
    for path in case.glob("*/U"):
        path.write_bytes(path.read_bytes().replace(b"fixedValue;", coded))
    with pytest.warns(ddrom.ModelWarning) as caught:
        ddrom.reduce(ddrom.Case(case)).model(closure="none").save(tmp_path / "model.h5")
    assert any("inlet is not understood: the function coded" in str(w.message) for w in caught)
    contents = (tmp_path / "model.h5").read_bytes()
    assert b"pipe/constant/fvOptions" in contents
    assert b"private-folder" not in contents
