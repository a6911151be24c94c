"""A program written against docs/api.md of release 42e217f."""

from pathlib import Path

import foamlib
import numpy as np
import pytest
from pytest import approx

import ddrom

from . import tiny
from .observations import FOLDER, SUMMARY

POINTS = [(0.5, 0.53, 0.05), (0.1, 0.1, 0.05)]
PAPER_CLOSURES = {
    "ppe": "velocity velocity-constrained laplacian-linear laplacian convection poisson "
    "poisson-full joint exact-velocity exact-laplacian exact-convection",
    "sup": "gradient divergence gradient-divergence exact-gradient exact-divergence",
}


@pytest.fixture(scope="module")
def case(channels):
    return ddrom.Case(channels[0])


@pytest.fixture(scope="module")
def reduction(case):
    return ddrom.reduce(case, modes=3)


@pytest.fixture(scope="module")
def model(reduction):
    return reduction.model(3, closure="none", scheme="backward")


@pytest.fixture(scope="module")
def wake(demo):
    return ddrom.Case(demo[0] / "cylinder", end=92.5)


@pytest.fixture(scope="module")
def paper(wake):
    return ddrom.reduce(wake, modes=4, operators="paper", supremizers="exact", memory="4GB")


def test_a_case_is_a_window(case, channels):
    assert (case.path, case.nu) == (channels[0], 0.1)
    assert case.times == approx(tiny.TIMES)
    window = ddrom.Case(path=str(channels[0]), start=0, end=0.4, stride=4, nu=0.3)
    assert window.times == approx([0, 0.2, 0.4])
    assert window.nu == 0.3
    assert ddrom.Case(foamlib.FoamCase(channels[0])).times == approx(tiny.TIMES)


def test_the_mesh_and_a_field(case):
    mesh, velocity = case.mesh, case.field(name="U", time=1)
    assert mesh.volumes == approx(np.full(48, tiny.DEPTH / 48))
    assert mesh.centres.shape == (48, 3)
    assert list(mesh.patches) == ["inlet", "outlet", "floor", "top", "sides"]
    floor = mesh.patches["floor"]
    assert (floor.name, floor.type, floor.size) == ("floor", "wall", 3)
    assert isinstance(velocity, ddrom.Field)
    assert velocity.name == "U"
    assert velocity.mesh.centres == approx(mesh.centres)
    assert velocity.cells[:, 0] == approx(tiny.channel_velocity(mesh.centres[:, 1], 1, 0.1))
    assert velocity.patches["floor"] == approx(np.zeros((3, 3)))
    assert case.field("p", 1).patches["inlet"] == approx(np.ones(16))


def test_fvc(case):
    velocity, pressure = case.field("U", 2), case.field("p", 2)
    gradient = ddrom.fvc.grad(velocity)
    assert isinstance(gradient, ddrom.Field)
    assert gradient.cells.shape == (48, 3, 3)
    assert ddrom.fvc.grad(pressure).cells == approx(np.tile([-1.0, 0, 0], (48, 1)), abs=1e-9)
    assert ddrom.fvc.div(velocity).cells == approx(np.zeros(48), abs=1e-9)
    assert ddrom.fvc.curl(velocity).cells[:, 2] == approx(-gradient.cells[:, 1, 0])
    assert ddrom.fvc.laplacian(pressure).cells == approx(np.zeros(48), abs=1e-9)
    assert ddrom.fvc.inner(pressure, pressure) == approx(case.mesh.volumes @ pressure.cells**2)


def test_a_symmetric_tensor_has_six_components(tmp_path):
    root = tiny.channel(tmp_path / "case")
    body = """dimensions [0 2 -2 0 0 0 0]; internalField uniform (1 2 3 4 5 6);
        boundaryField { "(inlet|outlet|floor|top)" { type zeroGradient; } sides { type empty; } }"""
    tiny.write(root / "1/R", body, "volSymmTensorField")
    assert ddrom.Case(root).field("R", 1).cells == approx(np.tile(np.arange(1, 7), (48, 1)))


