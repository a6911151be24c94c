"""A script written against docs/commands.md of release 42e217f."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import ddrom

from . import tiny
from .commands import call, column, execute, has, refused, rows_of
from .observations import FOLDER, SUMMARY

WINDOW = ("--start", 0.1, "--end", 1.9, "--stride", 2, "--nu", 0.11)
STATISTICS = """patch from to mean_force_x mean_force_y mean_force_z mean_drag_coefficient
    mean_lift_coefficient lift_coefficient_amplitude strouhal speed area drag_direction
    lift_direction"""
FORCES = """time force_x force_y force_z pressure_x pressure_y pressure_z viscous_x viscous_y
    viscous_z"""
RESULTS = """experiment model status operators formulation scheme closure ranks modes
    pressure_modes supremizer_modes start pod_end train_end run_end U U_later p p_later U_floor
    U_floor_later p_floor p_floor_later paper_U paper_U_later paper_p paper_p_later paper_U_floor
    paper_U_floor_later paper_p_floor paper_p_floor_later remark"""
EXPERIMENTS = """sup-modes-euler sup-modes-backward ppe-modes-euler ppe-modes-backward
    sup-extra-supremizers-euler sup-extra-supremizers-backward sup-velocity sup-pressure
    sup-pressure-exact sup-prediction ppe-pressure ppe-combined ppe-prediction second-order"""
PNG = b"\x89PNG"


def check_summary(summary):
    assert has(summary, " ".join(SUMMARY))
    for name in ("error", "floor", "training_error", "training_floor"):
        assert has(summary[name], "U p")


def test_demo(demo):
    folder, result = demo
    assert has(result, "model picture case modes training prediction errors floor")
    for key, name in {"model": "model.h5", "picture": "demo.png", "case": "cylinder"}.items():
        assert folder.parent / result[key] == folder / name
    assert (folder / "demo.png").read_bytes().startswith(PNG)
    assert ddrom.load(folder / "model.h5").summary.modes == result["modes"]
    assert result["training"][0] < result["training"][1] < result["prediction"][0]
    errors = result["errors"]
    for label in ("ddrom, with", "ddrom, no", "paper, with", "paper, no"):
        assert has(errors[f"{label} closure"], "U p")
    for name in "Up":
        assert 0 < result["floor"][name] <= errors["ddrom, with closure"][name] < 0.06


def test_inspect(channels):
    found = call("inspect", channels[0], *WINDOW, "--reduction-modes", 3, "--memory", "4GB")
    keys = "case mesh times fields patches solver nu turbulence schemes cost notes obstacles"
    assert has(found, keys)
    assert Path(found["case"]) == channels[0]
    mesh, times, cost = found["mesh"], found["times"], found["cost"]
    assert has(mesh, "cells shape parts bounds")
    assert (mesh["cells"], mesh["shape"], mesh["parts"]) == (48, "2-D", 1)
    assert mesh["bounds"] == [[0, 0, 0], [1, 1, tiny.DEPTH]]
    assert has(times, "count first last spacing")
    assert (times["count"], times["first"], times["last"]) == (19, 0.1, 1.9)
    assert times["spacing"] == approx([0.1, 0.1])
    assert all(has(patch, "name type faces treatment conditions") for patch in found["patches"])
    floor, sides = found["patches"][2], found["patches"][4]
    assert (floor["name"], floor["type"], floor["faces"]) == ("floor", "wall", 3)
    assert has(floor["conditions"], "U p")
    assert has(floor["conditions"]["U"], "type treatment")
    assert floor["conditions"]["U"]["type"] == "noSlip"
    assert isinstance(sides["treatment"], str)
    assert (found["fields"], found["solver"]) == (["U", "p"], "pimpleFoam")
    assert (found["nu"], found["turbulence"]) == (0.11, "laminar")
    assert found["schemes"]["time scheme"] == "backward"
    assert has(found["schemes"], "convection gradient laplacian")
    assert has(cost, "modes memory least_memory estimated_seconds")
    assert cost["modes"] == 3
    assert 0 < cost["least_memory"] <= cost["memory"]
    assert isinstance(found["notes"], list)
    assert found["obstacles"] == []
    assert call("inspect", channels[0], "--memory", "1kB")["obstacles"]


def test_build_of_several_cases(channels):
    result = call("build", *channels, "--modes", 3, "--closure", "none")
    assert has(result, "model modes_case seconds start_up_ends summary")
    assert (result["model"], result["modes_case"]) == ("model.h5", None)
    assert result["seconds"] > 0
    assert len(result["start_up_ends"]) == 3
    check_summary(summary := result["summary"])
    assert summary["nu"] == [0.1, 0.14]
    assert summary["error"] == dict(ddrom.load("model.h5").summary.error)
    assert summary["error"]["U"] < 0.05


def test_the_flags_of_build(demo):
    flags = """--start 83.2 --end 94 --nu 0.011 -o paper.h5 --modes 3 --pressure-modes 2
        --supremizer-modes 4 --formulation sup --closure velocity,gradient --closure divergence
        --train 84 92 --rank velocity=2 --rank gradient=1 --rank divergence=1 --scheme euler
        --operators paper --penalty 500 --supremizers exact --reduction-modes 5 --memory 4GB
        --write-modes modes"""
    result = call("build", demo[0] / "cylinder", *flags.split())
    assert (result["model"], result["modes_case"]) == ("paper.h5", "modes")
    expected = {
        "modes": 3,
        "pressure_modes": 2,
        "supremizer_modes": 4,
        "operators": "paper",
        "formulation": "sup",
        "scheme": "euler",
        "ranks": {"velocity": 2, "gradient": 1, "divergence": 1},
        "window": [84, 92],
        "nu": [0.011, 0.011],
    }
    assert {key: result["summary"][key] for key in expected} == expected
    assert ddrom.Case("modes").times == approx([1, 2, 3, 4, 5])


def test_what_a_build_replaces(channels, monkeypatch):
    flags = ("--modes", 2, "--closure", "residual", "--operators", "consistent", "--stride", 2)
    flags += ("--formulation", "ppe", "--scheme", "backward", "--supremizers", "approximate")
    Path("model.h5").write_text("mine")
    assert refused("build", channels[0], *flags) == 1
    assert Path("model.h5").read_text() == "mine"
    call("build", channels[0], *flags, "--overwrite")
    paper = ("--modes", 2, "--operators", "paper", "--closure", "velocity", "--rank", 1)
    assert call("build", channels[0], *paper, "--output", "model.h5")["summary"]["ranks"]
    monkeypatch.chdir(tiny.channel(Path("wing")))
    assert execute("build", ".", "--modes", 2, "--closure", "auto")[0] == 0
    assert Path("../wing-model.h5").is_file()


def test_run(demo):
    result = call("run", demo[0] / "model.h5", "--end", 120, "--probe", 3, 0, 0, "--probe", 5, 1, 0)
    assert has(result, "start end forces probes files case")
    assert (result["start"], result["end"], result["case"]) == (82.8, 120, None)
    assert result["probes"] == [[3, 0, 0], [5, 1, 0]]
    names = ["forces-body", "summary", "modes", "probes"]
    assert has(result["files"], " ".join(f"model-run/{name}.csv" for name in names))
    forces, [summary], modes, probes = (rows_of(f"model-run/{name}.csv") for name in names)
    assert has(forces[0], f"{FORCES} drag_coefficient lift_coefficient")
    assert has(modes[0], "time a0 a1 a2 b0 b1 b2")
    parts = [f"probe{i}_{part}" for i in "01" for part in ("U_x", "U_y", "U_z", "p")]
    assert has(probes[0], " ".join(["time", *parts]))
    for record in (summary, *result["forces"]):
        assert has(record, STATISTICS)
        assert record["patch"] == "body"
        assert (record["drag_direction"], record["lift_direction"]) == ("(1 0 0)", "(0 1 0)")
        figures = "to mean_force_x mean_drag_coefficient lift_coefficient_amplitude strouhal area"
        found = [float(record[name]) for name in figures.split()]
        assert found == approx([120, 0.695, 1.39, 0.323, 0.162, 1], rel=0.03)

    run = ddrom.load(demo[0] / "model.h5").solve(120)
    assert column(modes, "time") == approx(run.times)
    assert column(modes, "b1") == approx(run.b[:, 1], abs=1e-8)
    assert column(forces, "viscous_y") == approx(run.forces("body").viscous[:, 1], abs=1e-8)
    assert column(probes, "probe1_p") == approx(run.probe("p", [(5, 1, 0)])[:, 0], abs=1e-8)
    assert refused("run", demo[0] / "model.h5") == 1
    Path("model-run/mine").touch()
    call("run", demo[0] / "model.h5", "--overwrite")
    assert Path("model-run/mine").exists()


def test_the_flags_of_run(demo):
    path, case = demo[0] / "model.h5", demo[0] / "cylinder"
    Path("gust.csv").write_text("90,1\n95,1.02\n")
    flags = """--end 120 --dt 0.05 --nu 0.0101 --inflow inlet=gust.csv --start 90 -o out
        --forces body --forces outlet --write predicted --interval 15 --speed 2 --area 3
        --length 4 --drag-direction 0 1 0 --lift-direction 0 -1 0"""
    result = call("run", path, "--initial", case, *flags.split())
    assert [record["patch"] for record in result["forces"]] == ["body", "outlet"]
    assert result["case"] == "predicted"
    assert ddrom.Case("predicted").times == approx([90, 105, 120])
    run = ddrom.load(path).solve(
        120, dt=0.05, nu=0.0101, inflow={"inlet": "gust.csv"}, initial=ddrom.Case(case, start=90)
    )
    rows, forces = rows_of("out/forces-body.csv"), run.forces("body")
    assert column(rows, "time") == approx(np.linspace(90, 120, 601))
    assert column(rows, "drag_coefficient") == approx(forces.total[:, 1] / 6, abs=1e-8)
    assert column(rows, "lift_coefficient") == approx(-forces.total[:, 1] / 6, abs=1e-8)
    assert result["forces"][0]["strouhal"] == approx(forces.strouhal(speed=2, length=4), rel=1e-3)


def test_a_run_without_a_reference_speed_has_no_coefficients():
    result = call("run", FOLDER / "total-pressure.h5", "--inflow", "inlet=1.1", "-o", "out")
    assert [record["patch"] for record in result["forces"]] == ["floor", "top"]
    assert has(rows_of("out/forces-top.csv")[0], FORCES)
    assert has(result["forces"][1], STATISTICS)
    assert result["forces"][1]["mean_drag_coefficient"] is None


def test_report(demo):
    flags = "--start 96 --end 108 --nu 0.01 --stride 1 --forces body --inflow inlet=1 --slice z=0.5"
    result = call("report", demo[0] / "model.h5", demo[0] / "cylinder", *flags.split())
    assert has(result, "report verdict summary")
    check_summary(result["summary"])
    verdict = result["verdict"]
    assert has(verdict, "grade answer checks")
    assert verdict["grade"] in ("good", "fair")
    assert verdict["checks"]
    for check in verdict["checks"]:
        assert has(check, "topic grade finding")
        assert check["grade"] in ("good", "fair")
    assert result["report"] == "report.html"
    assert "<html" in Path("report.html").read_text(encoding="utf-8")


def test_a_report_that_says_no_is_done(channels):
    call("build", channels[0], "--modes", 2, "--closure", "none", "--nu", 0.5, "--start", 0.05)
    Path("page.html").write_text("mine")
    assert refused("report", "model.h5", "-o", "page.html") == 1
    result = call("report", "model.h5", "-o", "page.html", "--overwrite", "--slice", "z")
    assert result["verdict"]["grade"] == "poor"


def test_study(demo):
    Path("out").mkdir()
    Path("out/mine").touch()
    flags = "--start 82.8 --end 88.4 --stride 1 --nu 0.01 --reduction-modes 4 --memory 4GB -o out"
    assert refused("study", demo[0] / "cylinder", *flags.split()) == 1
    result = call("study", demo[0] / "cylinder", *flags.split(), "--overwrite")
    assert has(result, "page period training prediction results")
    assert result["page"] == "out/index.html"
    assert result["training"][0] == result["prediction"][0] == 82.8
    assert all(Path("out", name).is_file() for name in ("index.html", "mine"))
    summary = rows_of("out/tables/summary.csv")
    assert len(summary) == len(result["results"])
    assert has(summary[0], RESULTS)
    assert has(result["results"][0], RESULTS)
    assert {row["status"] for row in summary} <= {"ok", "diverged", "no model"}
    assert 0 < float(summary[0]["U_floor"]) < 0.05
    for name in EXPERIMENTS.split():
        assert name in {row["experiment"] for row in summary}
        errors = "U p U_floor p_floor paper_U paper_p paper_U_floor paper_p_floor"
        assert has(rows_of(f"out/tables/{name}.csv")[0], f"model time {errors}")
    for name in (*EXPERIMENTS.split(), "eigenvalues", "ranks", "fields"):
        assert Path(f"out/figures/{name}.png").read_bytes().startswith(PNG)
    spectra = "mode U U_left_out p p_left_out supremizer supremizer_left_out"
    assert has(rows_of("out/tables/eigenvalues.csv")[0], spectra)
    assert has(rows_of("out/tables/ranks.csv")[0], "closure rank U_distance status chosen")


@pytest.mark.parametrize("command", ["inspect", "build", "run", "report", "study"])
def test_exit_codes(command):
    assert refused(command, "nowhere") == 1
    assert refused(command, "nowhere", "--no-such-flag") == 2
    assert execute(command, "--help")[0] == 0
    assert not list(Path().iterdir())


def test_the_version():
    assert ddrom.__version__ in execute("--version")[1]


def test_ctrl_c(channels):
    class Interrupted(io.StringIO):
        def write(self, _):
            raise KeyboardInterrupt

    assert execute("inspect", channels[0], out=Interrupted())[0] == 128 + signal.SIGINT


def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"PYTHONPATH": str(Path(ddrom.__file__).parents[1])}
    command = [sys.executable, "-m", "ddrom", "run", FOLDER / "closed-domain.h5"]
    code = subprocess.run(command, env=environment, stdout=writer, check=False).returncode
    os.close(writer)
    assert code == 128 + signal.SIGPIPE
