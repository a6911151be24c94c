"""Units, thickness, orientation, place and the pressure's level must not matter."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import ddrom
from tests import flows, shapes
from tests.inside import mesh_of, nodes_of
from tests.openfoam import write
from tests.reading.forms import write_mesh

pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
TYPES = {"U": {"inlet": "fixedValue", "body": "noSlip"}, "p": {"outlet": "fixedValue"}}


def copied(source, root, length=1, speed=1, thickness=1, turn=(0, 0, 0), shift=0, level=0, g=0):
    """The same flow in other units and another place."""
    rotation, mesh = Rotation.from_rotvec(turn).as_matrix(), mesh_of(source).topology
    core = mesh_of(source).core
    heights = np.vstack([core.cell_centre, core.face_centre[len(mesh.neighbour) :]])[:, [1]]
    mesh = replace(mesh, points=length * (mesh.points * [1, 1, thickness]) @ rotation.T + shift)
    write_mesh(root, mesh, shapes.BINARY)
    scheme = "bounded Gauss linearUpwindV grad(U)"
    shapes.write_settings(root, source.nu * length * speed, div=scheme)
    if g:
        write(root, "constant/g", f"value (0 {g} 0);")
    for time in source.times:
        folder = root / f"{time * length / speed:.15g}"
        velocity, pressure = (nodes_of(source.field(name, time)) for name in "Up")
        pressure = speed**2 * pressure + level + g * length * heights
        shapes.write_values(folder / "U", mesh, speed * velocity @ rotation.T, TYPES["U"])
        shapes.write_values(folder / "p", mesh, pressure, TYPES["p"])
    return ddrom.Case(root)


def findings(case):
    reduction = ddrom.reduce(case, modes=12)
    model, found = reduction.model(), []
    others = [reduction.model(5, closure="none", formulation=name) for name in ("ppe", "sup")]
    for each in (model, *others):
        errors = each.solve().errors(case)
        found += [errors.velocity.mean(), errors.pressure.mean(), *each.summary.error.values()]
    report = model.report(case.path.with_suffix(".html"), case, forces=["body", "outlet"])
    counts = model.summary.modes, model.summary.pressure_modes
    return found, (counts, report.verdict, [check.grade for check in report.checks])


@pytest.fixture(scope="module")
def source(wake):
    return ddrom.Case(wake, end=95)


@pytest.fixture(scope="module")
def plain(source, tmp_path_factory):
    return findings(copied(source, tmp_path_factory.mktemp("plain") / "case"))


@pytest.mark.parametrize("seed", range(3))
def test_errors_counts_and_the_verdict_do_not_change(source, plain, tmp_path, seed):
    draw = np.random.default_rng(seed).uniform
    speed = 10 ** draw(-3, 3)
    change = {"speed": speed, "level": speed**2 * draw(-1e5, 1e5)} | [
        {"length": 10 ** draw(-3, 3), "thickness": 10 ** draw(-3, 0), "turn": draw(-1, 1, 3)},
        {"length": 10 ** draw(0, 1), "shift": 5e6},
        {"g": -1000 * speed**2},
    ][seed]
    errors, choices = findings(copied(source, tmp_path / "case", **change))
    assert errors == pytest.approx(plain[0], rel=2e-3)
    assert choices == plain[1]


def test_a_level_is_put_back_and_can_be_set(source, tmp_path):
    models = [
        ddrom.build(copied(source, tmp_path / str(level), level=level), modes=7)
        for level in (0, 1e5)
    ]
    low, high = (model.solve(100, dt=0.01) for model in models)
    assert high.forces("body").total == pytest.approx(low.forces("body").total, abs=1e-8)
    assert high.field("p").cells - 1e5 == pytest.approx(low.field("p").cells, abs=1e-7)
    assert high.probe("p", (3, 0, 0)) - 1e5 == pytest.approx(low.probe("p", (3, 0, 0)), abs=1e-7)
    assert models[1].parameters["outlet.p"] == (1e5, 1e5)
    for options in ({"inflow": {"outlet": 2}}, {"parameters": {"outlet.p": 2e5}}):
        raised = models[1].solve(100, dt=0.01, **options)
        assert raised.field("p").cells - 2e5 == pytest.approx(low.field("p").cells, abs=1e-7)
    faster = models[1].solve(83, inflow={"inlet": 1.1})
    assert faster.field("p", 82.8).cells == pytest.approx(1e5, abs=2)


def test_a_pressure_drop_is_what_drives_whatever_the_level(tmp_path):
    """A plug between two pressures gains speed at the rate of their difference."""
    flows.plug(tmp_path, lambda t: 1 + t**2, lambda t: 2 * t, np.arange(1, 21) / 10, "zeroGradient")
    for path in tmp_path.glob("*/p"):
        field = ddrom.Case(tmp_path).field("p", float(path.parent.name))
        types = {"inlet": "fixedValue", "outlet": "fixedValue"}
        shapes.write_values(path, mesh_of(field).topology, nodes_of(field) + 1000, types)
    model = ddrom.build(tmp_path, closure="none")
    for options, drop in (
        ({"inflow": {"inlet": 1003 / 1000.2}}, 3),
        ({"parameters": {"inlet.p": 7, "outlet.p": 5}}, 2),
    ):
        run = model.solve(1.1, **options)
        assert run.field("U").cells[:, 0] == pytest.approx(1.01 + drop, rel=1e-5)