def test_a_reduction(case, reduction):
    assert isinstance(reduction, ddrom.Reduction)
    for name in ("U", "p", "supremizer"):
        assert reduction.eigenvalues[name].sum() == approx(1, abs=1e-4)
        assert len(reduction.coefficients[name]) == 40
    modes = [reduction.mode(name="U", i=i) for i in range(3)]
    products = np.array([[ddrom.fvc.inner(f, g) for g in modes] for f in modes])
    assert products == approx(np.eye(3), abs=1e-6)
    assert reduction.operators["M"][:3, :3] == approx(products, abs=1e-6)
    projection = [ddrom.fvc.inner(case.field("U", 1), mode) for mode in modes]
    assert reduction.coefficients["U"][19] == approx(projection, abs=1e-7)

    reduction.save(path="reduction.h5")
    assert ddrom.load(path="reduction.h5").operators["B"] == approx(reduction.operators["B"])
    reduction.write(path="modes")
    with pytest.raises(ddrom.CaseError):
        reduction.write("modes")
    reduction.write("modes", overwrite=True)
    assert ddrom.Case("modes").field("U", 1).cells == approx(modes[0].cells)


def test_the_operators_have_the_shapes_of_the_notation(paper, wake):
    sizes = {"R": 8, "q": 4}
    shapes = {"M": "RR", "B": "RR", "BT": "RR", "C": "RRR", "H": "Rq", "P": "qR", "D": "qq"}
    consistent = ddrom.reduce(cases=[wake], modes=4, operators="consistent", memory="2GiB")
    for letter, shape in (shapes | {"G": "qRR", "N": "qR"}).items():
        expected = tuple(sizes[size] for size in shape)
        assert paper.operators[letter].shape == consistent.operators[letter].shape == expected
    inputs = len(paper.operators["E"])
    assert paper.operators["E"].shape == (inputs, 8, 8)
    assert paper.operators["DBC"].shape == (inputs, 8)
    assert paper.operators["L"].shape == (4, inputs)
    assert consistent.operators["L"].shape == (4, 8)


@pytest.mark.parametrize(
    ("formulation", "name"),
    [(key, name) for key, names in PAPER_CLOSURES.items() for name in names.split()],
)
def test_the_papers_closures(paper, formulation, name):
    rank = {} if name.startswith("exact") else {"rank": 1}
    summary = paper.model(3, formulation=formulation, closure=name, scheme="euler", **rank).summary
    assert (summary.operators, summary.formulation, summary.closure) == ("paper", formulation, name)
    assert dict(summary.ranks) == ({name: 1} if rank else {})


def test_the_arguments_of_a_model(paper):
    ranks = {"velocity": 2, "gradient": 1}
    model = paper.model(
        modes=3,
        pressure_modes=2,
        supremizer_modes=4,
        formulation="sup",
        closure=list(ranks),
        train=(83, 90),
        scheme="euler",
        penalty=500,
        rank=ranks,
    )
    summary, run = model.summary, model.solve(end=85, dt=0.05)
    assert (summary.modes, summary.pressure_modes, summary.supremizer_modes) == (3, 2, 4)
    assert (summary.scheme, dict(summary.ranks)) == ("euler", ranks)
    assert (run.a.shape, run.b.shape) == ((45, 7), (45, 2))


