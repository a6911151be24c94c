import numpy as np
import pytest

import ddrom
from tests import flows, shapes
from tests.openfoam import write


def test_snapshots_that_do_not_vary_are_refused(tmp_path):
    flows.plug(tmp_path, lambda t: 1, lambda t: 0.5, [1, 2, 3])
    with pytest.raises(ddrom.CaseError, match="snapshots do not vary"):
        ddrom.reduce(ddrom.Case(tmp_path))


def test_one_snapshot_is_refused(wake):
    with pytest.raises(ddrom.CaseError, match="one snapshot"):
        ddrom.reduce(ddrom.Case(wake, start=120))


def test_cases_on_different_meshes_are_refused_by_name(tmp_path):
    first = flows.rich(tmp_path / "square", shapes.box(4, 4), count=3)
    second = flows.rich(tmp_path / "stretched", shapes.box(4, 4, move=lambda x: x * 1.01), count=3)
    with pytest.raises(ddrom.CaseError, match=r"square and .*stretched lie on different meshes"):
        ddrom.reduce([ddrom.Case(first), ddrom.Case(second)])


def test_cases_with_different_boundary_types_are_refused_by_name(tmp_path):
    first, second = (flows.rich(tmp_path / name, count=3) for name in ("one", "two"))
    for path in second.glob("*/U"):
        path.write_bytes(path.read_bytes().replace(b"type slip", b"type noSlip"))
    with pytest.raises(ddrom.CaseError, match="U on patch 'top' is slip in one and noSlip"):
        ddrom.reduce([ddrom.Case(first), ddrom.Case(second)])


def test_a_source_is_built_with_a_warning_that_stays_in_the_summary(tmp_path):
    flows.taylor_green(tmp_path, 8)
    write(tmp_path, "constant/fvOptions", "push { type meanVelocityForce; }")
    with pytest.warns(ddrom.ModelWarning, match="fvOptions.*only the fitted closure"):
        reduction = ddrom.reduce(ddrom.Case(tmp_path))
    assert "fvOptions" in str(reduction.model().summary)


def test_the_case_is_never_written_to(tmp_path):
    root = flows.taylor_green(tmp_path / "case", 8)
    before = {path: path.stat().st_mtime_ns for path in root.rglob("*")}
    run = ddrom.reduce(ddrom.Case(root)).model().solve()
    run.write(tmp_path / "out")
    with pytest.raises(ddrom.CaseError, match="original case"):
        run.write(root, overwrite=True)
    assert {path: path.stat().st_mtime_ns for path in root.rglob("*")} == before


def test_a_pressure_that_is_only_noise_is_not_modelled(tmp_path):
    noise = np.random.default_rng(0)
    formulas = {
        "U": lambda x, y, z, t: (np.exp(-0.05 * np.pi**2 * t) * np.cos(np.pi * y), 0, 0),
        "p": lambda x, y, z, t: 1e-9 * noise.normal(size=len(x)),
    }
    shapes.write_flow(tmp_path, shapes.box(2, 20), np.arange(1, 20) / 4, formulas, {})
    summary = (model := ddrom.build(tmp_path)).summary
    assert (summary.pressure_modes, summary.warnings) == (0, ())
    assert "only the solver's noise" in summary.reasons[-1]
    assert model.solve().errors(ddrom.Case(tmp_path)).pressure.max() < 1e-7
    assert model.report(tmp_path / "report.html", tmp_path).verdict == "yes"
    assert type(summary.modes) is int
