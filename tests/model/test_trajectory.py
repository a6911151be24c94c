"""What follows from a run: fields, forces, probes and errors."""

import numpy as np
import pytest

import ddrom


@pytest.fixture(scope="module")
def run(wake_model):
    return wake_model.solve(120)


def test_errors_are_those_of_the_rebuilt_fields(run, late):
    errors, time, volumes = run.errors(late), late.times[4], late.mesh.volumes
    assert errors.times.tolist() == late.times.tolist()
    for name, found in (("U", errors.velocity), ("p", errors.pressure)):
        truth = late.field(name, time).cells.T
        gap = run.field(name, time).cells.T - truth
        assert found[4] == pytest.approx(
            np.sqrt(np.sum(gap**2 * volumes) / np.sum(truth**2 * volumes))
        )
    assert (errors.velocity >= errors.velocity_floor).all()


def test_boundary_values_hold_exactly(run):
    velocity = run.field("U", 113.37)
    assert np.abs(velocity.patches["inlet"] - [1, 0, 0]).max() < 1e-12
    assert not velocity.patches["body"].any()


def test_forces_are_those_of_openfoams_function_object(run, wake):
    text = (wake / "postProcessing/forces/0/force.dat").read_text()
    table = np.loadtxt(text.replace("(", " ").replace(")", " ").splitlines())
    table, forces = table[table[:, 0] > 108], run.forces("body")
    for part, first in ((forces.total, 1), (forces.pressure, 4), (forces.viscous, 7)):
        for axis, tolerance in ((0, 0.005), (1, 0.02)):
            ours, theirs = (
                np.interp(table[:, 0], forces.times, part[:, axis]),
                table[:, first + axis],
            )
            assert np.linalg.norm(ours - theirs) < tolerance * np.linalg.norm(theirs)


def test_coefficients_and_the_strouhal_number_find_their_own_references(run):
    forces = run.forces("body")
    found = forces.coefficients()
    assert found.drag == pytest.approx(2 * forces.total[:, 0], rel=1e-6)
    assert found.lift == pytest.approx(2 * forces.total[:, 1], abs=1e-6)
    assert forces.coefficients(speed=2, area=4).drag == pytest.approx(forces.total[:, 0] / 8)
    assert forces.strouhal() == pytest.approx(1 / 6.172, rel=1e-3)


def test_a_probe_gives_the_cell_that_holds_its_point(run, late):
    points = late.mesh.centres[[10, 2000]] + [1e-4, 0, 7]
    for name in ("U", "p"):
        assert run.probe(name, points)[-1] == pytest.approx(run.field(name, 120).cells[[10, 2000]])


def test_a_given_step_is_stored_every_time(wake_model):
    assert wake_model.solve(83.8, dt=0.01).times == pytest.approx(82.8 + 0.01 * np.arange(101))


def test_a_run_starts_from_another_window(wake_model, late):
    run = wake_model.solve(initial=late)
    errors = run.errors(late)
    assert (run.times[0], run.times[-1]) == (108, 120)
    assert errors.velocity[0] == pytest.approx(errors.velocity_floor[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: run.field("U", 121), "the run covers 82.8 to 120"),
        (lambda run: run.field("T", 100), "the choices are 'U', 'p'"),
        (lambda run: run.forces("wing"), "the choices are .*'body'"),
        (lambda run: run.probe("p", [(0, 0, 0)]), r"\(0, 0, 0\) is outside the mesh"),
        (lambda run: run.probe("p", [(0, 0)]), "three finite coordinates"),
        (lambda run: run.forces("sides").coefficients(), "no frontal area"),
    ],
)
def test_wrong_arguments_say_what_would_do(run, call, message):
    with pytest.raises(ValueError, match=message):
        call(run)


def test_every_public_object_prints_a_summary(run, wake_model, consistent, late):
    shown = {
        "3,180 cells": late.mesh,
        "31 times": late,
        "eigenvalues": consistent,
        "projection floor": wake_model,
        "9 + 9": run,
        "floor": run.errors(late),
        "body": run.forces("body"),
        "vector": late.field("U", 120),
    }
    for text, thing in shown.items():
        assert text in repr(thing)
    assert set(ddrom.__all__) <= set(dir(ddrom))
