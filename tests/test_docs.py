"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from ddrom.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::ddrom.ModelWarning")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.fixture
def after_the_demo(tmp_path, monkeypatch, wake, wake_model):
    monkeypatch.chdir(tmp_path)
    Path("ddrom-demo").mkdir()
    Path("ddrom-demo/cylinder").symlink_to(wake)
    wake_model.save("ddrom-demo/model.h5")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, after_the_demo, capsys):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})
    assert capsys.readouterr().out


def test_the_tutorials_commands(after_the_demo):
    for line in "".join(blocks(ROOT / "docs/tutorial.md", "sh")).splitlines():
        assert main(shlex.split(line)[1:]) == 0


def run_example(monkeypatch, name, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    return runpy.run_path(str(ROOT / "examples" / name))


def test_the_closure_example_is_short_and_helps(wake, monkeypatch, capsys):
    run_example(monkeypatch, "damping_closure.py", wake)
    without, fitted = map(float, re.findall(r"U ([\d.]+) %", capsys.readouterr().out))
    assert fitted < without
    assert len((ROOT / "examples/damping_closure.py").read_text().splitlines()) < 30


def test_the_sweep_example_meets_the_solver(wake, after_the_demo, monkeypatch):
    names = run_example(monkeypatch, "viscosity_sweep.py", "--train", wake)
    solver = names["from_solver"](names["arguments"].train[0])
    assert names["curves"][0] == pytest.approx(solver, rel=2e-3)
    assert Path("sweep.png").stat().st_size


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
