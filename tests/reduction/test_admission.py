import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import ddrom
from ddrom.case.admission import admit
from ddrom.case.case import window_of
from ddrom.fv.mesh import Mesh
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


def pair(tmp_path, mesh, **options):
    first = flows.rich(tmp_path / "one", mesh, count=3, turbulent=True)
    second = flows.rich(tmp_path / "two", mesh, count=3, turbulent=True, **options)
    return [window_of(ddrom.Case(root)) for root in (first, second)]


@pytest.mark.parametrize("shift", [0, 5e6])
@pytest.mark.parametrize(
    ("move", "same"),
    [
        (lambda x: x * (1 + 2e-6), True),
        (lambda x: x + 1e-3, False),
        (lambda x: x + 1e-3 * x * (1 - x), False),
    ],
)
def test_meshes_are_told_apart_at_any_distance_from_the_origin(shift, move, same):
    box = shapes.box(4, 4)
    one, two = (Mesh(replace(box, points=x + shift)) for x in (box.points, move(box.points)))
    assert one.same_as(two) is same
    assert one.volumes == pytest.approx(Mesh(box).volumes, rel=1e-7)


@pytest.mark.parametrize(
    ("options", "files", "told"),
    [
        ({"nu": 0.1}, {}, None),
        ({"div": "Gauss upwind"}, {}, "convection scheme is `Gauss linear`.*`Gauss upwind`"),
        ({"laplacian": "Gauss linear orthogonal"}, {}, "laplacian scheme.*orthogonal"),
        ({}, {"turbulenceProperties": "simulationType RAS; RAS { model kOmega; }"}, "kOmega"),
        (
            {},
            {"turbulenceProperties": "RAS { model kEpsilon; kEpsilonCoeffs { Cmu 0.1; } }"},
            "kEpsilon, Cmu 0.1",
        ),
        ({}, {"turbulenceProperties": "RAS { model kEpsilon; turbulence on; }"}, None),
        ({}, {"turbulenceProperties": "RAS { model kEpsilon; turbulence off; }"}, "turbulence off"),
        ({}, {"transportProperties": "transportModel Casson; m 0.1;"}, "Casson"),
        ({}, {"fvOptions": "push { type meanVelocityForce; }"}, "push.*absent"),
        ({}, {"g": "value (0 -1 0);"}, "gravity"),
    ],
)
def test_each_difference_between_cases_is_told(tmp_path, options, files, told):
    windows = pair(tmp_path, shapes.box(3, 3), **options)
    for name, text in files.items():
        write(windows[1].root, f"constant/{name}", text)
    found = [w for each in admit(windows) for w in each.warnings if "cases differ" in w]
    assert [bool(re.search(told, warning)) for warning in found] == [True] * bool(told)


def test_sources_that_differ_only_in_a_coefficient_are_told(tmp_path):
    windows = pair(tmp_path, shapes.box(3, 3))
    for window, speed in zip(windows, (1, 2), strict=True):
        write(window.root, "constant/fvOptions", f"push {{ type a; Ubar ({speed} 0 0); }}")
    assert re.search(r"push.*\(1 0 0\).*\(2 0 0\)", admit(windows)[1].warnings[-1])


@pytest.mark.parametrize("name", ["U", "p", "nut"])
def test_one_snapshot_with_other_dimensions_is_refused(tmp_path, name):
    flows.rich(tmp_path, shapes.box(3, 3), count=5, turbulent=True)
    path = tmp_path / "0.6" / name
    path.write_bytes(re.sub(rb"\[.*?\]", b"[1 -1 -2 0 0 0 0]", path.read_bytes(), count=1))
    with pytest.raises(ddrom.CaseError, match=rf"0.6/{name}: the dimensions are \[1 -1 -2"):
        ddrom.reduce(ddrom.Case(tmp_path))


def test_dimensions_may_be_spelled_otherwise_in_one_snapshot(tmp_path):
    flows.rich(tmp_path, shapes.box(3, 3), count=5)
    expected = ddrom.reduce(ddrom.Case(tmp_path)).eigenvalues["U"]
    path = tmp_path / "0.6/U"
    path.write_bytes(re.sub(rb"\[.*?\]", b"[m/s]", path.read_bytes(), count=1))
    assert np.array_equal(ddrom.reduce(ddrom.Case(tmp_path)).eigenvalues["U"], expected)


def test_cases_whose_dimensions_differ_are_refused(tmp_path):
    windows = pair(tmp_path, shapes.box(3, 3))
    for path in windows[1].root.glob("*/p"):
        path.write_bytes(path.read_bytes().replace(b"[0 2 -2", b"[0 0 0"))
    with pytest.raises(ddrom.CaseError, match="give p different dimensions"):
        admit(windows)


def test_a_source_on_temperature_changes_no_prediction(tmp_path):
    root = flows.rich(tmp_path, shapes.box(4, 4), count=12)
    with warnings.catch_warnings(action="ignore"):
        plain = ddrom.reduce(ddrom.Case(root)).model(3).solve().field("U", 2.4).cells
        write(
            root, "constant/fvOptions", "heater { type semiImplicitSource; sources { T (1 0); } }"
        )
        heated = ddrom.reduce(ddrom.Case(root)).model(3).solve().field("U", 2.4).cells
    assert np.array_equal(plain, heated)