def test_the_summary_of_several_cases(channels):
    several = ddrom.reduce([ddrom.Case(path) for path in channels], supremizers="approximate")
    assert len(several.coefficients["U"]) == 120
    model = several.model()
    summary = model.summary
    assert isinstance(model, ddrom.Model)
    assert all(hasattr(summary, name) for name in SUMMARY)
    for name in ("error", "floor", "training_error", "training_floor", "left_out_error"):
        assert all(0 <= getattr(summary, name)[field] < 0.05 for field in "Up"), name
    assert (summary.operators, summary.formulation) == ("consistent", "ppe")
    assert summary.validated in (True, False)
    assert summary.dt > 0
    assert summary.left_out == "nu-0.12"
    assert (tuple(summary.window), tuple(summary.nu)) == ((0.05, 2), (0.1, 0.14))
    assert summary.period is None
    assert summary.inflow["inlet"] == approx((1, 1))
    texts = [summary.closure, summary.profiles["inlet"], *summary.reasons, *summary.warnings]
    assert all(isinstance(text, str) for text in texts)
    centre = model.solve(nu=0.13).probe("U", POINTS)[-1, 0, 0]
    assert centre == approx(tiny.channel_velocity(17 / 32, 2, 0.13)[0], rel=0.02)


@pytest.mark.parametrize("closure", ["auto", "residual"])
def test_fitted_closures(reduction, case, closure):
    assert reduction.model(3, closure=closure).solve().errors(case).velocity.mean() < 0.02


def test_a_trajectory(model, case):
    model.save(path="model.h5")
    run = ddrom.load("model.h5").solve(end=1.05, dt=0.003)
    assert isinstance(run, ddrom.Trajectory)
    assert run.times == approx(np.linspace(0.05, 1.05, 335))
    assert run.a.shape == (335, 3)
    assert run.b.shape == (335, model.summary.pressure_modes)
    exact = tiny.channel_velocity(case.mesh.centres[:, 1], 0.777, 0.1)
    assert run.field(name="U", time=0.777).cells[:, 0] == approx(exact, abs=0.01)
    assert run.probe(name="U", points=POINTS).shape == (335, 2, 3)
    assert run.probe("p", POINTS) == approx(np.tile([1 / 2, 5 / 6], (335, 1)), abs=1e-3)

    errors = run.errors(case=case)
    assert errors.times == approx(tiny.TIMES[:21])
    for values in (errors.velocity, errors.pressure, errors.velocity_floor, errors.pressure_floor):
        assert values.shape == (21,)
        assert 0 <= values.min() <= values.max() < 0.05
    assert (errors.velocity_floor <= errors.velocity + 1e-9).all()

    run.write(path="run", interval=0.4)
    assert ddrom.Case("run").times == approx([0.05, 0.45, 0.85, 1.05])
    with pytest.raises(ddrom.CaseError):
        run.write("run")
    run.write("run", overwrite=True)
    assert 2 <= len(ddrom.Case("run").times) <= 101
    assert ddrom.Case("run").field("U", 1.05).cells == approx(run.field("U", 1.05).cells)
    with pytest.raises(ddrom.CaseError):
        run.write(case.path, overwrite=True)


def test_a_run_starts_where_it_is_told(model, case):
    assert model.solve().times[[0, -1]] == approx([0.05, 2])
    run = model.solve(initial=ddrom.Case(case.path, start=1))
    assert run.times[[0, -1]] == approx([1, 2])
    assert run.errors(case).velocity.max() < 0.02


def test_every_form_of_an_inflow(model):
    def inlet_pressure(factor):
        run = model.solve(2, dt=0.05, inflow={"inlet": factor})
        return [run.field("p", time).patches["inlet"].mean() for time in (0.25, 1, 2)]

    Path("plain.csv").write_text("0.5,1\n1.5,1.2\n")
    Path("tabs.csv").write_text("0.5\t1\n1.5\t1.2\n")
    Path("local.csv").write_text("time;factor\n0,5;1\n1,5;1,2\n", encoding="utf-8-sig")
    assert inlet_pressure(1.1) == approx([1.1] * 3)
    assert inlet_pressure(lambda time: 1 + time / 10) == approx([1.025, 1.1, 1.2])
    rows, columns = [(0.5, 1), (1.5, 1.2)], ([0.5, 1.5], [1, 1.2])
    arrays = tuple(map(np.array, columns))
    for table in (rows, columns, arrays, "plain.csv", "tabs.csv", Path("local.csv")):
        assert inlet_pressure(table) == approx([1, 1.1, 1.2])


