import csv
from pathlib import Path

import numpy as np
import pytest

import ddrom
from ddrom.report.run_tables import settled
from tests.cli.conftest import call


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_the_files_hold_what_the_api_gives(model):
    flags = "--end 120 --probe 2 -1e-1 0 --write case --interval 20 --json"
    (record,) = call("run", model, *flags.split()).data["forces"]
    run = ddrom.load(model).solve(120)
    forces, saved = run.forces("body"), table("model-run/forces-body.csv")
    assert saved["force_y"] == pytest.approx(forces.total[:, 1])
    assert saved["drag_coefficient"] == pytest.approx(forces.coefficients().drag)
    assert record["strouhal"] == pytest.approx(forces.strouhal())
    assert abs(record["mean_lift_coefficient"]) < 0.01 * record["lift_coefficient_amplitude"]
    probed = run.probe("p", [[2, -0.1, 0]])[:, 0]
    assert table("model-run/probes.csv")["probe0_p"] == pytest.approx(probed)
    assert ddrom.Case("case").times == pytest.approx([82.8, 102.8, 120])


def test_an_inflow_table_equals_its_constant(model):
    Path("a=b.csv").write_text("time;factor\n0;1,1\n999;1,1\n")
    drags = [
        call("run", model, "--end", 86, "--overwrite", "--json", *flags).data["forces"][0]
        for flags in (["--inflow", "inlet=a=b.csv"], ["--inflow", "inlet=1.1"], [])
    ]
    tabled, constant, trained = (record["mean_force_x"] for record in drags)
    assert tabled == pytest.approx(constant, rel=1e-6)
    assert constant > 1.1 * trained
    assert drags[2]["strouhal"] is None


def test_it_starts_from_a_time_of_a_case(model):
    case = model.with_name("cylinder")
    data = call("run", model, "--initial", case, "--start", 118, "--json").data
    assert (data["start"], data["end"]) == (118, 120)


def test_results_are_kept_unless_overwritten(model):
    assert "mean Cd" in call("run", model, "--end", 84).out
    assert "--overwrite" in call("run", model, "--end", 85).error
    with Path("model-run/summary.csv").open() as file:
        assert next(csv.DictReader(file))["to"] == "84"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--forces wing", "'body'"),
        ("--probe 99 0 0", "outside the mesh"),
        ("--inflow outlet=1", "'inlet'"),
        ("--inflow inlet=lost.csv", "lost.csv"),
        ("--interval 1", "needs --write"),
        ("--end 1", "later than the start"),
    ],
)
def test_a_mistake_leaves_nothing(model, flags, message):
    assert message in call("run", model, *flags.split()).error
    assert not list(Path().iterdir())


def test_means_are_over_whole_cycles():
    times = np.linspace(0, 7.3, 7301)
    force = np.sin(2 * np.pi * times)[:, None] * [0, 1, 0]
    assert force[settled(times, force)].mean(axis=0) == pytest.approx(0, abs=1e-3)
