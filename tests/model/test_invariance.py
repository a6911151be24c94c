"""Units, thickness and orientation must not matter."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import ddrom
from tests import shapes
from tests.inside import mesh_of, nodes_of
from tests.reading.forms import write_mesh

TYPES = {"U": {"inlet": "fixedValue", "body": "noSlip"}, "p": {"outlet": "fixedValue"}}


def relative_errors(source, root, length=1.0, speed=1.0, thickness=1.0, turn=(0, 0, 0)):
    rotation, mesh = Rotation.from_rotvec(turn).as_matrix(), mesh_of(source).topology
    mesh = replace(mesh, points=length * (mesh.points * [1, 1, thickness]) @ rotation.T)
    write_mesh(root, mesh, shapes.BINARY)
    scheme = "bounded Gauss linearUpwindV grad(U)"
    shapes.write_settings(root, source.nu * length * speed, div=scheme)
    for time in source.times:
        folder = root / f"{time * length / speed:.15g}"
        velocity, pressure = (nodes_of(source.field(name, time)) for name in "Up")
        shapes.write_values(folder / "U", mesh, speed * velocity @ rotation.T, TYPES["U"])
        shapes.write_values(folder / "p", mesh, speed**2 * pressure, TYPES["p"])
    case = ddrom.Case(root)
    reduction, found = ddrom.reduce(case, modes=5), []
    for options in ({}, {"closure": "none"}, {"formulation": "sup"}):
        errors = reduction.model(5, **options).solve().errors(case)
        found += [errors.velocity.mean(), errors.pressure.mean()]
    return found


@pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")
def test_relative_errors_do_not_change(wake, tmp_path):
    source = ddrom.Case(wake, end=95)
    plain = relative_errors(source, tmp_path / "plain")
    changes = (
        {"length": 1e-3, "speed": 300.0, "thickness": 1e-3},
        {"length": 1e3, "speed": 1e-3, "turn": (0.4, -1.1, 0.7)},
    )
    for number, change in enumerate(changes):
        assert relative_errors(source, tmp_path / str(number), **change) == pytest.approx(
            plain, rel=1e-3
        )


def test_an_atmospheric_outlet_pressure_changes_no_force(wake, tmp_path):
    source, forces = ddrom.Case(wake, end=100), []
    for level in (0, 1e5):
        write_mesh(root := tmp_path / str(level), mesh := mesh_of(source).topology, shapes.BINARY)
        shapes.write_settings(root, source.nu)
        for time in source.times:
            for name, offset in (("U", 0), ("p", level)):
                values = nodes_of(source.field(name, time)) + offset
                shapes.write_values(root / str(time) / name, mesh, values, TYPES[name])
        model = ddrom.reduce(ddrom.Case(root), modes=8).model(7)
        forces.append(model.solve(110, dt=0.01).forces("body").total)
    with pytest.warns(ddrom.ModelWarning):
        faster = model.solve(83, inflow={"inlet": 1.1})
    assert faster.field("p", 82.8).cells == pytest.approx(1e5, abs=2)
    assert np.abs(forces[1] - forces[0]).max() < 0.005 * forces[0].max()