def test_forces(demo):
    model = ddrom.load(demo[0] / "model.h5")
    assert model.summary.period == approx(6.17, rel=0.01)
    run = model.solve(120)
    forces = run.forces(patch="body")
    assert forces.patch == "body"
    assert forces.times == approx(run.times)
    assert forces.total.shape == (len(run.times), 3)
    assert forces.total == approx(forces.pressure + forces.viscous)
    assert forces.viscous[:, 0].mean() == approx(0.177, rel=0.03)

    usual = forces.coefficients()
    assert (usual.speed, usual.area) == approx((1, 1))
    assert usual.drag_direction == approx([1, 0, 0], abs=1e-9)
    assert usual.lift_direction == approx([0, 1, 0], abs=1e-9)
    assert (usual.drag.mean(), usual.lift.max()) == approx((1.39, 0.323), rel=0.03)
    own = forces.coefficients(speed=2, area=3, drag_direction=(0, 2, 0), lift_direction=(-1, 0, 0))
    assert own.drag == approx(usual.lift / 12, abs=1e-9)
    assert own.lift == approx(-usual.drag / 12)
    assert forces.strouhal() == approx(0.162, rel=0.01)
    assert forces.strouhal(speed=2, length=3, lift_direction=(0, 1, 0)) == approx(0.243, rel=0.01)


def test_a_closure_of_ones_own(reduction, paper):
    class Own:
        def __init__(self, *exact):
            self.exact = exact

        def fit(self, training):
            assert isinstance(training, ddrom.Training)
            x = np.hstack([training.a, training.b])
            n = x.shape[1]
            assert x.shape == training.residual.shape == (len(training.times), n)
            assert all(training.exact(term).shape == x.shape for term in self.exact)
            return self.terms(n)

        def terms(self, n):
            return ddrom.Term(np.zeros((n, n)), np.zeros((n, n, n)), np.zeros(n))

    class Several(Own):
        def terms(self, n):
            return [ddrom.Term(linear=np.diag([-5.0] + [0] * (n - 1))), ddrom.Term()]

    class Push(Own):
        def terms(self, n):
            return ddrom.Term(linear=None, quadratic=None, constant=0.1 * np.eye(n)[0])

    def last(closure):
        reduction.model(3, closure=closure, scheme="backward").save("own.h5")
        return ddrom.load("own.h5").solve(dt=0.05).a[-1]

    plain = last("none")
    assert last(Own()) == approx(plain)
    assert last(Several()) == approx(plain)
    assert last(Push())[0] > 1.1 * plain[0] > 0
    paper.model(3, closure=Own("velocity", "laplacian", "convection"))
    paper.model(3, formulation="sup", closure=Own("gradient", "divergence"))


def test_objects_are_immutable_and_print(case, reduction, model):
    run = model.solve()
    for value, name in ((case, "nu"), (reduction, "operators"), (model, "summary"), (run, "a")):
        assert " object at 0x" not in str(value)
        with pytest.raises(AttributeError):
            setattr(value, name, None)
    assert "ppe" in str(model.summary)


def test_errors_and_warnings(reduction, model):
    for kind in (ddrom.CaseError, ddrom.ModelFileError, ddrom.DivergenceError):
        assert issubclass(kind, ddrom.Error)
    with pytest.raises(ValueError, match="nonsense"):
        reduction.model(3, formulation="nonsense")
    with pytest.raises(ValueError, match="nowhere"):
        model.solve(inflow={"nowhere": 1})
    with pytest.raises(ddrom.CaseError, match="nowhere"):
        ddrom.reduce(ddrom.Case("nowhere"))
    Path("text.h5").write_text("no model")
    with pytest.raises(ddrom.ModelFileError):
        ddrom.load("text.h5")
    with pytest.warns(ddrom.ModelWarning):
        model.solve(nu=1)
    with pytest.raises(ddrom.DivergenceError):
        ddrom.load(FOLDER / "total-pressure.h5").solve(100, inflow={"inlet": -1000})
