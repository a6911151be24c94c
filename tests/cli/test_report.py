import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests import flows
from tests.cli.conftest import call
from tests.report.waves import block, write_waves

ODD_NAME = "=a<b>[red]$x^$&"


def test_the_demo_is_trusted_on_one_self_contained_page(model):
    verdict = call("report", model, model.with_name("cylinder"), "--json").data["verdict"]
    assert verdict["grade"] == "good"
    assert {"Prediction", "Forces", "Long run"} <= {check["topic"] for check in verdict["checks"]}
    page = Path("report.html").read_text()
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * 4
    assert page.index(verdict["answer"]) < page.index("<img")
    assert "solver (postProcessing)" in page


def test_one_mode_of_three_snapshots_in_3d_with_odd_names_and_the_case_gone(tmp_path):
    case = write_waves(tmp_path / "<i>case", count=3, mesh=block((4, 3, 2), wall=f'"{ODD_NAME}"'))
    assert ODD_NAME in call("inspect", case).out
    assert call("build", case, "--modes", 1).code == 0
    shutil.rmtree(case)
    assert call("run", "model.h5", "--json").data["forces"][0]["patch"] == ODD_NAME
    assert f"\n'{ODD_NAME}," in Path("model-run/summary.csv").read_text()

    Path("report.html").write_text("notes")
    assert "not a ddrom report" in call("report", "model.h5").error
    assert ODD_NAME in call("report", "model.h5", "--overwrite").out
    page = Path("report.html").read_text()
    assert "=a&lt;b&gt;[red]$x^$&amp;" in page
    assert "<b>" not in page
    assert "<i>" not in page
    assert "The slice z = " in page


def test_several_cases_without_walls(tmp_path):
    mesh = block(wall_type="patch")
    cases = [write_waves(tmp_path / f"nu{nu}", count=6, mesh=mesh, nu=nu) for nu in (0.1, 0.2)]
    call("build", *cases, "--modes", 3, "--closure", "none", "--start", 0.4)
    assert "no wall" in call("run", "model.h5").out
    text = call("report", "model.h5", cases[1]).out
    assert "t = 0.4 to 1.2" in text
    assert "Forces" not in text


@pytest.mark.parametrize(("flags", "message"), [("waves", "different mesh"), ("--end 3", "CASE")])
def test_a_mistake_leaves_no_page(model, waves, flags, message):
    assert message in call("report", model, *flags.split()).error
    assert not Path("report.html").exists()


def test_forces_chooses_the_patches_that_are_judged(model):
    case = model.with_name("cylinder")
    checks = call("report", model, case, "--forces", "inlet", "--json").data["verdict"]["checks"]
    (finding,) = [check["finding"] for check in checks if check["topic"] == "Forces"]
    assert "on inlet" in finding
    assert "the choices are" in call("report", model, "--forces", "wing").error


def test_another_case_is_run_under_its_own_inflow(tmp_path):
    def case(rate):
        speed, gain = lambda t: 1 + np.sin(rate * t) / 4, lambda t: rate * np.cos(rate * t) / 4
        return flows.plug(tmp_path / str(rate), speed, gain, np.linspace(0.1, 8, 80))

    call("build", case(1))
    checks = call("report", "model.h5", case(2), "--json").data["verdict"]["checks"]
    findings = {check["topic"]: check for check in checks}
    assert findings["Prediction"]["grade"] == "good"
    assert any("'inlet' changes 2 times as fast" in check["finding"] for check in checks)
